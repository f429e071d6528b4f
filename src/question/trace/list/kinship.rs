//! Finds the rows that elute together without being told: a precursor's fragments, and its light and heavy forms.

use std::collections::{HashMap, HashSet};

use crate::base::partition::Partition;
use crate::method::mass::{Adduct, Molecule, Peptide, is_mass_of_label};
use crate::question::trace::target::Target;

/// A precursor's fragments may be expected so many minutes apart, and its forms so many, since deuterium comes early.
const FRAGMENTS_APART: f64 = 0.05;
const FORMS_APART: f64 = 0.3;
/// A heavy form looks at no more light ones than this, so that a list of repeats takes no longer.
const MOST_TRIED: usize = 1000;

/// What a row tells of its molecule.
#[derive(Debug, Clone, Default)]
pub(super) struct Species {
    /// What its light and heavy forms have in common.
    pub(super) molecule: Option<String>,
    /// That of a peptide, or 0 if it has none. It is `None` for any other molecule.
    pub(super) peptide_charge: Option<i64>,
    pub(super) is_labelled: bool,
    pub(super) is_named: bool,
}

impl Species {
    pub(super) fn of_peptide(peptide: &Peptide, charge: Option<i64>) -> Self {
        let (mass, is_labelled) = peptide.mass_of_modifications_unlabelled();
        let charge = charge.or(peptide.stated_charge()).unwrap_or(0);
        let molecule = format!("{} {:.0} {charge}", String::from_iter(peptide.residues()), mass.round() + 0.0);
        Self { molecule: Some(molecule), peptide_charge: Some(charge), is_labelled, is_named: false }
    }

    pub(super) fn of_molecule(molecule: &Molecule, adduct: Option<&Adduct>) -> Self {
        let (mass, is_labelled) = molecule.mass_unlabelled();
        let is_labelled = is_labelled || adduct.or(molecule.adduct.as_ref()).is_some_and(Adduct::has_label);
        Self { molecule: Some(format!("{mass:.5}")), peptide_charge: None, is_labelled, is_named: false }
    }
}

/// A name without the words that tell its label, and whether there were any that call it heavy.
fn stem(name: &str) -> (String, bool) {
    let name = name.to_lowercase();
    let mut words: Vec<&str> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.retain(|word| !["light", "unlabeled", "unlabelled"].contains(word));
    let count = words.len();
    // Only the last, since the first in "vitamin D3-d6" is none.
    let is_deuterium = |word: &&str| word.strip_prefix('d').is_some_and(|count| count.parse::<u8>().is_ok());
    words.iter().rposition(is_deuterium).map(|at| words.remove(at));
    words.retain(|word| {
        !["heavy", "is", "istd", "sil", "sis", "labeled", "labelled"].contains(word) && !names_isotopes(word)
    });
    (words.join(" "), words.len() < count)
}

/// Such as `13c6`, `u13c` or `13c615n2`.
fn names_isotopes(word: &str) -> bool {
    let word = word.strip_prefix('u').unwrap_or(word);
    ["13c", "15n", "2h", "18o"].iter().any(|isotope| word.starts_with(isotope))
        && word.chars().all(|c| c.is_ascii_digit() || "cnho".contains(c))
}

/// When a target should elute, if anything tells.
fn time_of(target: &Target) -> Option<f64> {
    target.expected_time.or(target.time_from.zip(target.time_to).map(|(from, to)| from.midpoint(to)))
}

/// Gives a group, named after its first row, to those `targets` that have none and have kin.
pub(super) fn add_peak_groups(targets: &mut [Target], species: &[Species]) {
    let free: Vec<usize> = (0..targets.len()).filter(|&row| targets[row].peak_group.is_none()).collect();
    let mut kin = Partition::new(targets.len());
    join_fragments(targets, species, &free, &mut kin);
    join_forms(targets, species, &free, &mut kin);

    let mut taken: HashSet<String> = targets.iter().filter_map(|target| target.peak_group.clone()).collect();
    let mut repeats: HashMap<String, usize> = HashMap::new();
    for row in free {
        let first = kin.first_of(row);
        if first == row {
            continue;
        }
        while targets[first].peak_group.is_none() {
            let repeat = repeats.entry(targets[first].name.clone()).or_default();
            *repeat += 1;
            let name =
                if *repeat == 1 { targets[first].name.clone() } else { format!("{} #{repeat}", targets[first].name) };
            targets[first].peak_group = taken.insert(name.clone()).then_some(name);
        }
        targets[row].peak_group = targets[first].peak_group.clone();
    }
}

