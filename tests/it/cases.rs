//! Small inputs with their right answers, one trait each, run through the command line.
//!
//! `tests/data/cases/cases.jsonl` has a case on each line. `{run}` is the archive that `convert` made, and `{data}` the
//! folder of real data.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::support::*;

#[derive(Deserialize)]
struct Case {
    name: String,
    convert: Option<String>,
    args: Vec<String>,
    /// The columns to compare, if not all.
    columns: Option<Vec<String>>,
    /// Compares, for each value of this column, the number of rows and the sum of `intensity`.
    by: Option<String>,
    rows: Option<Vec<Vec<Value>>>,
    tolerance: Option<f64>,
    /// Words that standard error must hold. An empty list means no warning.
    says: Option<Vec<String>>,
    #[serde(default)]
    fails: bool,
}

impl Case {
    fn needs_real_data(&self) -> bool {
        self.args.iter().chain(&self.convert).any(|arg| arg.contains("{data}"))
    }

    fn check(&self) {
        let folder = Folder::new();
        let data = std::env::var("MZPEAK_DATA").unwrap_or_default();
        let run = |args: &[&str]| {
            let args = args.iter().map(|arg| arg.replace("{run}", &folder.path("run.mzpeak")).replace("{data}", &data));
            program().current_dir(in_repository("tests/data/cases")).args(args).output().unwrap()
        };
        let mut said = Vec::new();
        if let Some(input) = &self.convert {
            said = run(&["convert", input, "{run}"]).stderr;
        }
        let output = run(&self.args.iter().map(String::as_str).chain(["--format", "csv"]).collect::<Vec<_>>());
        let said = String::from_utf8([said, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(i32::from(self.fails)), "{}: {said}", self.name);
        if let Some(words) = &self.says {
            assert!(words.iter().all(|word| said.contains(word)), "{}: {said}", self.name);
            assert!(!words.is_empty() || !said.contains("warning"), "{}: {said}", self.name);
        }
        if let Some(expected) = &self.rows {
            let found = self.compared_cells(&output.stdout);
            let is_same = found.len() == expected.len()
                && found.concat().len() == expected.concat().len()
                && found.concat().iter().zip(expected.concat()).all(|(found, expected)| self.is_same(found, &expected));
            assert!(is_same, "{}: {found:?} for {expected:?}", self.name);
        }
    }

    fn compared_cells(&self, csv: &[u8]) -> Vec<Vec<Value>> {
        let mut reader = csv::Reader::from_reader(csv);
        let header: Vec<String> = reader.headers().unwrap().iter().map(str::to_owned).collect();
        let names = match &self.by {
            Some(key) => vec![key.clone(), "intensity".to_owned()],
            None => self.columns.clone().unwrap_or(header.clone()),
        };
        let mut rows: Vec<Vec<Value>> = Vec::new();
        for record in reader.records().map(Result::unwrap) {
            let named = |name: &String| cell(&record[header.iter().position(|known| known == name).unwrap()]);
            rows.push(names.iter().map(named).collect());
        }
        if self.by.is_none() {
            return rows;
        }
        let total = |group: &[Vec<Value>]| group.iter().map(|row| row[1].as_f64().unwrap()).sum::<f64>();
        let groups = rows.chunk_by(|a, b| a[0] == b[0]);
        groups.map(|group| vec![group[0][0].clone(), json!(group.len()), json!(total(group))]).collect()
    }

    fn is_same(&self, found: &Value, expected: &Value) -> bool {
        match (found.as_f64(), expected.as_f64()) {
            (Some(found), Some(expected)) => {
                (found - expected).abs() <= self.tolerance.unwrap_or(1e-6) * expected.abs()
            }
            _ => found == expected,
        }
    }
}

fn cell(text: &str) -> Value {
    match text.parse::<f64>() {
        Ok(number) => json!(number),
        Err(_) if text.is_empty() => Value::Null,
        Err(_) => json!(text),
    }
}

fn check_all(with_real_data: bool) {
    let lines = std::fs::read_to_string(in_repository("tests/data/cases/cases.jsonl")).unwrap();
    let cases = lines.lines().map(|line| serde_json::from_str::<Case>(line).unwrap());
    let cases: Vec<Case> = cases.filter(|case| case.needs_real_data() == with_real_data).collect();
    assert!(!cases.is_empty());
    cases.iter().for_each(Case::check);
}

#[test]
fn simulated_inputs_give_their_answers() {
    check_all(false);
}

#[test]
#[ignore = "needs MZPEAK_DATA"]
fn real_inputs_give_their_answers() {
    check_all(true);
}
