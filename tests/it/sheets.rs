//! Target lists and sample sheets as people save them.

use datafusion_mzpeak::sheet::{read_targets, register_table_file};
use datafusion_mzpeak::xic::{Target, Tolerance};
use rstest::rstest;

use crate::support::workbooks::xlsx;
use crate::support::*;

const CLEAN: &str = "name,mz\ncafé,195.0877\n=cmd(),464.25\n";

async fn targets(bytes: impl AsRef<[u8]>) -> Result<Vec<Target>, String> {
    let folder = Folder::new();
    read_targets(&session(), &folder.write("list.csv", bytes)).await.map_err(|error| error.to_string())
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn workbook() -> Vec<u8> {
    let row = |name: &str, mz: &str| format!("<row><c t=\"inlineStr\"><is><t>{name}</t></is></c>{mz}</row>");
    let rows = [
        row("name", "<c t=\"inlineStr\"><is><t>mz</t></is></c>"),
        row("café", "<c><v>195.0877</v></c>"),
        row("=cmd()", "<c><v>464.25</v></c>"),
    ];
    xlsx(&rows.concat(), &[])
}

#[rstest]
#[case(format!("\u{feff}{CLEAN}").into())]
#[case(utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t"))))]
#[case(utf16(CLEAN))]
#[case(encoding_rs::WINDOWS_1252.encode(CLEAN).0.into())]
#[case(CLEAN.replace(',', ";").replace('.', ",").replace('\n', "\r\n").into())]
#[case(format!("sep=;\n{}", CLEAN.replace(',', ";")).into())]
#[case(format!("My targets\n\n{}", CLEAN.replace('\n', "\n,\n\n")).into())]
#[case(CLEAN.replace(',', " ,  ").into())]
#[case(workbook())]
#[tokio::test]
async fn any_saved_form_gives_the_clean_list(#[case] bytes: Vec<u8>) {
    assert_eq!(targets(&bytes).await.unwrap(), [Target::new("café", 195.0877), Target::new("=cmd()", 464.25)]);
    let (folder, ctx) = (Folder::new(), session());
    register_table_file(&ctx, "t", &folder.write("list.csv", bytes)).await.unwrap();
    assert_eq!(line(&ctx, "SELECT name, mz * 2 FROM t").await, "café,390.1754;=cmd(),928.5");
}

#[tokio::test]
async fn targets_may_be_formulas_or_peptides_with_their_own_windows() {
    let list = "Compound,Precursor m/z,Formula,ADDUCT,Peptide,Charge,Tolerance (ppm),Da,RT start (min),RT end\n\
                a,100,,,,,5,,1,2\nb,,C8H10N4O2,[M+H]+,,,,0.1,,\n,,,,YLYEIAR,2+,,,,\n";
    let found: Vec<_> = targets(list)
        .await
        .unwrap()
        .into_iter()
        .map(|t| (t.name, format!("{:.4}", t.mz), t.tolerance, t.time_from, t.time_to))
        .collect();
    assert_eq!(found[0], ("a".into(), "100.0000".into(), Some(Tolerance::Ppm(5.0)), Some(1.0), Some(2.0)));
    assert_eq!(found[1], ("b".into(), "195.0877".into(), Some(Tolerance::Da(0.1)), None, None));
    assert_eq!(found[2], ("YLYEIAR/2".into(), "464.2504".into(), None, None, None));
}

#[rstest]
#[case("name,mz\na,100\n\nb,1OO\n", "row 4, column 'mz': '1OO' is not a number")]
#[case("name\tmz\na\t195,087\n", "row 2, column 'mz': '195,087' is ambiguous")]
#[case("name;mz\na;1.234\nb;195,08\n", "row 2, column 'mz': '1.234' is ambiguous")]
#[case("name,mz\na,195,0877\n", "row 2, column 3")]
#[case("name,mz,m/z\na,1,2\n", "the columns 'mz' and 'm/z' mean the same")]
#[case("name,formula\na,CH4\n", "row 2: a formula needs an adduct")]
#[case("name,mass\na,100\n", "a neutral mass needs an adduct")]
#[case("name,weight\na,100\n", "no header")]
#[case("name,mz,\na,195,0877\n", "row 2, column 3")]
#[tokio::test]
async fn what_is_unclear_is_named_by_row_and_column(#[case] list: &str, #[case] message: &str) {
    assert_has(&targets(list).await.unwrap_err(), &["list.csv: ", message]);
}

#[rstest]
#[case("s.csv", "run,dose\n001,2\nsimulated,5\n")]
#[case("s.tsv", "run\tdose\nsimulated\t5\n")]
#[case("s.json", r#"[{"run": "simulated", "dose": 5}]"#)]
#[case("s.ndjson", "{\"run\": \"simulated\", \"dose\": 5}\n{\"run\": \"x\"}\n")]
fn a_sample_sheet_joins_on_run(#[case] name: &str, #[case] sheet: &str) {
    let folder = Folder::new();
    succeeds(&[
        "--table",
        &format!("s={}", folder.write(name, sheet)),
        "-c",
        "SELECT * FROM s",
        "-o",
        &folder.path("s.parquet"),
    ]);
    for file in [name, "s.parquet"] {
        let args = [
            &sample(),
            "--table",
            &format!("s={}", folder.path(file)),
            "--format",
            "csv",
            "-c",
            "SELECT dose FROM runs JOIN s USING (run)",
        ];
        assert_eq!(succeeds(&args).0, "dose\n5\n");
    }
}

#[rstest]
fn a_sheet_joins_on_run_in_any_case_and_missing_values_are_null(
    #[values("RUN", "Run")] header: &str,
    #[values("n/a", "#N/A", "NA", "NaN", "null")] missing: &str,
) {
    let folder = Folder::new();
    let sheet = folder.write("s.csv", format!("{header},dose\nother,{missing}\nthird,9\nsimulated,10\n"));
    let sql =
        "SELECT dose, (SELECT max(dose) FROM s) AS most, (SELECT count(dose) FROM s) AS n FROM runs JOIN s USING (run)";
    let args = [&sample(), "--table", &format!("s={sheet}"), "--format", "csv", "-c", sql];
    assert_eq!(succeeds(&args).0, "dose,most,n\n10,10,2\n");
}
