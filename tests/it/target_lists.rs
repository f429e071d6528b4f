//! Target lists as other programs save them.

use datafusion_mzpeak::sheet::{ListOptions, TimeUnit, read_target_list, read_targets_with};
use datafusion_mzpeak::xic::{Polarity, Target};
use rstest::rstest;

use crate::support::*;

async fn read(list: &str, options: &ListOptions) -> Result<Vec<Target>, String> {
    let folder = Folder::new();
    read_targets_with(&session(), &folder.write("list.csv", list), options).await.map_err(|error| error.to_string())
}

/// The first target's name, m/z, polarity, expected time, time range and product.
async fn first(list: &str, options: &ListOptions) -> String {
    let target = read(list, options).await.unwrap().remove(0);
    let sign = target.polarity.map_or("?", |polarity| if polarity == Polarity::Positive { "+" } else { "-" });
    let shown =
        |number: Option<f64>| number.map_or("_".to_owned(), |number| ((number * 1e4).round() / 1e4).to_string());
    let [mz, rest @ ..] =
        [Some(target.mz), target.expected_time, target.time_from, target.time_to, target.product_mz].map(shown);
    format!("{} {mz}{sign} {}", target.name, rest.join(" "))
}

#[rstest]
#[case("mzmine2.csv", "5 464.2504? 39 _ _ _")]
#[case("mzmine3.csv", "5 464.2504? 39 38 40 _")]
#[case("xcms.tsv", "FT005 464.2504? 39 38 40 _")]
#[case("mint.csv", "ion 464.2504? 39 38 40 _")]
#[case("msdial.txt", "ion 464.2504+ 39 _ _ _")]
#[case("elmaven.csv", "ion 464.2504+ 39 _ _ _")]
#[case("skyline.csv", "ion 464.2504? 39 38 40 175.119")]
#[case("skyline-peptides.csv", "ion 722.3247+ _ _ _ _")]
#[case("exploris.csv", "ion 464.2504? 39 38 40 _")]
#[case("exactive.csv", "ion 464.2504+ _ 38 40 _")]
#[tokio::test]
async fn each_program_s_list_loads(#[case] file: &str, #[case] expected: &str) {
    let list = std::fs::read_to_string(in_repository(&format!("tests/data/cases/lists/{file}"))).unwrap();
    assert_eq!(first(&list, &ListOptions::default()).await, expected);
}

#[rstest]
#[case::write_csv("\"\",\"mzmed\",\"rtmed\"\n\"FT1\",200.5,90", "FT1 200.5? 1.5 _ _ _")]
#[case::write_table("mzmed\trtmed\nFT1\t200.5\t90", "FT1 200.5? 1.5 _ _ _")]
#[case::xcms_peaks("mz,rt,rtmin,rtmax,into,maxo\n200.5,90,60,120,1,1", "200.5 200.5? 1.5 1 2 _")]
#[case::stated_seconds("mz,RT (s),rt_min [sec],rt max (min)\n200.5,90,60,2", "200.5 200.5? 1.5 1 2 _")]
#[case::fullwidth_brackets("mz,RT （min）\n200.5,90", "200.5 200.5? 90 _ _ _")]
#[case::unidentified("Alignment ID,Average Mz,Metabolite name\n7,200.5,Unknown", "7 200.5? _ _ _ _")]
#[case::mz_before_formula("name,mz,formula,adduct\na,200.5,CH4,[M-H]-", "a 200.5- _ _ _ _")]
#[case::thermo_adduct("Compound,Formula,Adduct,m/z,z\na,C8H10N4O2,+H,,2", "a 98.0475+ _ _ _ _")]
#[case::one_decimal("name,peptide,z\na,YIC[+57.0]DNQDTISSK,2", "a 722.3247+ _ _ _ _")]
#[case::skyline_name("name,peptide,z\na,YIC[Carbamidomethyl (C)]DNQDTISSK,2", "a 722.3247+ _ _ _ _")]
#[case::unimod("name,peptide,z\na,YIC(UniMod:4)DNQDTISSK,2", "a 722.3247+ _ _ _ _")]
#[case::exact_mass("name,peptide,z\na,YIC[+57.000]DNQDTISSK,2", "a 722.3139+ _ _ _ _")]
#[case::heavy_fragment(
    "name,peptide,z,Fragment Ion,Product Charge\na,YLYEIAR[+10],2,y5,2",
    "a 469.2545+ _ _ _ 331.1808"
)]
#[case::own_notes(
    "mz,time,product,polarity,comment,mz_width\n200.5,early,Sigma 12,both,x,0.01",
    "200.5 200.5? _ _ _ _"
)]
#[tokio::test]
async fn other_forms_load_too(#[case] list: &str, #[case] expected: &str) {
    assert_eq!(first(list, &ListOptions::default()).await, expected);
}

