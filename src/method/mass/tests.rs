//! Each notation against the plain form that it stands for. `tests/masses_check.py` holds those to other programs.

use proptest::prelude::*;
use rstest::rstest;

use super::{Adduct, Ion, Molecule, Peptide};
use crate::base::error::Result;

fn peptide_mz(text: &str) -> Result<f64> {
    Peptide::parse(text)?.mz(2)
}

fn fragment_mz(peptide: &str, ion: &str) -> Result<f64> {
    let ion = Ion::parse(ion)?;
    ion.mz(&Peptide::parse(peptide)?, ion.charge.unwrap_or(1))
}

fn formula_mz(formula: &str, adduct: &str) -> Result<f64> {
    Adduct::parse(adduct)?.mz(&Molecule::parse(formula)?)
}

#[track_caller]
fn assert_near(found: Result<f64>, expected: f64) {
    let found = found.unwrap();
    assert!((found - expected).abs() < 1e-4, "{found} for {expected}");
}

#[track_caller]
fn assert_refused(outcome: Result<f64>, cause: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[rstest]
#[case::openms("PEPM(Oxidation)TIDEK", 538.25244)]
#[case::maxquant("_(ac)PEPM(ox)TIDEKS(ph)K_", 706.804384)]
#[case::fragpipe_terminus("n[43]PEPTIDEK", 485.740022)]
#[case::flanked("K.PEPTIDEK.A", 464.73474)]
#[case::counted("[Phospho]^2?PEPSTIDEKS", 631.733099)]
#[case::labile("{Glycan:Hex}PEPTIDEK", 545.761152)]
#[case::pyrrolysine("PEPO", 290.160483)]
#[case::selenocysteine("PEPUK", 311.1109)]
#[case::two_chains("SEK[XLMOD:02001#XL1]UENCE//EMEVTK[#XL1]SESPEK", 1260.499)]
#[case::sodium("PEPTIDEK/2[+2Na+]", 486.7167)]
#[case::sodium_as_formula("PEPTIDEK/[Na:z+1^2]", 486.7167)]
fn a_peptide_has_its_mz(#[case] text: &str, #[case] expected: f64) {
    assert_near(peptide_mz(text), expected);
}

#[rstest]
#[case::small_letters("amk", "AMK")]
#[case::charge_of_dia_nn("AM(UniMod:35)K2", "AM[Oxidation]K")]
#[case::charge_of_spectronaut("_AM[+O]K_.2", "AM[Oxidation]K")]
#[case::charge_of_skyline("AM[Oxi]K++", "AM[Oxidation]K")]
#[case::prefix("_AApSK_", "AAS[Phospho]K")]
#[case::flanks_in_brackets("[KR].AMK.[S]", "AMK")]
#[case::bare_masses("+42.011AM+15.995K", "[+42.011]-AM[+15.995]K")]
#[case::peaks("AM(+15.99)K", "AM[Oxidation]K")]
#[case::two_decimals_in_pro_forma("AM[+15.99]K", "AM[+15.9900]K")]
#[case::decimal_comma("AC[+57,0]K", "AC[Carbamidomethyl]K")]
#[case::nominal_difference("AM[16]K", "AM[Oxidation]K")]
#[case::ring("Q[111]AK", "Q[Gln->pyro-Glu]AK")]
#[case::abbreviation_by_site("(gl)QAK(gl)", "Q[Gln->pyro-Glu]AK[GG]")]
#[case::whole_mass_from_unimod("AK[198.1368]R", "AK[Butyryl]R")]
#[case::range("A(MS)[Oxidation]K", "AM[Oxidation]SK")]
#[case::one_of_two_places("AS[#g1(0.1)]T[Phospho#g1(0.9)]K", "AS[Phospho]TK")]
#[case::remark("AS[Phospho|INFO:see a//b]K", "AS[Phospho]K")]
#[case::fixed("<[TMT6plex]@K,N-term>AKK", "[TMT6plex]-AK[TMT6plex]K[TMT6plex]")]
#[case::fixed_charge("AK[MOD:00083]R", "AK[Trimethyl]R")]
fn a_notation_means_its_pro_forma(#[case] text: &str, #[case] plain: &str) {
    assert_near(peptide_mz(text), peptide_mz(plain).unwrap());
    assert_eq!(Peptide::parse(text).unwrap().doubts, [""; 0]);
}

#[rstest]
#[case("AK[+42]R", "Trimethyl fits too")]
#[case("AK[+100]R", "taken as Succinyl")]
#[case("AT[+33]R", "exact mass")]
#[case("AK[333.3333]R", "write [+205.23834]")]
fn a_second_reading_is_named(#[case] text: &str, #[case] doubt: &str) {
    let doubts = Peptide::parse(text).unwrap().doubts;
    assert!(doubts.concat().contains(doubt), "{doubts:?}");
}

#[rstest]
#[case("PEPM(Shiny)TIDEK", "'Shiny' on M")]
#[case("AK(ox", "not closed")]
#[case("AS(0.997)K", "score of a site")]
#[case("AK[214]R", "Malonyl or")]
#[case("AK(di)R", "'di' on K")]
#[case("AK[MOD:00427]R", "gives it no mass")]
#[case("AM*K", "'*K'")]
#[case("AcCK", "small letter")]
#[case("PEPXK", "X is any residue")]
#[case("PEPTIDE+2", "'+2'")]
#[case("AK-", "'-'")]
#[case("AS[#g1]K", "#g1 has no modification")]
#[case("AMK/3", "another charge")]
#[case("[Acetyl]-", "no residues")]
fn what_is_not_understood_is_quoted(#[case] text: &str, #[case] cause: &str) {
    assert_refused(peptide_mz(text), cause);
    assert_refused(peptide_mz(text), text);
}

#[rstest]
#[case::nominal_loss("YLYEIAR", "y5-18", 633.335487)]
#[case::asterisk("YLYEIAR", "y5*", 634.3195)]
#[case::loss_then_charge("YLYEIAR", "y5-H2O2+", 317.1714)]
#[case::charge_then_loss("YLYEIAR", "y5++-H2O", 317.1714)]
#[case::radical("YLYEIAR", "z•5", 635.3273)]
#[case::global_isotope("<15N>PEPTIDEK", "c3", 345.170086)]
#[case::labile("{Glycan:Hex}YLYEIAR", "y5", 651.34605)]
#[case::range_outside("(YL)[+19.05]YEIAR", "y5", 651.34605)]
fn a_fragment_has_its_mz(#[case] peptide: &str, #[case] ion: &str, #[case] expected: f64) {
    assert_near(fragment_mz(peptide, ion), expected);
}

#[rstest]
#[case("AS[Phospho]K", "y2*", "NH3 or of H3PO4")]
#[case("YLYEIAR", "y5-19", "no common loss")]
#[case("YLYEIAR", "y5i", "'i'")]
#[case("A(?DQ)K", "y2", "order of the residues")]
#[case("AK[XLMOD:02001#XL1]AK[#XL1]", "y1", "cross-linked")]
fn a_fragment_that_is_not_clear_is_refused(#[case] peptide: &str, #[case] ion: &str, #[case] cause: &str) {
    assert_refused(fragment_mz(peptide, ion), cause);
}

#[rstest]
#[case("C₆H₁₂O₆", "(M+H)+", 181.07066)]
#[case("C6H12O6", "MH+", 181.07066)]
#[case("C6H12O6", "M+NH4+", 198.09721)]
#[case("C6H12O6", "[M+OAc]-", 239.077241)]
#[case("C6H12O6", "[M+Ac-H]-", 239.077241)]
#[case("C6H12O6", "[M−H]−", 179.05611)]
#[case("C6H12O6", "[M2C132H2+H]", 185.0899)]
#[case("C6H12O6", "[M(-1.5)+H]", 179.57066)]
#[case("C6H12O6[M+H]", "M+H;1+", 181.07066)]
#[case("C7H16NO2+", "[Cat]+", 146.117555)]
#[case("C7H16NO2+", "[M+H]2+", 73.56242)]
#[case("[Ca]2+", "[M]", 19.98075)]
fn an_ion_of_a_formula_has_its_mz(#[case] formula: &str, #[case] adduct: &str, #[case] expected: f64) {
    assert_near(formula_mz(formula, adduct), expected);
}

#[test]
fn an_acid_that_must_be_its_anion_is_named() {
    assert_near(formula_mz("C6H12O6", "[M+FA]-"), 225.06159);
    assert!(Adduct::parse("[M+FA]-").unwrap().doubts[0].contains("anion"));
}

#[rstest]
#[case("C7H16NO2+", "[M+H]+", "would be +2")]
#[case("Ca2+", "[M]", "a count or a charge")]
#[case("C6H12O6.H2O", "[M+H]+", "salt")]
#[case("AcOH", "[M+H]+", "name of a group")]
#[case("C6H12O6", "[M+1]+", "write it as")]
#[case("C6H12O6", "[M7C13+H]", "fewer than 7 C")]
#[case("C6H12O6[M+H]", "[M+Na]", "has another")]
fn an_ion_that_is_not_clear_is_refused(#[case] formula: &str, #[case] adduct: &str, #[case] cause: &str) {
    assert_refused(formula_mz(formula, adduct), cause);
}

/// Text of the marks that the notations give a meaning to.
fn marks() -> impl Strategy<Value = String> {
    let parts = "A C M K X H O Na n c y z p ox [ ] ( ) { } < > + - . , ^ ? # | / : @ _ ' * ; 0 1 2 13 147 99999999999 é ¹ • Formula: XL1";
    prop::collection::vec(prop::sample::select(parts.split(' ').collect::<Vec<_>>()), 0..10)
        .prop_map(|parts| parts.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_gives_an_error_or_a_mass_above_zero(text in marks()) {
        let outcomes = [
            peptide_mz(&text),
            peptide_mz(&format!("AM{text}K")),
            peptide_mz(&format!("AK/{text}")),
            fragment_mz("AMK", &format!("y2{text}")),
            fragment_mz(&format!("{text}AMK"), "b1"),
            fragment_mz("AMK", &format!("z{text}")),
            formula_mz(&text, "[M+H]+"),
            formula_mz("C6H12O6", &text),
            formula_mz("C6H12O6", &format!("[M{text}]")),
        ];
        for mz in outcomes.into_iter().flatten() {
            prop_assert!(mz > 0.0 && mz.is_finite());
        }
    }
}
