//! Reads a Universal Spectrum Identifier: `mzspec:COLLECTION:RUN:scan:N`, and perhaps an interpretation after that.

use crate::base::error::{Result, bad_usage};
use crate::engine::hosting::{SpectrumKey, SpectrumName};

/// The collection may be any, and the interpretation is the client's matter.
pub(super) fn parse_usi(usi: &str) -> Result<SpectrumName> {
    let parts: Vec<&str> = usi.trim().split(':').collect();
    // A run's name may hold colons.
    let is_kind = |part: &&str| ["scan", "index", "nativeId"].iter().any(|kind| kind.eq_ignore_ascii_case(part));
    let kind_at = parts.iter().skip(3).position(is_kind).map(|at| at + 3);
    let Some(at) = kind_at.filter(|&at| parts[0] == "mzspec" && at + 1 < parts.len()) else {
        bad_usage!(
            "'{usi:.200}' is no USI of a spectrum, such as mzspec:USI000000:RUN:scan:N or mzspec:USI000000:RUN:index:N"
        );
    };
    let (kind, value) = (parts[at].to_ascii_lowercase(), parts[at + 1]);
    let number = value.parse().ok().filter(|_| value.bytes().all(|byte| byte.is_ascii_digit()));
    let key = match (kind.as_str(), number) {
        ("nativeid", _) => SpectrumKey::NativeId(value.split(',').map(str::to_owned).collect()),
        ("scan", Some(number)) => SpectrumKey::ScanNumber(number),
        (_, Some(index)) => SpectrumKey::Index(index),
        (_, None) => bad_usage!("the {kind} of a USI must be a whole number, not '{value:.40}'"),
    };
    Ok(SpectrumName { run: parts[2..at].join(":"), key })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_run_may_hold_colons_and_an_interpretation_may_follow() {
        let name = parse_usi("mzspec:PXD000001:day 1:a:scan:96:EM[U:Oxidation]K/2").unwrap();
        assert_eq!(name, SpectrumName { run: "day 1:a".into(), key: SpectrumKey::ScanNumber(96) });
        let name = parse_usi("mzspec:x:scan:index:0").unwrap();
        assert_eq!(name, SpectrumName { run: "scan".into(), key: SpectrumKey::Index(0) });
    }

    #[test]
    fn what_names_no_spectrum_is_refused() {
        for usi in
            ["", "mzspec:x:a", "mzspec:x:a:scan", "mzspec:x:a:scan:-1", "mzspec:x:a:scan:1.5", "other:x:a:scan:1"]
        {
            assert!(parse_usi(usi).is_err(), "{usi}");
        }
    }
}
