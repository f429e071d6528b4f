//! The modifications that programs abbreviate, or write as a rounded mass.

use std::sync::LazyLock;

use super::residue::Site;
use crate::method::mass::composition::Composition;
use crate::method::mass::formula::known_atoms;

/// Unimod's name, and then those of MaxQuant, Spectronaut and SCIEX; the usual sites; the atoms gained and lost.
type Row = (&'static str, &'static str, &'static str, &'static str);

/// Of two with one nominal mass on a site, the first is by far the likelier.
#[rustfmt::skip]
const EVERYDAY: [Row; 33] = [
    ("Carbamidomethyl Carbamidomethylation cam ca", "nCKHDEMSTYU", "C2H3NO", ""),
    ("Oxidation ox oxi", "MWPHYCFK", "O", ""),
    ("Acetyl Acetylation ac 1ac", "nKSTY", "C2H2O", ""),
    ("Phospho Phosphorylation ph pho phos", "STYH", "HPO3", ""),
    ("Deamidated Deamidation de dea deam Citrullination", "NQR", "O", "NH"),
    ("Gln->pyro-Glu pgq gl", "Q", "", "NH3"),
    ("Glu->pyro-Glu pge gl", "E", "", "H2O"),
    ("GG GlyGly ugg gl", "K", "C4H6N2O2", ""),
    ("Ammonia-loss", "CN", "", "NH3"),
    ("Pyro-carbamidomethyl", "C", "C2O", ""),
    ("Carboxymethyl", "C", "C2H2O2", ""),
    ("Methylthio", "C", "CH2S", ""),
    ("Propionamide", "C", "C3H5NO", ""),
    ("Nethylmaleimide", "C", "C6H7NO2", ""),
    ("Dioxidation", "MWC", "O2", ""),
    ("Amidated Amidation", "c", "NH", "O"),
    ("Methyl Methylation me 1me", "KRHDEc", "CH2", ""),
    ("Dimethyl Dimethylation 2me DimethLys0 DimethNter0", "nKR", "C2H4", ""),
    ("Label:13C(6)15N(2) Lys8", "K", "[13C6][15N2]", "C6N2"),
    ("Label:13C(6)15N(4) Arg10", "R", "[13C6][15N4]", "C6N4"),
    ("Label:13C(6) Lys6 Arg6", "KRLI", "[13C6]", "C6"),
    ("Label:2H(4) Lys4", "K", "D4", "H4"),
    ("Label:13C(6)15N(1) Leu7 Ile7", "LI", "[13C6][15N]", "C6N"),
    ("Label:13C(5)15N(1) Pro6", "VP", "[13C5][15N]", "C5N"),
    ("Label:13C(9)15N(1)", "F", "[13C9][15N]", "C9N"),
    ("Label:13C(3)15N(1)", "A", "[13C3][15N]", "C3N"),
    ("Dimethyl:2H(4) DimethLys4 DimethNter4", "nK", "C2D4", ""),
    ("Dimethyl:2H(4)13C(2) DimethLys6 DimethNter6", "nK", "[13C2]D4", ""),
    ("Dimethyl:2H(6)13C(2) DimethLys8 DimethNter8", "nK", "[13C2]D6", "H2"),
    ("TMT6plex TMT10plex TMT11plex", "nKSTH", "C8[13C4]H20N[15N]O2", ""),
    ("TMTpro TMT16plex TMT18plex TMTpro16plex TMTpro18plex", "nKSTH", "C8[13C7]H25N[15N2]O3", ""),
    ("iTRAQ8plex", "nKY", "C7[13C7]H24N3[15N]O3", ""),
    ("iTRAQ4plex", "nKY", "C4[13C3]H12N[15N]O", ""),
];

/// A rounded mass stands for one of these only with a warning.
#[rustfmt::skip]
const RARER: [Row; 19] = [
    ("Dehydrated", "DST", "", "H2O"),
    ("Cysteinyl", "C", "C3H5NO2S", ""),
    ("Dehydro", "C", "", "H"),
    ("Trioxidation", "C", "O3", ""),
    ("Nitro", "YW", "NO2", "H"),
    ("Carbamyl Carbamylation", "nKR", "HCNO", ""),
    ("Trimethyl Trimethylation 3me", "K", "C3H6", ""),
    ("Formyl", "nK", "CO", ""),
    ("Propionyl", "nK", "C3H4O", ""),
    ("Crotonyl", "K", "C4H4O", ""),
    ("Succinyl", "K", "C4H4O3", ""),
    ("Biotin", "nK", "C10H14N2O2S", ""),
    ("HexNAc", "NST", "C8H13NO5", ""),
    ("Hex", "KNSTW", "C6H10O5", ""),
    ("Label:18O(2)", "c", "[18O2]", "O2"),
    ("mTRAQ", "nKY", "C7H12N2O", ""),
    ("Sulfo", "Y", "SO3", ""),
    ("Met-loss", "M", "", "C5H9NOS"),
    ("Met-loss+Acetyl", "M", "", "C3H7NS"),
];

/// A common modification.
#[derive(Debug)]
pub(super) struct Common {
    names: Vec<&'static str>,
    sites: &'static str,
    pub(super) atoms: Composition,
    pub(super) mass: f64,
    pub(super) is_everyday: bool,
}

impl Common {
    pub(super) fn name(&self) -> &'static str {
        self.names[0]
    }
}

static ALL: LazyLock<Vec<Common>> = LazyLock::new(|| {
    let common = |(at, (names, sites, gained, lost)): (usize, Row)| {
        let atoms = known_atoms(gained, lost);
        Common { names: names.split(' ').collect(), sites, mass: atoms.mass(), atoms, is_everyday: at < EVERYDAY.len() }
    };
    EVERYDAY.into_iter().chain(RARER).enumerate().map(common).collect()
});

/// Two letters, as MaxQuant cuts a name to, stand for a modification only on its usual sites.
pub(super) fn named(name: &str, site: Site) -> Option<&'static Common> {
    let has_name = |common: &&Common| common.names.iter().any(|known| known.eq_ignore_ascii_case(name));
    ALL.iter().filter(has_name).find(|common| name.len() > 2 || name == common.name() || site.is_among(common.sites))
}

/// Those that are usual on `site`, the likeliest first.
pub(super) fn on(site: Site) -> impl Iterator<Item = &'static Common> {
    ALL.iter().filter(move |common| site.is_among(common.sites))
}

#[cfg(test)]
mod tests {
    use super::super::vocabulary;
    use super::*;

    #[test]
    fn each_has_the_mass_that_unimod_gives_its_name() {
        for common in ALL.iter() {
            let mass =
                vocabulary::named(common.name(), false).unwrap().unwrap_or_else(|| panic!("{}", common.name())).mass();
            assert!((mass - common.mass).abs() < 1e-9, "{}: {} for {mass}", common.name(), common.mass);
        }
    }
}
