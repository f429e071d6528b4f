//! Sorts the spectra of a run into channels, and labels those.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::Write;
use std::sync::Arc;

use super::settings::{Mode, Settings};
use super::windows::{self, MzRange};
use crate::archive::spectra::SpectrumCatalog;
use crate::error::Result;
use crate::store::{Io, Weigh};

/// What the spectra of one channel share.
#[derive(Debug, Clone)]
pub(crate) struct Channel {
    /// No two channels of a run have the same.
    pub(crate) label: String,
    pub(crate) ms_level: Option<i64>,
    pub(crate) polarity: Option<i64>,
    /// The ranges that were scanned at level 1, or isolated at higher levels. Empty if they are unknown.
    pub(crate) windows: Vec<MzRange>,
}

/// The channels of one run.
#[derive(Debug, Default)]
pub(crate) struct Channels {
    pub(crate) list: Vec<Channel>,
    /// For each spectrum, by its position in the catalog, its place in `list`.
    pub(crate) of_spectrum: Vec<u32>,
    /// For each spectrum, the ion mobility or FAIMS voltage of its scan, with NaN for NULL.
    pub(crate) mobility: Vec<f64>,
}

impl Weigh for Channels {
    fn weight(&self) -> usize {
        self.list.len() * 128 + self.of_spectrum.weight() + self.mobility.weight()
    }
}

impl Channels {
    pub(crate) async fn load(io: &Io, catalog: &SpectrumCatalog) -> Result<Arc<Self>> {
        let load = async { Ok(Self::of(Settings::load(io, catalog).await?)) };
        io.cached(format!("{}#channels", catalog.id), Box::pin(load)).await
    }

    fn of(settings: Settings) -> Self {
        let mut by_mode: BTreeMap<Mode, Vec<usize>> = BTreeMap::new();
        for (position, mode) in settings.modes.iter().enumerate() {
            by_mode.entry(*mode).or_default().push(position);
        }
        let names_analyzer = by_mode.keys().map(|mode| mode.analyzer).collect::<HashSet<_>>().len() > 1;
        let mut channels = Self { of_spectrum: vec![0; settings.modes.len()], ..Self::default() };
        for (mode, spectra) in by_mode {
            let analyzer = mode.analyzer.filter(|_| names_analyzer).map(|at| settings.analyzers[at].as_str());
            channels.add_mode(mode, &mode_label(mode, analyzer), &spectra, &settings);
        }
        channels.number_equal_labels();
        Self { mobility: settings.mobility, ..channels }
    }

    /// Adds a channel for each window, or set of multiplexed windows, of the `spectra` of one mode.
    fn add_mode(&mut self, mode: Mode, label: &str, spectra: &[usize], settings: &Settings) {
        let is_survey = mode.ms_level.is_none_or(|level| level <= 1);
        let stated: Vec<MzRange> = spectra.iter().flat_map(|&position| settings.windows_of(position)).collect();
        let groups = if is_survey { windows::group_scanned(&stated) } else { windows::group_isolated(&stated) };
        // An empty survey scan may state no range. It is a scan of the usual one.
        let usual = groups.most_common().filter(|_| is_survey);
        let mut group_of_next = groups.of_window.iter().copied();
        let mut known: HashMap<Vec<usize>, u32> = HashMap::new();
        let mut key = Vec::new();
        for &position in spectra {
            key.clear();
            key.extend(group_of_next.by_ref().take(settings.windows_of(position).count()));
            key.extend(usual.filter(|_| key.is_empty()));
            key.sort_unstable();
            key.dedup();
            if !known.contains_key(&key) {
                known.insert(key.clone(), self.list.len() as u32);
                let mut label = label.to_owned();
                let shown = key.iter().map(|&group| groups.list[group].typical);
                for window in shown.filter(|window| !is_survey || groups.list.len() > 1 || window.is_narrow()) {
                    let _ = write!(label, " {window}");
                }
                let windows = key.iter().map(|&group| groups.list[group].hull).collect();
                self.list.push(Channel { label, ms_level: mode.ms_level, polarity: mode.polarity, windows });
            }
            self.of_spectrum[position] = known[&key];
        }
    }

    /// Rounding may give two channels one label.
    fn number_equal_labels(&mut self) {
        let mut seen: HashMap<String, usize> = HashMap::new();
        for channel in &mut self.list {
            let count = seen.entry(channel.label.clone()).or_default();
            *count += 1;
            if *count > 1 {
                let _ = write!(channel.label, " #{count}");
            }
        }
    }
}

/// How a label shows a polarity.
pub(crate) fn polarity_word(polarity: i64) -> &'static str {
    if polarity > 0 { "pos" } else { "neg" }
}

fn mode_label(mode: Mode, analyzer: Option<&str>) -> String {
    let mut words = vec![mode.ms_level.map_or("MS".to_owned(), |level| format!("MS{level}"))];
    words.extend(mode.polarity.map(|polarity| polarity_word(polarity).to_owned()));
    words.extend(analyzer.map(str::to_owned));
    words.extend(mode.faims_decivolts.map(|decivolts| format!("CV {}", decivolts as f64 / 10.0)));
    words.join(" ")
}