fn join_fragments(targets: &[Target], species: &[Species], rows: &[usize], kin: &mut Partition) {
    let precursor = |row: usize| {
        let target = &targets[row];
        let ion = (target.mz.to_bits(), target.polarity.map(|own| own.sign()), target.mobility_from.map(f64::to_bits));
        (ion, &target.run, &species[row].molecule, time_of(target).is_some())
    };
    let time = |row: usize| time_of(&targets[row]).unwrap_or(0.0);
    let mut rows = rows.to_vec();
    rows.sort_by(|&a, &b| precursor(a).cmp(&precursor(b)).then(time(a).total_cmp(&time(b))));
    for of_precursor in rows.chunk_by(|&a, &b| precursor(a) == precursor(b)) {
        let mut rest = of_precursor;
        while let Some(&first) = rest.first() {
            // A product that comes again under another name is an isomer's.
            let mut names = HashMap::new();
            let belongs = |&&row: &&usize| {
                let Target { name, product_mz, .. } = &targets[row];
                time(row) - time(first) <= FRAGMENTS_APART
                    && *names.entry(product_mz.map(f64::to_bits)).or_insert(name) == name
            };
            let count = rest.iter().take_while(belongs).count().max(1);
            if names.len() > 1 {
                rest[..count].iter().for_each(|&row| kin.join(first, row));
            }
            rest = &rest[count..];
        }
    }
}

fn join_forms(targets: &[Target], species: &[Species], rows: &[usize], kin: &mut Partition) {
    let stems: Vec<(String, bool)> = targets.iter().map(|target| stem(&target.name)).collect();
    let standards: HashSet<&String> = targets.iter().filter_map(|target| target.standard.as_ref()).collect();
    // A light form is found by its molecule, by its stem, and by its whole name, which may only look labelled.
    let mut by_key: HashMap<(String, &Option<String>), Vec<usize>> = HashMap::new();
    for &row in rows.iter().filter(|&&row| !species[row].is_labelled) {
        let name = if stems[row].1 { words_of(&targets[row].name) } else { stems[row].0.clone() };
        for key in species[row].molecule.iter().cloned().chain([name]) {
            by_key.entry((key, &targets[row].run)).or_default().push(row);
        }
    }
    let mut are_heavy = vec![false; targets.len()];
    let mut rows = rows.to_vec();
    rows.sort_by(|&a, &b| targets[a].mz.total_cmp(&targets[b].mz));
    for row in rows {
        let heavy = &targets[row];
        let is_labelled = species[row].is_labelled || stems[row].1 || standards.contains(&heavy.name);
        let is_form = |&other: &usize| {
            let shift = heavy.mz - targets[other].mz;
            let have_one_name = stems[row].0 == stems[other].0 || stems[row].0 == words_of(&targets[other].name);
            let is_label = |charge: i64| is_mass_of_label(shift * charge.abs() as f64, 0.1 * charge.abs() as f64);
            match (&species[row].molecule, &species[other].molecule, species[row].peptide_charge) {
                (Some(own), Some(others), _) if own != others => false,
                (Some(_), Some(_), Some(charge)) => is_labelled || is_label(charge),
                // Isomers have one formula.
                (Some(_), Some(_), None) => is_labelled && (have_one_name || !species[row].is_named),
                _ => is_labelled && have_one_name,
            }
        };
        let apart = |other: usize| time_of(heavy).zip(time_of(&targets[other])).map_or(0.0, |(a, b)| (a - b).abs());
        let keys = species[row].molecule.iter().chain(is_labelled.then_some(&stems[row].0));
        let others = keys.filter_map(|key| by_key.get(&(key.clone(), &heavy.run))).flatten().copied().take(MOST_TRIED);
        let lighter = others.filter(|&other| targets[other].mz < heavy.mz && apart(other) <= FORMS_APART);
        let light =
            lighter.filter(|&other| !are_heavy[other]).filter(is_form).min_by(|&a, &b| apart(a).total_cmp(&apart(b)));
        if let Some(light) = light {
            are_heavy[row] = true;
            kin.join(light, row);
        }
    }
}

fn words_of(name: &str) -> String {
    let name = name.to_lowercase();
    Vec::from_iter(name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())).join(" ")
}
