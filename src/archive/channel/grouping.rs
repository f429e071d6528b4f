//! Sorts the spectra of a run into channels, and labels those.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt::Write;
use std::sync::Arc;

use super::functions::Function;
use super::settings::{Mode, Settings};
use super::slots::{Slot, Slots};
use super::windows::{Groups, MzRange};
use crate::archive::spectra::SpectrumCatalog;
use crate::base::error::Result;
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
    /// The only ranges that its fragment spectra look at, as in SRM. Empty for full scans.
    pub(crate) products: Vec<MzRange>,
    /// Whether all its spectra were acquired as profiles.
    pub(crate) is_profile: bool,
}

const NO_WINDOW: &str = "no window";

impl Channel {
    /// Whether nothing was let through for it. A channel with no known window may have had all ions.
    pub(crate) fn is_outside_windows(&self) -> bool {
        self.label.contains(NO_WINDOW)
    }
}

/// The channels of one run.
#[derive(Debug, Default)]
pub(crate) struct Channels {
    /// Each with the positions of its spectra in the catalog. A multiplexed scan may be in several.
    pub(super) list: Vec<(Channel, Vec<u32>)>,
    /// Those of the channels, and for multiplexed scans those that name all their windows.
    labels: Vec<String>,
    /// For each spectrum, its place in `labels`.
    label_of_spectrum: Vec<u32>,
    /// For each spectrum, the ion mobility or FAIMS voltage of its scan, with NaN for NULL.
    pub(super) mobility: Vec<f64>,
}

impl Weigh for Channels {
    fn weight(&self) -> usize {
        let of_channels: usize = self.list.iter().map(|(_, spectra)| 160 + spectra.weight()).sum();
        of_channels + self.labels.len() * 64 + self.label_of_spectrum.weight() + self.mobility.weight()
    }
}

impl Channels {
    /// What `spectra.channel` is called among stored columns, where an archive may have a `channel` of its own.
    pub(crate) const STORED_NAME: &str = "channel label";

    pub(crate) async fn load(io: &Io, catalog: &SpectrumCatalog) -> Result<Arc<Self>> {
        let load = async { Ok(Self::of(Settings::load(io, catalog).await?)) };
        io.cached(format!("{}#channels", catalog.id), Box::pin(load)).await
    }

    /// Of the spectrum at `position` in the catalog.
    pub(crate) fn label_of(&self, position: usize) -> &str {
        &self.labels[self.label_of_spectrum[position] as usize]
    }

    fn of(settings: Settings) -> Self {
        let mut by_mode: BTreeMap<Mode, Vec<usize>> = BTreeMap::new();
        for (position, mode) in settings.modes.iter().enumerate() {
            by_mode.entry(*mode).or_default().push(position);
        }
        let names_analyzer = by_mode.keys().map(|mode| mode.analyzer).collect::<HashSet<_>>().len() > 1;
        let mut channels = Self { label_of_spectrum: vec![0; settings.modes.len()], ..Self::default() };
        let mut taken = HashMap::new();
        for (mode, spectra) in by_mode {
            let analyzer = mode.analyzer.filter(|_| names_analyzer).map(|at| settings.analyzers[at].as_str());
            let names = Names::new(mode, mode_label(mode, analyzer), Slots::new(mode, &spectra, &settings));
            channels.add_mode(&names, &spectra, &settings, &mut taken);
        }
        Self { mobility: settings.mobility, ..channels }
    }

    /// Adds a channel for each set of slots that always come together. `taken` counts the uses of each label, since
    /// rounding may give two the same.
    fn add_mode(&mut self, names: &Names, spectra: &[usize], settings: &Settings, taken: &mut HashMap<String, usize>) {
        let Names { mode, slots, .. } = names;
        let mut labels: HashMap<Vec<Slot>, u32> = HashMap::new();
        let mut label_of = |labels_so_far: &mut Vec<String>, set: &[Slot]| {
            if let Some(&known) = labels.get(set) {
                return known;
            }
            let label = names.label(set);
            let count = taken.entry(label.clone()).or_default();
            *count += 1;
            labels_so_far.push(if *count > 1 { format!("{label} #{count}") } else { label });
            *labels.entry(set.to_vec()).or_insert(labels_so_far.len() as u32 - 1)
        };
        let shared = shared_slots(*mode, &slots.of_spectrum);
        let mut channel_of_label: HashMap<u32, usize> = HashMap::new();
        for (&position, set) in spectra.iter().zip(&slots.of_spectrum) {
            self.label_of_spectrum[position] = label_of(&mut self.labels, set);
            let (apart, together): (Vec<Slot>, Vec<Slot>) = set.iter().partition(|slot| shared.contains(slot));
            for part in apart.chunks(1).chain((!together.is_empty()).then_some(&together[..])) {
                let label = label_of(&mut self.labels, part);
                let place = *channel_of_label.entry(label).or_insert_with(|| {
                    self.list.push((names.channel(self.labels[label as usize].clone(), part), Vec::new()));
                    self.list.len() - 1
                });
                let (channel, members) = &mut self.list[place];
                channel.is_profile &= settings.is_profile[position];
                members.push(position as u32);
            }
        }
    }
}

