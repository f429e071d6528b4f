//! What each spectrum of one mode looked at: its windows, the products that it monitored, and its step of energy.

use std::collections::{BTreeMap, HashMap};

use super::energies::steps;
use super::functions::{Function, other_functions};
use super::observed::group_scanned;
use super::settings::{Mode, Settings};
use super::windows::{Groups, MzRange, group_isolated};

/// A fragment scan over no more than this many Th monitors a product.
const WIDEST_PRODUCT: f64 = 25.0;
/// A scan that looks at more pairs of a precursor and a product than this is not taken apart.
const MOST_SLOTS: usize = 256;

/// One thing that a scan looked at. A multiplexed scan has several.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Slot {
    /// A place in [`Slots::windows`].
    pub(super) window: Option<usize>,
    /// A place in [`Slots::products`].
    pub(super) product: Option<usize>,
    /// Of a survey scan that is not the method's own.
    pub(super) function: Option<Function>,
    /// In tenths, where a method steps through several.
    pub(super) energy: Option<i64>,
}

pub(super) struct Slots {
    /// Scanned at level 1, and isolated above.
    pub(super) windows: Groups,
    pub(super) products: Groups,
    /// For each of the mode's spectra, sorted.
    pub(super) of_spectrum: Vec<Vec<Slot>>,
}

impl Slots {
    /// `spectra` are the positions of those that have `mode`.
    pub(super) fn new(mode: Mode, spectra: &[usize], settings: &Settings) -> Self {
        let stated: Vec<&[MzRange]> = spectra.iter().map(|&position| settings.windows_of(position)).collect();
        let monitored = monitored_products(mode, spectra, settings);
        let windows = if mode.is_survey() { group_scanned(&stated.concat()) } else { group_isolated(&stated.concat()) };
        let products = group_isolated(&monitored.concat());
        // An empty survey scan may state no range. It is a scan of the usual one.
        let usual = windows.most_common().filter(|_| mode.is_survey());
        let mut of_spectrum = Vec::with_capacity(spectra.len());
        for (own_windows, mut own_products) in
            by_spectrum(&windows, &stated, usual).zip(by_spectrum(&products, &monitored, None))
        {
            if own_windows.len() * own_products.len() > MOST_SLOTS {
                own_products = vec![None];
            }
            let slots = |window| {
                own_products.iter().map(move |&product| Slot { window, product, function: None, energy: None })
            };
            of_spectrum.push(own_windows.into_iter().flat_map(slots).collect());
        }
        if mode.is_survey() {
            add_functions(&mut of_spectrum, spectra, settings);
        }
        add_energies(&mut of_spectrum, mode, spectra, settings);
        Self { windows, products, of_spectrum }
    }
}

/// The groups of each spectrum's windows, ascending, or else `otherwise`.
fn by_spectrum(
    groups: &Groups,
    windows: &[&[MzRange]],
    otherwise: Option<usize>,
) -> impl Iterator<Item = Vec<Option<usize>>> {
    let mut next = groups.of_window.iter().copied().map(Some);
    windows.iter().map(move |own| {
        let mut own: Vec<Option<usize>> = next.by_ref().take(own.len()).collect();
        own.sort_unstable();
        own.dedup();
        if own.is_empty() { vec![otherwise] } else { own }
    })
}

/// The narrow scan ranges of each fragment spectrum. One that is not called SRM must show that they were set, by
/// having a width and by recurring to the digit.
fn monitored_products<'a>(mode: Mode, spectra: &[usize], settings: &'a Settings) -> Vec<&'a [MzRange]> {
    if mode.is_survey() {
        return vec![&[]; spectra.len()];
    }
    let is_narrow = |range: &&MzRange| range.width() <= WIDEST_PRODUCT;
    let bits = |range: &MzRange| (range.low.to_bits(), range.high.to_bits());
    let mut counts: HashMap<_, usize> = HashMap::new();
    for range in spectra.iter().flat_map(|&position| settings.scanned_by(position)).filter(is_narrow) {
        *counts.entry(bits(range)).or_default() += 1;
    }
    // Narrow ranges among wide ones are what nearly empty spectra observed.
    let has_wide = |&position: &usize| settings.scanned_by(position).iter().any(|range| !is_narrow(&range));
    let mut wide: Vec<_> =
        spectra.iter().filter(|at| has_wide(at)).flat_map(|&at| settings.scanned_by(at)).map(bits).collect();
    let wide_scans = wide.len();
    wide.sort_unstable();
    wide.dedup();
    let are_set = 2 * wide.len() <= wide_scans.max(2);
    let of_spectrum = |&position: &usize| {
        let ranges = settings.scanned_by(position);
        let is_set = |range: &MzRange| {
            are_set && range.width() > 0.0 && counts.get(&bits(range)).is_some_and(|&count| count > 2)
        };
        if settings.is_srm[position] || ranges.iter().all(is_set) { ranges } else { &[][..] }
    };
    spectra.iter().map(of_spectrum).collect()
}

/// For each distinct slot, the spectra that have it, each with its place among their slots.
fn members_of_slots(of_spectrum: &[Vec<Slot>]) -> Vec<Vec<(usize, usize)>> {
    let mut members: BTreeMap<Slot, Vec<(usize, usize)>> = BTreeMap::new();
    for (spectrum, slots) in of_spectrum.iter().enumerate() {
        slots.iter().enumerate().for_each(|(at, slot)| members.entry(*slot).or_default().push((spectrum, at)));
    }
    members.into_values().collect()
}

fn add_functions(of_spectrum: &mut [Vec<Slot>], spectra: &[usize], settings: &Settings) {
    for members in members_of_slots(of_spectrum) {
        let scans: Vec<_> = members.iter().map(|&(spectrum, _)| settings.functions[spectra[spectrum]]).collect();
        for ((spectrum, at), function) in members.into_iter().zip(other_functions(&scans)) {
            of_spectrum[spectrum][at].function = function;
        }
    }
}

fn add_energies(of_spectrum: &mut [Vec<Slot>], mode: Mode, spectra: &[usize], settings: &Settings) {
    for members in members_of_slots(of_spectrum) {
        let scans: Vec<_> = members.iter().map(|&(spectrum, _)| settings.activation_of(spectra[spectrum])).collect();
        let Some(energies) = steps(&scans) else { continue };
        // The lowest energy of a survey scan is the survey itself, and the others are all-ion scans.
        let plain = energies.iter().copied().min().filter(|_| mode.is_survey());
        for ((spectrum, at), energy) in members.into_iter().zip(energies) {
            of_spectrum[spectrum][at].energy = energy.filter(|_| Some(energy) != plain);
        }
    }
}
