//! What is done to SQL before it is parsed.

use std::borrow::Cow;

use super::depth::check_depth;
use crate::base::error::Result;

/// SQL as a user typed or saved it, ready for DataFusion to parse.
///
/// Lines that end in CR alone get LF, without which a comment would not end. It refuses a chain of more than 4,000
/// conditions or terms, which would overflow the stack. [`parse_sql`](crate::parse_sql) does this and more.
pub fn prepare_sql(text: &str) -> Result<Cow<'_, str>> {
    let text = with_line_feeds(text);
    check_depth(&text)?;
    Ok(text)
}

/// `text` with LF for each CR that ends a line by itself. Quoted text stays as it is.
fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') {
        return Cow::Borrowed(text);
    }
    let mut mended = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let through = |end: &str, from: usize| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
        let length = match first {
            '\'' | '"' => through(&rest[..1], 1),
            '/' if rest.starts_with("/*") => through("*/", 2),
            '-' if rest.starts_with("--") => rest.find(['\r', '\n']).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        mended.push_str(if first == '\r' && !rest.starts_with("\r\n") { "\n" } else { &rest[..length] });
        rest = &rest[length..];
    }
    Cow::Owned(mended)
}
