//! `GET /proxi/v0.1/spectra`, as in HUPO-PSI/proxi-schemas.

use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use axum::http::Uri;
use axum::response::Response;
use bytes::Bytes;
use serde::Serialize;
use serde_json::json;

use super::request::argument;
use super::response::{self, JSON, json_response};
use super::usi::parse_usi;
use crate::base::error::{Error, Result};
use crate::engine::hosting::Guest;
use crate::format::TermRecord;
use crate::server::connections::Peer;
use crate::server::failure::{Failure, Kind};
use crate::server::query::{Caller, Outbox, Queries};

pub(super) const SPECTRA: &str = "/proxi/v0.1/spectra";

#[derive(Serialize)]
struct Spectrum<'a> {
    usi: &'a str,
    status: &'static str,
    mzs: Vec<f64>,
    intensities: Vec<f64>,
    attributes: Vec<Term>,
}

#[derive(Serialize)]
struct Term {
    accession: String,
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value_accession: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cv_param_group: Option<&'static str>,
}

/// PROXI has a form of its own for errors.
pub(super) fn refusal(failure: &Failure) -> Response {
    let status = failure.kind.status();
    json_response(status, &json!({ "code": status.as_u16(), "message": failure.message }))
}

pub(super) async fn spectra(
    State(queries): State<Arc<Queries>>,
    Extension(peer): Extension<Arc<Peer>>,
    uri: Uri,
) -> Response {
    let answering = async {
        let usi = usi_in(&uri)?;
        let name = parse_usi(&usi)?;
        // The one spectrum is on the first page.
        let is_on_page =
            argument(&uri, "pageNumber").is_none_or(|page| page.parse::<u64>().is_ok_and(|page| page <= 1));
        let caller = Caller { protocol: "proxi", address: peer.address, text: Some(usi.clone()), id: None };
        let job = async move |guest: &Guest, outbox: &Arc<Outbox<Bytes>>| {
            let record = guest.spectrum(&name).await?;
            if record.arrays.iter().take(2).any(|array| array.values.iter().any(|value| !value.is_finite())) {
                guest.warn("the spectrum lacks some values: such an intensity is sent as 0, and a point without an m/z is left out");
            }
            let page = Vec::from_iter(is_on_page.then(|| Spectrum::new(&usi, &record)));
            outbox.count_rows(page.len());
            outbox.send(serde_json::to_vec(&page).map_err(|error| Error::Content(error.to_string()))?.into())
        };
        let reply = queries.start(caller, usize::MAX, job)?;
        let whole_size = reply.begin(None).await?;
        Ok(response::result(reply, whole_size, JSON, peer))
    };
    answering.await.unwrap_or_else(|failure| refusal(&failure))
}

fn usi_in(uri: &Uri) -> Result<String, Failure> {
    match ["usi", "accession", "msRun", "scan"].map(|name| argument(uri, name)) {
        [Some(usi), ..] => Ok(usi),
        [None, collection, Some(run), Some(scan)] => {
            Ok(format!("mzspec:{}:{run}:scan:{scan}", collection.as_deref().unwrap_or("USI000000")))
        }
        _ => Err(Kind::Invalid.because("give usi, or msRun and scan; /api/sql lists spectra")),
    }
}

impl<'a> Spectrum<'a> {
    fn new(usi: &'a str, record: &TermRecord) -> Self {
        let values = |at: usize| record.arrays.get(at).map_or(&[][..], |array| &array.values);
        // JSON has no NaN, which stands for a value that was not stored.
        let points = values(0).iter().zip(values(1)).filter(|(mz, _)| mz.is_finite());
        let (mzs, intensities): (Vec<f64>, _) =
            points.map(|(&mz, &intensity)| (mz, if intensity.is_finite() { intensity } else { 0.0 })).unzip();
        Self { usi, status: "READABLE", attributes: attributes_of(record, mzs.len()), mzs, intensities }
    }
}

impl Term {
    fn new(accession: &str, name: &str, value: Option<String>) -> Self {
        Self {
            accession: accession.to_owned(),
            name: name.to_owned(),
            value,
            value_accession: None,
            cv_param_group: None,
        }
    }
}

fn attributes_of(record: &TermRecord, peaks: usize) -> Vec<Term> {
    let summary = &record.summary;
    let number = |accession, name, value: Option<f64>| Some(Term::new(accession, name, Some(value?.to_string())));
    let numbers = [
        number("MS:1003057", "scan number", Some(summary.scan_number as f64)),
        number("MS:1000744", "selected ion m/z", summary.precursor_mz),
        number("MS:1000041", "charge state", summary.charge.map(f64::from)),
        number("MS:1003059", "number of peaks", Some(peaks as f64)),
    ];
    let mut terms: Vec<Term> = numbers.into_iter().flatten().collect();
    // A group ties a value to its unit.
    if let Some(time) = number("MS:1000894", "retention time", summary.time.map(|minutes| minutes * 60.0)) {
        let unit =
            Term { value_accession: Some("UO:0000010"), ..Term::new("UO:0000000", "unit", Some("second".into())) };
        terms.extend([time, unit].map(|term| Term { cv_param_group: Some("1"), ..term }));
    }
    terms.extend(
        record.terms.iter().filter_map(|term| Some(Term::new(term.accession.as_ref()?, &term.name, term.text()))),
    );
    terms
}