/// The slots that are in more than one combination. The precursors of an MS3 scan are a chain, and stay together.
fn shared_slots(mode: Mode, of_spectrum: &[Vec<Slot>]) -> HashSet<Slot> {
    let mut first_set: HashMap<Slot, &[Slot]> = HashMap::new();
    let mut shared = HashSet::new();
    for set in of_spectrum.iter().filter(|_| mode.ms_level.is_none_or(|level| level <= 2)) {
        shared.extend(set.iter().filter(|slot| *first_set.entry(**slot).or_insert(set) != &set[..]));
    }
    shared
}

/// Describes sets of one mode's slots.
struct Names {
    mode: Mode,
    of_mode: String,
    slots: Slots,
    /// The windows that have several sets of products, which a label must tell apart.
    with_several_products: HashSet<Option<usize>>,
}

impl Names {
    fn new(mode: Mode, of_mode: String, slots: Slots) -> Self {
        let mut first: HashMap<Option<usize>, BTreeSet<Option<usize>>> = HashMap::new();
        let mut with_several_products = HashSet::new();
        for set in slots.of_spectrum.iter().filter(|_| !slots.products.list.is_empty()) {
            let products: BTreeSet<_> = set.iter().map(|slot| slot.product).collect();
            let differs =
                |window: &Option<usize>| *first.entry(*window).or_insert_with(|| products.clone()) != products;
            with_several_products.extend(set.iter().map(|slot| slot.window).filter(differs));
        }
        Self { mode, of_mode, slots, with_several_products }
    }

    fn label(&self, set: &[Slot]) -> String {
        let Slots { windows, products, .. } = &self.slots;
        let mut label = self.of_mode.clone();
        for group in distinct(set, |slot| slot.window).map(|group| windows.list[group]) {
            let is_telling = windows.list.len() > 1 || (group.typical.is_narrow() && !group.is_observed);
            if !self.mode.is_survey() || is_telling {
                let _ = write!(label, " {}", group.typical);
            }
        }
        if set.iter().any(|slot| self.with_several_products.contains(&slot.window)) {
            for (at, group) in distinct(set, |slot| slot.product).enumerate() {
                let _ = write!(label, "{}{}", if at == 0 { ">" } else { " " }, products.list[group].typical);
            }
        }
        for function in distinct(set, |slot| slot.function) {
            let _ = match function {
                Function::Numbered(number) | Function::Preset(number) => write!(label, " function {number}"),
                Function::LockMass | Function::Unknown => write!(label, " lock mass"),
            };
        }
        for tenths in distinct(set, |slot| slot.energy) {
            let _ = write!(label, " CE {}", tenths as f64 / 10.0);
        }
        label
    }

    fn channel(&self, label: String, set: &[Slot]) -> Channel {
        let Slots { windows, products, .. } = &self.slots;
        let hulls = |groups: &Groups, part: fn(&Slot) -> Option<usize>| -> Vec<MzRange> {
            distinct(set, part).map(|group| groups.list[group].hull).collect()
        };
        // What was scanned is wider than all that was observed.
        let is_unknown = matches!(windows.list[..], [only] if only.is_observed);
        Channel {
            label,
            ms_level: self.mode.ms_level,
            polarity: self.mode.polarity,
            windows: if is_unknown { Vec::new() } else { hulls(windows, |slot| slot.window) },
            products: hulls(products, |slot| slot.product),
            is_profile: true,
        }
    }
}

/// The values of one part of some slots, ascending.
fn distinct<T: Ord>(set: &[Slot], part: fn(&Slot) -> Option<T>) -> impl Iterator<Item = T> {
    set.iter().filter_map(part).collect::<BTreeSet<T>>().into_iter()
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
    words.extend(mode.is_outside_windows.then(|| NO_WINDOW.to_owned()));
    words.join(" ")
}