#[tokio::test]
async fn options_supply_what_a_list_lacks() {
    let mut options = ListOptions::default();
    options.adduct = Some("[M-H]-".to_owned());
    options.time_unit = Some(TimeUnit::Seconds);
    options.columns = vec![("formula".into(), "Summenformel".into()), ("time".into(), "zeit".into())];
    let list = "name,Summenformel,Zeit,rt,rt_max (min)\na,C6H12O6,90,7,3";
    assert_eq!(first(list, &options).await, "a 179.0561- 1.5 _ 3 _");
    assert_has(&read("name,mz\na,1", &options).await.unwrap_err(), &["list.csv", "no column 'Summenformel'"]);
    options.columns = vec![("weight".into(), "mz".into())];
    assert_has(&read("name,mz\na,1", &options).await.unwrap_err(), &["'weight' is no role", "product_mz"]);
}

#[test]
fn rows_that_repeat_a_target_give_one_trace_and_doubtful_cells_one_warning() {
    let folder = Folder::new();
    let list =
        folder.write("list.csv", "name,mz,product mz,rt\na,464.25,175.1,soon\na,464.25,651.3,soon\na,464.25,651.3,\n");
    for (level, traces) in [("1", 1), ("2", 2)] {
        let (csv, said) =
            succeeds(&["quantify", &sample(), "--targets", &list, "--ms-level", level, "--format", "csv"]);
        assert_eq!((csv.lines().count() - 1, said.matches("warning").count()), (traces, 1));
        assert_has(&said, &["list.csv: row 2, column 'rt': 'soon' is not a number", "1 more"]);
    }
}

#[rstest]
#[case::dia_nn(
    "DIA-NN",
    "Precursor.Id,Modified.Sequence,Stripped.Sequence,Precursor.Charge,RT,RT.Start,RT.Stop,iRT\n\
    AM(UniMod:35)K2,AM(UniMod:35)K,AMK,2,5,4,6,77",
    "AM(UniMod:35)K2 183.0963+ 5 4 6 _"
)]
#[case::openswath_results(
    "OpenSWATH results",
    "id,FullPeptideName,Charge,m/z,RT,leftWidth,rightWidth\n\
    9,AMK,2,175.1,120,60,180",
    "AMK/2 175.1? 2 1 3 _"
)]
#[case::openswath_library(
    "OpenSWATH library",
    "PrecursorMz,ProductMz,NormalizedRetentionTime,CompoundName,TransitionGroupId\n\
    200.5,90.1,44,,0_a",
    "0_a 200.5? _ _ _ 90.1"
)]
#[case::maxquant(
    "MaxQuant",
    "Sequence,Modified sequence,Raw file,Charge,m/z,Retention time,id\n\
    AMK,_AM(ox)K_,r,2,183.0963,5,0",
    "AM(ox)K/2 183.0963? 5 _ _ _"
)]
#[case::sage(
    "Sage",
    "peptide,label,expmass,calcmass,charge,rt,aligned_rt\nAMK,-1,348.2,348.18,2,5,0.1",
    "AMK/2 175.0988+ 5 _ _ _"
)]
#[case::comet(
    "Comet",
    "CometVersion 2024\nscan,charge,calc_neutral_mass,plain_peptide,modified_peptide,retention_time_sec\n\
    1,2,377.1733,ACK,K.ACK.A,90",
    "K.ACK.A/2 189.5939+ 1.5 _ _ _"
)]
#[case::fragpipe(
    "FragPipe",
    "Peptide,Modified Peptide,Charge,Retention,Observed M/Z,Calculated M/Z\n\
    AMK,,2,90,175.2,175.1",
    "AMK 175.1? 1.5 _ _ _"
)]
#[case::spectronaut("Spectronaut", "EG.PrecursorId,EG.ApexRT\n_AMK_.2,5", "AMK/2 175.0988+ 5 _ _ _")]
#[case::multiquant("SCIEX", "Component Name,Mass Info,Retention Time\na,331.2 / 109.1,2.4", "a 331.2? 2.4 _ _ 109.1")]
#[case::targetlynx("Waters", "Name,Trace,Pred.RT\na,331.2 > 109.1,2.4", "a 331.2? 2.4 _ _ 109.1")]
#[case::tracefinder(
    "TraceFinder",
    "Compound Name,Precursor m/z,m/z,PeakPolarity\na,,200.5,Negative\n\nCompound Name,CAS,ID,Note\na,50-99-7,1,x",
    "a 200.5- _ _ _ _"
)]
#[tokio::test]
async fn a_program_is_told_by_its_headers_together(#[case] program: &str, #[case] list: &str, #[case] expected: &str) {
    let folder = Folder::new();
    let read = read_target_list(&session(), &folder.write("list.csv", list), &ListOptions::default()).await.unwrap();
    assert_eq!((read.program, read.targets.len()), (Some(program), 1));
    assert_eq!(first(list, &ListOptions::default()).await, expected);
}

