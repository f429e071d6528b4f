//! Short names for mass analyzers, from Thermo's filter strings or from an instrument configuration.

use serde_json::{Map, Value};

use super::windows::MzRange;

/// Words in the name of an analyzer, and what filter strings call it.
const SHORT_NAMES: [(&str, &str); 7] = [
    ("orbitrap", "FTMS"),
    ("cyclotron", "FTMS"),
    ("asymmetric track", "ASTMS"),
    ("time-of-flight", "TOF"),
    ("trap", "ITMS"),
    ("quadrupole", "quadrupole"),
    ("sector", "sector"),
];

/// The last analyzer of the configuration `id`.
pub(super) fn of_configuration(description: &Map<String, Value>, id: i64) -> Option<String> {
    let configurations = description.get("instrument_configuration_list")?.as_array()?;
    let components = configurations.iter().find(|configuration| configuration["id"] == id)?["components"].as_array()?;
    let analyzers = components.iter().filter(|component| component["component_type"] == "analyzer");
    let last = analyzers.max_by_key(|component| component["order"].as_i64())?;
    let mut names = last["parameters"].as_array()?.iter().filter_map(|term| term["name"].as_str());
    names.find_map(|name| {
        let name = name.to_lowercase();
        SHORT_NAMES.iter().find(|(word, _)| name.contains(word)).map(|(_, short)| (*short).to_owned())
    })
}

/// A filter string, such as `FTMS + p NSI cv=-45.00 SIM ms [190.00-200.00]`.
#[derive(Clone, Copy)]
pub(super) struct FilterString<'a>(pub(super) &'a str);

impl<'a> FilterString<'a> {
    pub(super) fn analyzer(self) -> Option<&'a str> {
        let word = self.0.split_whitespace().next()?;
        ["FTMS", "ITMS", "ASTMS", "TQMS", "SQMS", "TOFMS"].contains(&word).then_some(word)
    }

    pub(super) fn faims_voltage(self) -> Option<f64> {
        self.0.split_once(" cv=")?.1.split_whitespace().next()?.parse().ok()
    }

    /// Of all-ion fragmentation, in the source or in the collision cell: `sid=35.00` or `@hcd25.00`.
    pub(super) fn energy(self) -> Option<f64> {
        let after = [" sid=", "@hcd", "@cid"].into_iter().find_map(|mark| self.0.split_once(mark))?.1;
        after.split([' ', '@']).next()?.parse().ok()
    }

    pub(super) fn is_srm(self) -> bool {
        self.0.contains(" SRM ")
    }

    pub(super) fn scan_ranges(self) -> impl Iterator<Item = MzRange> {
        let inside = self.0.rsplit_once('[').and_then(|(_, rest)| rest.split_once(']')).map_or("", |parts| parts.0);
        inside.split(',').filter_map(|range| {
            let (low, high) = range.split_once('-')?;
            MzRange::new(low.trim().parse().ok()?, high.trim().parse().ok()?)
        })
    }
}
