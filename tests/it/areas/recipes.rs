//! The recipes in `sql/` that follow `quantify`, on a simulated batch.

use super::*;
use crate::support::acquisitions::fragments;

/// Each run with its type and its true concentration, in the order of injection.
const BATCH: [(&str, &str, f64); 10] = [
    ("qc1", "QC", 10.0),
    ("blank", "blank", 0.0),
    ("s1", "standard", 1.0),
    ("s2", "standard", 5.0),
    ("qc2", "QC", 10.0),
    ("s3", "standard", 20.0),
    ("s4", "standard", 100.0),
    ("high", "sample", 250.0),
    ("low", "sample", 7.0),
    ("qc3", "QC", 10.0),
];

/// The instrument loses 5% of its first response with each injection. A plasticizer is in every run.
fn batch() -> Folder {
    let study = Folder::new();
    let mut sheet = String::from("run,type,concentration,injection\n");
    for (injection, (run, kind, concentration)) in BATCH.into_iter().enumerate() {
        let response = 1.0 - 0.05 * injection as f64;
        let [drug, heavy, other] = [4e3 * concentration, 4e4, 2e4].map(|height| [(3.0, response * height)]);
        let mut records = scans(&[(200.0, &drug), (203.0, &heavy), (391.0, &other)]);
        for (time, intensity) in [(2.91, 10.0), (3.05, 90.0), (5.01, 900.0)] {
            records.push(fragments(time, 200.0, 1, &[(100.0, intensity)]));
        }
        records.sort_by(|a, b| a.time.partial_cmp(&b.time).unwrap());
        write_run(&study, run, &records);
        let nominal = if kind == "sample" { String::new() } else { concentration.to_string() };
        sheet += &format!("{run},{kind},{nominal},{}\n", injection + 1);
    }
    study.write("samples.csv", sheet);
    let list = study.write("list.csv", "name,mz,rt,standard\ndrug,200,3,drug-d3\ndrug-d3,203,3,\nplasticizer,391,3,");
    succeeds(&["quantify", &study.path(""), "--targets", &list, "-o", &study.path("areas.xlsx")]);
    study
}

/// With the parameters that it documents.
fn recipe(study: &Folder, name: &str, format: &str) -> String {
    let file = in_repository(&format!("sql/{name}.sql"));
    let text = std::fs::read_to_string(&file).unwrap();
    let params: Vec<&str> = text.lines().nth(1).unwrap().split(' ').skip(1).collect();
    let [areas, samples] = [("areas", "areas.xlsx"), ("samples", "samples.csv")]
        .map(|(name, file)| format!("{name}={}", study.path(file)));
    succeeds(
        &[&[&study.path(""), "--table", &areas, "--table", &samples, "-f", &file, "--format", format], &params[..]]
            .concat(),
    )
    .0
}

#[test]
fn the_recipes_give_what_was_simulated() {
    let study = batch();
    let rows = |name: &str| Row::all_of(&recipe(&study, name, "csv"));
    let of_drug = |name: &str| Vec::from_iter(rows(name).into_iter().filter(|row| row.text("name") == "drug"));

    let calibrated = of_drug("calibration_curve");
    for (run, _, concentration) in BATCH {
        let row = calibrated.iter().find(|row| row.text("run") == run).unwrap();
        match run {
            "blank" => assert_eq!(row.text("concentration"), ""),
            _ => row.assert_near("concentration", concentration, 0.02),
        }
        row.assert_near("slope", 0.1, 0.02);
        assert_eq!(row.text("is_extrapolated") == "true", run == "high");
    }

    let spreads = rows("qc_spread");
    let passing = Vec::from_iter(spreads.iter().filter(|row| row.text("passes") == "true").map(|row| row.text("name")));
    assert_eq!((spreads.len(), passing), (3, vec!["drug"]), "only a ratio is free of the drift");
    spreads[0].assert_near("area_cv_percent", 28.8, 0.03);

    let kept = rows("blank_filter");
    assert_eq!(
        Vec::from_iter(kept.iter().map(|row| (row.text("run"), row.text("name")))),
        [("high", "drug"), ("low", "drug")]
    );

    let low = of_drug("injection_drift").into_iter().find(|row| row.text("run") == "low").unwrap();
    low.assert_near("corrected_area", area_of(4e3 * 7.0) * (1.0 + 0.8 + 0.55) / 3.0, 0.02);

    let best = rows("best_ms2");
    assert!(
        best.len() == 9 && best.iter().all(|row| row.text("name") == "drug" && row.number("time") == 3.05),
        "{best:?}"
    );
    assert_eq!(recipe(&study, "best_ms2", "mgf").matches("\nNAME=drug\n100 90\n").count(), 9);
}