#[rstest]
#[case::modified_under_any_header("Peptide,Sequence,z\nAMK,AM[Oxidation]K,2", "AM[Oxidation]K/2 183.0963+ _ _ _ _")]
#[case::places_in_a_protein("peptide,z,start,end\nAMK,2,11,13", "AMK/2 175.0988+ _ _ _ _")]
#[case::times_beside_a_peptide("peptide,z,start,end\nAMK,2,11,15", "AMK/2 175.0988+ _ 11 15 _")]
#[case::r_units("m.z,RT..s.,rt.start..min.\n200.5,90,1", "200.5 200.5? 1.5 1 _ _")]
#[case::unit_in_a_cell("mz,rt,rt_max (s)\n200.5,90 s,2.5min", "200.5 200.5? 1.5 _ 2.5 _")]
#[case::janitor("m_z,retention_time_min\n200.5,3", "200.5 200.5? 3 _ _ _")]
#[case::product_formula("name,mz,Product Formula,Product Adduct\na,195.1,C6H7N3O,[M+H]", "a 195.1? _ _ _ 138.0662")]
#[case::fixed_cysteine("peptide,z,mz,product\nACK,2,189.5939,y2", "ACK 189.5939? _ _ _ 307.1435")]
#[case::repeated_header("name,mz\nname,mz\na,200.5", "a 200.5? _ _ _ _")]
#[tokio::test]
async fn a_header_is_read_by_what_stands_beside_it(#[case] list: &str, #[case] expected: &str) {
    assert_eq!(first(list, &ListOptions::default()).await, expected);
}

#[rstest]
#[case("sequence,charge,mods\nAMK,2,Oxidation@M", "'Oxidation@M' is not in the sequence AMK")]
#[case("peptide,charge,proteins,q_value,spectral_angle\nAMK,-1,P1,0,1", "Sage has combined the charges")]
#[case("name,mz\na,NA", "no row has an m/z")]
#[tokio::test]
async fn what_would_give_a_wrong_mz_is_refused(#[case] list: &str, #[case] cause: &str) {
    assert_has(&read(list, &ListOptions::default()).await.unwrap_err(), &[cause]);
}

/// What `targets` gives as CSV, and its warnings.
fn shown(list: &str) -> (String, String) {
    let folder = Folder::new();
    let (csv, said) = succeeds(&["targets", &folder.write("list.csv", list), "--format", "csv"]);
    (csv, said.lines().filter(|line| line.starts_with("warning")).collect())
}

#[rstest]
#[case("mz,ElutionApex\n200.5,3", "looks like a time is ignored: 'ElutionApex'")]
#[case("mz,quant mass\n200.5,90.1", "looks like a mass is ignored: 'quant mass'")]
#[case("mz,rt_min\n200.5,3", "expected time in minutes")]
#[case("mass,adduct\n200.5,[M+H]+", "taken as a neutral mass")]
#[case("PrecursorMz,LibraryIntensity,RetentionTime\n200.5,1,44", "a scale of its own")]
#[case("formula,adduct,z\nC6H12O6,[M+H]+,2", "the adduct has the charge +1")]
#[case("mz,ion mobility\n200.5,25.1", "no 1/K0")]
fn what_may_be_meant_otherwise_gets_a_warning(#[case] list: &str, #[case] warning: &str) {
    assert_has(&shown(list).1, &[warning]);
}

#[test]
fn columns_that_are_plainly_no_time_or_mass_get_no_warning() {
    assert_eq!(shown("mz,Dwell Time,Mass error [ppm],timepoint,Sort,rt note\n200.5,5,2,1,3,late").1, "");
}

#[test]
fn a_mobility_becomes_a_range() {
    let (csv, _) = shown("PrecursorMz,TransitionGroupId,PrecursorIonMobility\n200.5,a,1\n300.5,b,-1");
    assert_has(&csv, &["a,200.5,,,,,,,,,,0.95,1.05,,,\n", "b,300.5,,,,,,,,,,,,,,\n"]);
}

#[rstest]
fn the_targets_of_a_list_are_a_list_again(
    #[values("xcms-features.tsv", "skyline.csv", "asari.tsv")] file: &str,
    #[values("csv", "parquet", "json")] format: &str,
) {
    let folder = Folder::new();
    let (list, copy) =
        (in_repository(&format!("tests/data/cases/lists/{file}")), folder.path(&format!("copy.{format}")));
    succeeds(&["targets", &list, "-o", &copy]);
    let in_sql =
        succeeds(&["--table", &format!("list={list}"), "-c", "SELECT * FROM targets('list')", "--format", "csv"]).0;
    for file in [&list, &copy] {
        assert_eq!(succeeds(&["targets", file, "--format", "csv"]).0, in_sql);
    }
}

#[tokio::test]
async fn a_view_that_is_its_own_list_is_an_error() {
    let ctx = session();
    rows(&ctx, "CREATE VIEW list AS SELECT * FROM targets('list')").await;
    assert_has(&try_rows(&ctx, "SELECT * FROM list").await.unwrap_err(), &["from itself"]);
}
