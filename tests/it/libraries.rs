//! Spectral libraries: mzSpecLib, SpectraST's text, and those that are large.

use std::fmt::Write;

use rstest::rstest;

use crate::support::acquisitions::{fragments, write_run};
use crate::support::*;

const MZSPECLIB: &str = include_str!("../data/fuzz/mzspeclib-library");
const SPTXT: &str = "### simulated.sptxt  (Text version of simulated.splib)\n### ===\n\
    Name: n[43]YLYEIAR/2\nLibID: 0\nMW: 970.5\nPrecursorMZ: 485.2557\nStatus: Normal\nFullName: K.n[43]YLYEIAR.R/2 (CID)\n\
    Comment: Mods=1/-1,Y,Acetyl Parent=485.256 Protein=1/ALBU_BOVIN RetentionTime=181.0,179.0,180.0\nNumPeaks: 2\n\
    136.0757\t2000.0\tIY/0.00,IYA/0.00\t2/2 0.0000|0.07\n651.3461\t10000.0\t?\t2/2 0.0001|0.10\n\n";
const DESCRIBED: &str = "SELECT run, ms_level, polarity, time, precursor_mz, precursor_charge, collision_energy, \
    number_of_peaks FROM spectra ORDER BY spectrum_index";

#[rstest]
#[case("lib.mzSpecLib.txt", MZSPECLIB.into())]
#[case("lib.mzlb.txt", format!("\u{feff}{}", MZSPECLIB.replace('\n', "\r\n")).into())]
#[case("lib.mzspeclib.txt.gz", gzip(MZSPECLIB))]
#[case("lib.txt", MZSPECLIB.into())]
#[tokio::test]
async fn a_spectrum_of_mzspeclib_has_its_own_attributes_before_those_of_its_sets(
    #[case] name: &str,
    #[case] content: Vec<u8>,
) {
    let folder = Folder::new();
    let ctx = over(&[folder.write(name, content)]);
    assert_eq!(line(&ctx, DESCRIBED).await, "lib,2,1,3.0,464.2504,2,39.0,2;lib,3,-1,NULL,191.02,1,39.0,1");
    assert_eq!(
        line(&ctx, "SELECT mz, intensity FROM peaks ORDER BY mz").await,
        "111.0088,100.0;136.0757,20.0;277.1547,50.0"
    );
}

#[test]
fn a_search_keeps_any_attribute_of_mzspeclib() {
    let folder = Folder::new();
    let run = write_run(&folder, "a", &[fragments(1.0, 464.2504, 2, &[(136.0757, 2.0), (277.1547, 5.0)])]);
    let library = folder.write("lib.mzSpecLib.txt", MZSPECLIB);
    let keep = "quality,taxonomy scientific name,PSM-level probability,smiles,charge";
    let (csv, said) =
        succeeds(&["search", &run, "--spectra", &library, "--min-peaks", "2", "--keep", keep, "--format", "csv"]);
    assert_has(&csv, &["\nYLYEIAR/2,a,0,", ",a=b,Bos taurus,0.99,,2\n"]);
    assert_eq!(said, "");
}

#[rstest]
#[case(MZSPECLIB.replace("111.0088\t100\n", ""), "cut short: the spectrum that begins in line 34 has 0 of its 1 peaks")]
#[case(MZSPECLIB.replace("name=NEGATIVE", "name=OTHER"), "the attribute set 'OTHER'")]
#[case("<mzSpecLib>\n<Peaks>\n100 1\n".to_owned(), "line 2: <Peaks> comes before any <Spectrum>")]
#[case("<mzSpecLib>\n".to_owned(), "it holds no spectrum")]
#[case("Name: a\n100 1\n".replace("Name: a", "a"), "no mzSpecLib")]
fn a_fault_in_mzspeclib_is_named(#[case] content: String, #[case] message: &str) {
    let folder = Folder::new();
    assert_has(&fails(&["info", &folder.write("lib.mzSpecLib.txt", content)]), &["lib.mzSpecLib.txt", message]);
}

#[tokio::test]
async fn sptxt_is_read_with_the_charge_in_its_names() {
    let folder = Folder::new();
    let ctx = over(&[folder.write("lib.sptxt", SPTXT)]);
    assert_eq!(line(&ctx, DESCRIBED).await, "lib,2,NULL,NULL,485.2557,2,NULL,2");
}

#[rstest]
#[case("Name: YLYEIAR/3\n", "3")]
#[case("Name: YLYEIAR/3\nCharge: 2\n", "2")]
#[case("Name: YLYEIAR/3\nComment: Charge=2\n", "2")]
#[case("Name: PC 16:0/18:1\n", "NULL")]
#[tokio::test]
async fn a_stated_charge_counts_before_that_of_the_name(#[case] head: &str, #[case] charge: &str) {
    let folder = Folder::new();
    let ctx = over(&[folder.write("lib.msp", format!("{head}PrecursorMZ: 300\nNum Peaks: 1\n100 1\n"))]);
    assert_eq!(line(&ctx, "SELECT precursor_charge FROM spectra").await, charge);
}

/// Spectrum `n` has the precursor `300 + n`. A line of spectrum 1500 and one of 2500 are no peaks.
fn library(spectra: u32, note: &str) -> String {
    let mut text = String::new();
    for number in 0..spectra {
        let third = if [1500, 2500].contains(&number) { "7x y" } else { "300 5" };
        let head = format!("Name: s{number}\nPrecursorMZ: {}\nSMILES: C{number}\nNote: {note}", 300 + number);
        write!(text, "{head}\nNum Peaks: 5\n200 90\n100 10\n{third}\n150 40\n250 160\n\n").unwrap();
    }
    text
}

#[test]
fn a_large_library_is_parsed_once_and_gives_what_a_small_one_does() {
    let folder = Folder::new();
    let peaks = [(100.0, 10.0), (150.0, 40.0), (200.0, 90.0), (250.0, 160.0)];
    let run = write_run(&folder, "a", &[fragments(1.0, 300.0, 1, &peaks), fragments(1.0, 3299.0, 1, &peaks)]);
    let ask = |library: &str| {
        let mut command = program();
        command.env("MZPEAK_CACHE", folder.path("cache"));
        let output = command
            .args(["search", &run, "--spectra", library, "--keep", "smiles,id", "--format", "csv"])
            .output()
            .unwrap();
        (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
    };
    let (expected, said) = ask(&folder.write("small.msp", library(3000, "")));
    assert_has(&expected, &["\ns0,a,0,", ",2999,0.0,C2999,index=2999\n"]);
    let odd_lines = "line 16508: '7x y' is no m/z with an intensity; that line and 1 more are left out";
    assert!(said.contains(odd_lines) && !said.contains("cache"), "{said}");

    let large = folder.write("large.msp", library(3000, &"long ".repeat(1200)));
    for is_first in [true, false] {
        let (found, said) = ask(&large);
        assert_eq!((found, said.contains("converted into the cache")), (expected.clone(), is_first), "{said}");
        assert_has(&said, &[odd_lines]);
    }
}
