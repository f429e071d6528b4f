//! The columns of a result, as the reference names and orders them.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, new_null_array};
use datafusion::arrow::datatypes::DataType;

use super::query::{Function, Level, Query};
use super::rows::{BIN_WIDTH, Row};
use super::scans::Scan;
use super::selection::Selection;
use crate::base::error::Result;
use crate::scan::{Column, Role, batch};

/// Tells the queries of one text apart.
const QUERY_INDEX: &str = "query_index";

fn names(query: &Query) -> Vec<&'static str> {
    let comment: &[&str] = if query.uses_x() { &["comment"] } else { &[] };
    let mobility: &[&str] = if query.mobilities().next().is_some() { &["mobility"] } else { &[] };
    let of_ms2: &[&str] = if query.level == Level::Ms2 { &["precmz", "ms1scan", "charge"] } else { &[] };
    let of_scan: &[&str] = &["scan", "i", "i_norm", "i_tic_norm", "mz", "rt", "polarity"];
    let parts: &[&[&str]] = match (query.function, query.level) {
        (Function::ScanNumber, _) => &[&["scan"]],
        (Function::ScanMz, _) => &[&["precmz"]],
        (Function::ScanInfo, Level::Ms1) => &[&["scan", "rt"], comment, &["mslevel", "i", "i_norm"]],
        (Function::ScanInfo, Level::Ms2) => &[
            &["scan", "precmz", "ms1scan", "rt", "charge"],
            comment,
            mobility,
            &["i", "i_norm", "mslevel", "i_norm_ms1"],
        ],
        (Function::ScanSum | Function::ScanMaxIntensity, _) => &[of_scan, of_ms2, mobility, comment],
        (Function::ScanRangeSum, _) => &[of_scan, of_ms2, mobility, comment, &["bin"]],
        (Function::Peaks, _) => {
            &[&["i", "i_norm", "i_tic_norm", "mz", "scan", "rt", "polarity"], of_ms2, mobility, comment]
        }
    };
    [&["run", "spectrum_index"], &parts.concat()[..]].concat()
}

/// Every column that one of `queries` has.
pub(super) fn columns(queries: &[Query]) -> Vec<Column> {
    let mut columns: Vec<Column> = Vec::new();
    for name in queries.iter().flat_map(names).chain((queries.len() > 1).then_some(QUERY_INDEX)) {
        let (ty, role) = match name {
            "run" => (DataType::Utf8, Role::Run),
            "spectrum_index" | "scan" | "ms1scan" | "charge" | "mslevel" | "polarity" | "bin" | QUERY_INDEX => {
                (DataType::Int64, Role::Stored)
            }
            _ => (DataType::Float64, Role::Stored),
        };
        if columns.iter().all(|column| column.name() != name) {
            columns.push(Column::new(name, ty, role));
        }
    }
    columns
}

pub(super) fn as_batch(
    columns: &[Column],
    query_index: usize,
    selection: &Selection,
    rows: &[Row],
) -> Result<RecordBatch> {
    let scans = &selection.store.scans.list;
    let whole = |value: &dyn Fn(&Row, &Scan) -> i64| -> ArrayRef {
        Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| value(row, &scans[row.scan]))))
    };
    let number = |value: fn(&Row, &Scan) -> f64| -> ArrayRef {
        let values = rows.iter().map(|row| value(row, &scans[row.scan]));
        Arc::new(values.map(|value| (!value.is_nan()).then_some(value)).collect::<Float64Array>())
    };
    let own = names(&selection.query);
    let array = |column: &Column| match column.name() {
        QUERY_INDEX => whole(&|_, _| query_index as i64),
        name if !own.contains(&name) => new_null_array(column.field.data_type(), rows.len()),
        "run" => Arc::new(StringArray::new_repeated(&selection.store.run.name, rows.len())),
        "spectrum_index" => whole(&|_, scan| scan.index),
        "scan" => whole(&|_, scan| scan.number),
        "ms1scan" => whole(&|_, scan| scan.parent.map_or(0, |parent| scans[parent].number)),
        "charge" => whole(&|_, scan| scan.charge),
        "mslevel" => whole(&|_, scan| if scan.level == Level::Ms1 { 1 } else { 2 }),
        "polarity" => whole(&|_, scan| scan.polarity),
        "bin" => whole(&|row, _| (row.mz / BIN_WIDTH) as i64),
        "rt" => number(|_, scan| scan.time),
        "precmz" => number(|_, scan| scan.precursor),
        "mobility" => number(|_, scan| scan.mobility),
        "comment" => number(|row, _| row.x),
        "mz" => number(|row, _| row.mz),
        "i" => number(|row, _| row.intensity),
        "i_norm" => number(|row, _| row.share_of_highest),
        "i_tic_norm" => number(|row, _| row.share_of_sum),
        _ => number(|row, _| row.of_parent),
    };
    batch(columns, columns.iter().map(array).collect(), rows.len())
}
