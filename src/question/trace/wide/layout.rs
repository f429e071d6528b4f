//! The columns and the targets of a wide table, as plain data.

use std::sync::Arc;

use super::curves::Curves;
use crate::base::error::{Result, bad_usage};
use crate::question::Kept;
use crate::question::trace::column::{KEPT_PREFIX, TraceColumn};
use crate::question::trace::request::Request;
use crate::scan::{Column, Role};

/// The columns before those of the runs.
const KEYS: [TraceColumn; 3] = [TraceColumn::Name, TraceColumn::Mz, TraceColumn::Channel];

/// What a wide table shows, as far as that is known without its targets.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct WideLayout {
    pub(super) value: TraceColumn,
    /// Ascending.
    pub(super) runs: Vec<String>,
    /// For a plot.
    pub(crate) has_curves: bool,
}

impl WideLayout {
    pub(crate) fn value_named(name: &str) -> Result<TraceColumn> {
        let name = name.to_lowercase();
        let Some(value) = TraceColumn::OF_PEAKS.into_iter().find(|column| column.name() == name) else {
            let choices = TraceColumn::OF_PEAKS.map(TraceColumn::name).join(", ");
            bad_usage!("a wide table cannot show '{name}'; choose one of {choices}");
        };
        Ok(value)
    }

    pub(crate) fn new(value: TraceColumn, runs: Vec<String>) -> Self {
        Self { value, runs, has_curves: false }
    }

    /// The keys, and then one for each run.
    pub(crate) fn columns(&self) -> Vec<Column> {
        let of_run = |run: &String| {
            let mut name = run.clone();
            while KEYS.iter().any(|key| key.name() == name) || (name != *run && self.runs.contains(&name)) {
                name = format!("run_{name}");
            }
            Column::new(&name, self.value.data_type(), Role::Stored)
        };
        KEYS.into_iter().map(TraceColumn::shown).chain(self.runs.iter().map(of_run)).collect()
    }

    /// Those of `quantify` that it is made from.
    pub(crate) fn input_columns(&self) -> Vec<Column> {
        use TraceColumn::{Channel, IsAcquired, Mz, Row, Run, Target};
        let mut columns = Vec::from([Run, Channel, Mz, Target, IsAcquired, self.value].map(TraceColumn::shown));
        columns.push(Row.hidden());
        if self.has_curves {
            columns.extend(TraceColumn::OF_CURVES.map(TraceColumn::hidden));
        }
        columns
    }
}

/// What a row tells of its target.
#[derive(Debug)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct WideTarget {
    pub(super) name: String,
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    pub(super) mz: f64,
    pub(super) kept_group: u32,
}

/// The step that makes a wide table.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Wide {
    pub(super) layout: Arc<WideLayout>,
    /// The distinct ones.
    pub(super) targets: Arc<Vec<WideTarget>>,
    pub(super) kept: Kept,
    kept_names: Vec<String>,
}

impl Wide {
    /// `columns` are those of its result.
    pub(crate) fn new(layout: WideLayout, columns: &[Column], request: &Request) -> Self {
        let targets = request.targets.iter().map(|target| WideTarget {
            name: target.name.clone(),
            mz: target.mz(request.ms_level > 1),
            kept_group: target.kept_group,
        });
        let kept = columns.iter().skip(KEYS.len() + layout.runs.len()).take(request.kept.0.len());
        Self {
            kept_names: kept.map(|column| column.name().to_owned()).collect(),
            layout: Arc::new(layout),
            targets: Arc::new(targets.collect()),
            kept: request.kept.clone(),
        }
    }

    pub(super) fn columns(&self) -> Vec<Column> {
        let mut columns = self.layout.columns();
        Kept::add_columns(&mut columns, &self.kept_names, &self.kept.types(), KEPT_PREFIX);
        if self.layout.has_curves {
            columns.extend(Curves::columns());
        }
        columns
    }
}
