//! Results that join back to their inputs: kept columns, and the place of a query.

use rstest::rstest;

use crate::support::*;

fn csv(args: &[&str]) -> Vec<String> {
    succeeds(&[args, &[&sample(), "--format", "csv"]].concat()).0.lines().map(str::to_owned).collect()
}

fn last_cells(lines: &[String], count: usize) -> Vec<String> {
    let of_line =
        |line: &String| line.split(',').skip(line.matches(',').count() + 1 - count).collect::<Vec<_>>().join(",");
    lines.iter().map(of_line).collect()
}

const LIST: &str = "Peptides of the digest\nname,mz,Protein,area,id\na,464.2504,P1,1.5,007\n,,left out,,\n\
                    a,464.2504,P2,,008\na,464.2504,P1,1.5,007\nb,582.319,=P3,3,009\nc,9000,P4,4,010\nc,9000,P5,4,010\n";

#[test]
fn kept_columns_come_last_and_keep_apart_targets_that_differ_only_there() {
    let folder = Folder::new();
    let list = folder.write("list.csv", LIST);
    let ask = |more: &[&str]| {
        last_cells(&csv(&[more, &["--targets", &list, "--keep", "protein,area", "--keep", "id"]].concat()), 3)
    };
    let seen = ["protein,target_area,id", "P1,1.5,007", "P2,,008", "'=P3,3.0,009"];
    assert_eq!(ask(&["quantify"])[..4], seen);
    let wide = ask(&["quantify", "--wide", "area"]);
    assert_eq!(wide, [&["protein,area,id"], &seen[1..], &["P4,4.0,010", "P5,4.0,010"]].concat());
    assert_eq!(ask(&["xic", "--time", "3:3"])[1..4], seen[1..]);
    assert_has(
        &fails(&["xic", &sample(), "--targets", &list, "--keep", "gene"]),
        &["list.csv: there is no 'gene' to keep"],
    );
}

#[tokio::test]
async fn columns_of_a_table_keep_their_types_and_their_rows() {
    let ctx = over(&[sample()]);
    let list = "CREATE TABLE t AS SELECT * FROM (VALUES (NULL, NULL, NULL), (582.319, DATE '2020-01-02', [1, 2]), \
                (464.2504, NULL, [3])) v(mz, made, \"Sites, all\")";
    rows(&ctx, list).await;
    for function in ["quantify('t', ", "quantify('t', wide => 'area', ", "targets('t', "] {
        let sql = format!(
            "SELECT mz, arrow_typeof(made), made, \"sites, all\" FROM {function}keep => ['made', 'sites, all'])"
        );
        assert_eq!(line(&ctx, &sql).await, "582.319,Date32,2020-01-02,[1, 2];464.2504,Date32,NULL,[3]");
    }
    rows(&ctx, "CREATE VIEW none AS SELECT * FROM t WHERE false").await;
    for call in [
        "xic('none', keep => 'made')",
        "quantify('none', wide => 'area', keep => 'made')",
        "targets('none', keep => 'made')",
    ] {
        assert_eq!(line(&ctx, &format!("SELECT count(made) FROM {call}")).await, "0");
    }
}

const PEAKS: &str = "Num Peaks: 4\n136.0757 25\n277.1547 45\n488.2827 35\n651.3461 100\n\n";

fn library() -> String {
    [
        "Name: empty\nPrecursorMZ: 464.25\nSMILES: N\nNum Peaks: 0\n\n".to_owned(),
        format!("Name: no precursor\nSMILES: O\n{PEAKS}"),
        format!(
            "Name: twin\nPrecursorMZ: 464.25\nSMILES: CCO\nCharge: 2\nComments: \"InChI Key=ABC\" \"score=7\"\n{PEAKS}"
        ),
        format!("Name: twin\nPrecursorMZ: 464.251\n{PEAKS}"),
    ]
    .concat()
}

#[rstest]
fn hits_have_the_place_and_the_fields_of_their_query(#[values(false, true)] as_archive: bool) {
    let folder = Folder::new();
    let mut file = folder.write("library.msp", library());
    if as_archive {
        succeeds(&["convert", &file, &folder.path("library.mzpeak")]);
        file = folder.path("library.mzpeak");
    }
    let sql = format!(
        "SELECT query, query_index, round(precursor_difference, 5) AS d, smiles, inchi_key, charge + 1 AS z, query_score \
         FROM search('{file}', top => 1, keep => 'smiles,inchi_key,charge,score')"
    );
    assert_eq!(csv(&["-c", &sql])[1..], ["twin,2,0.00036,CCO,ABC,3,7", "twin,3,-0.00064,,,,"]);
    assert_has(&fails(&["search", &sample(), "--spectra", &file, "--keep", "smile"]), &["did you mean 'SMILES'?"]);
}

#[tokio::test]
async fn a_table_of_spectra_is_searched_for_and_top_counts_over_all_runs() {
    let folder = Folder::new();
    for run in ["a", "b"] {
        folder.write(&format!("{run}.mzpeak"), std::fs::read(sample()).unwrap());
    }
    let ctx = over(&[folder.path("")]);
    let queries = "CREATE VIEW q AS SELECT spectrum_index AS source, 464.25036 AS precursor_mz, \
                   array_agg(mz) AS mz, array_agg(intensity) AS intensity FROM peaks \
                   WHERE run = 'a' AND spectrum_index IN (93, 95) GROUP BY 1 ORDER BY 1 DESC";
    rows(&ctx, queries).await;
    let best = "SELECT query, query_index, source, run, spectrum_index FROM search('q', top => 2, min_score => 0, keep => 'source')";
    let all = rows(&ctx, best).await;
    assert_eq!(all.iter().map(|row| row[..3].join(",")).collect::<Vec<_>>(), ["0,0,95", "0,0,95", "1,1,93", "1,1,93"]);
    let limited = format!("{best} ORDER BY query_index DESC, score, run DESC, spectrum_index DESC LIMIT 1");
    assert_eq!(rows(&ctx, &limited).await, all[3..]);
    let of_b: Rows = all.into_iter().filter(|row| row[3] == "b").collect();
    assert_eq!(sorted(&ctx, &format!("{best} WHERE run = 'b'")).await, of_b);
    assert_eq!(Analysis::of(&ctx, "SELECT * FROM search('q') WHERE run = 'b'").await.get("runs_read"), 1);

    rows(&ctx, "CREATE VIEW none AS SELECT * FROM q WHERE false").await;
    assert_eq!(line(&ctx, "SELECT count(source) FROM search('none', keep => 'source')").await, "0");
}
