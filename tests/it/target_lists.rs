//! Target lists as other programs save them.

use datafusion_mzpeak::sheet::{ListOptions, TimeUnit, read_targets_with};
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
        assert_eq!((csv.lines().count() - 1, said.lines().count()), (traces, 1));
        assert_has(&said, &["list.csv: row 2, column 'rt': 'soon' is not a number", "1 more"]);
    }
}
