//! Listings of buckets. `object_store` fails a whole page on one key that is no path to it, such as
//! `logs//today`, so such keys are rewritten before it sees them.

use object_store::client::{HttpError, HttpRequest, HttpResponse};
use quick_xml::Reader;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::Event;

/// Stands for an empty name, or a control character, in a key. Such an object cannot be read, but
/// it stays in the listing so that an archive among them is reported and not lost.
pub(crate) const UNREACHABLE: char = '\u{2400}';

/// Ends the key of an object that only marks a folder. Hidden names are passed over.
const FOLDER_MARK: &str = ".folder";

/// Whether `request` asks S3, Google or Azure for a listing.
pub(super) fn is_asked_by(request: &HttpRequest) -> bool {
    let query = request.uri().query().unwrap_or_default();
    query.split('&').any(|pair| matches!(pair, "list-type=2" | "comp=list"))
}

pub(super) async fn mend(response: HttpResponse) -> Result<HttpResponse, HttpError> {
    let (parts, body) = response.into_parts();
    let body = body.bytes().await?;
    Ok(match str::from_utf8(&body).ok().and_then(mend_keys) {
        Some(mended) => HttpResponse::from_parts(parts, mended.into()),
        None => HttpResponse::from_parts(parts, body.into()),
    })
}

/// `None` for malformed XML, which is left for `object_store` to report.
fn mend_keys(xml: &str) -> Option<String> {
    // The reader's positions do not count a byte-order mark.
    let xml = xml.trim_start_matches('\u{feff}');
    let mut reader = Reader::from_str(xml);
    let mut open: Vec<Vec<u8>> = Vec::new();
    let mut mended = String::with_capacity(xml.len());
    let mut copied = 0;
    loop {
        match reader.read_event().ok()? {
            Event::Start(start) => {
                let is_object = match (open.last().map(Vec::as_slice), start.local_name().as_ref()) {
                    (Some(b"Contents"), b"Key") | (Some(b"Blob"), b"Name") => true,
                    (Some(b"CommonPrefixes"), b"Prefix") | (Some(b"BlobPrefix"), b"Name") => false,
                    (_, name) => {
                        open.push(name.to_vec());
                        continue;
                    }
                };
                let span = reader.read_to_end(start.name()).ok()?;
                let key = unescape(xml.get(span.start as usize..span.end as usize)?).ok()?;
                mended.push_str(xml.get(copied..span.start as usize)?);
                mended.push_str(&escape(mend_key(&key, is_object)));
                copied = span.end as usize;
            }
            Event::End(_) => drop(open.pop()),
            Event::Eof => return Some(mended + xml.get(copied..)?),
            _ => {}
        }
    }
}

fn mend_key(key: &str, is_object: bool) -> String {
    let (path, ending) = match key.strip_suffix('/') {
        Some(folder) if is_object => (folder, format!("/{FOLDER_MARK}")),
        Some(folder) => (folder, "/".to_owned()),
        None => (key, String::new()),
    };
    let mend_name = |name: &str| match name {
        "" | "." | ".." => format!("{UNREACHABLE}{name}"),
        _ => name.chars().map(|c| if c.is_ascii_control() { UNREACHABLE } else { c }).collect(),
    };
    path.split('/').map(mend_name).collect::<Vec<_>>().join("/") + &ending
}
