//! What a sample sheet says of each run.

use std::collections::HashMap;

use super::run_names::RunNames;
use crate::base::error::{Result, bad_content};
use crate::base::names::some_of;
use crate::question::subject::TextTable;

/// The value of `column` by the names of the runs that have one.
pub(super) fn classes_of_runs(sheet: &TextTable, column: &str, runs: &RunNames) -> Result<HashMap<String, String>> {
    let find = |name: &str| match sheet.column(name) {
        Some(place) => Ok(place),
        None => bad_content!("it has no column '{name}'; it has {}", some_of(sheet.headers.iter().map(String::as_str))),
    };
    let (of_run, of_class) = (find("run")?, find(column)?);
    if sheet.rows.iter().all(|cells| runs.find(&cells[of_run]).is_empty()) {
        bad_content!("its column run names none of the runs");
    }
    let mut classes = HashMap::new();
    for cells in sheet.rows.iter().filter(|cells| !cells[of_class].is_empty()) {
        classes.extend(runs.find(&cells[of_run]).iter().map(|&run| (run.to_owned(), cells[of_class].clone())));
    }
    Ok(classes)
}
