//! How a target list was read, for the user to check.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray};

use super::columns::Columns;
use super::kinship::{Species, add_peak_groups};
use super::options::ListOptions;
use crate::base::error::{Result, bad_usage};
use crate::base::spelling::Spelling;
use crate::base::statement::StatementContext;
use crate::format::sheet::{TargetColumn, TimeUnit};
use crate::question::Kept;
use crate::question::trace::column::KEPT_PREFIX;
use crate::question::trace::target::{Polarity, Target};
use crate::scan::{Column, Role, batch};

/// A target list, with what was made of its columns. It displays as a description of those.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct TargetList {
    /// The program that wrote it, if its headers tell.
    pub program: Option<&'static str>,
    /// All of its columns.
    pub columns: Vec<ListColumn>,
    /// In the order of the rows.
    pub targets: Vec<Target>,
    /// With a row for each of `targets`.
    pub(in crate::question) kept: Kept,
    pub(in crate::question) kept_names: Vec<String>,
    /// Those that have not been told yet.
    pub(in crate::question) warnings: Vec<String>,
}

/// One column of a target list.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListColumn {
    /// As the list has it.
    pub header: String,
    /// Such as `mz` or `time`. `None` for a column that is ignored.
    pub role: Option<&'static str>,
    /// That its numbers are taken to be in.
    pub unit: Option<&'static str>,
}

impl TargetList {
    pub(super) fn new(columns: &Columns, targets: Vec<Target>) -> Self {
        let described = |(column, header): (usize, &String)| {
            let role = columns.role_of(column);
            let unit = role.and_then(|role| unit(columns, column, role));
            ListColumn { header: header.clone(), role: role.map(TargetColumn::name), unit }
        };
        let program = columns.program();
        Self {
            program: program.is_known().then_some(program.name),
            columns: columns.header.cells.iter().enumerate().map(described).collect(),
            targets,
            ..Self::default()
        }
    }

    /// Targets that come from no list, and so have no columns to keep.
    pub(crate) fn of_targets(mut targets: Vec<Target>, options: &ListOptions, spelling: Spelling) -> Result<Self> {
        if !options.keep.is_empty() {
            bad_usage!("{} needs the targets as a file or a table", spelling.option("keep"));
        }
        let species = vec![Species::default(); targets.len()];
        add_peak_groups(&mut targets, &species);
        Ok(Self { targets, ..Self::default() })
    }

    pub(super) fn with_warnings_told(mut self, statement: &StatementContext, source: impl fmt::Display) -> Self {
        self.warnings.drain(..).for_each(|warning| statement.warn(format!("{source}: {warning}")));
        self
    }

    /// A row for each of its columns.
    pub(super) fn columns_as_batch(&self) -> Result<RecordBatch> {
        let texts = |value: fn(&Self, &ListColumn) -> Option<String>| -> ArrayRef {
            Arc::new(self.columns.iter().map(|column| value(self, column)).collect::<StringArray>())
        };
        Ok(RecordBatch::try_from_iter_with_nullable([
            ("header", texts(|_, column| Some(column.header.clone())), true),
            ("role", texts(|_, column| column.role.map(str::to_owned)), true),
            ("unit", texts(|_, column| column.unit.map(str::to_owned)), true),
            ("program", texts(|list, _| list.program.map(str::to_owned)), true),
        ])?)
    }

    /// The targets as a table, which is a target list again. Times are in minutes, and kept columns come last.
    pub fn to_batch(&self) -> Result<RecordBatch> {
        let numbers = |value: fn(&Target) -> Option<f64>| -> ArrayRef {
            Arc::new(self.targets.iter().map(value).collect::<Float64Array>())
        };
        let texts = |value: fn(&Target) -> &Option<String>| -> ArrayRef {
            Arc::new(self.targets.iter().map(|target| value(target).as_deref()).collect::<StringArray>())
        };
        let word = |polarity| if polarity == Polarity::Positive { "positive" } else { "negative" };
        let polarities: StringArray = self.targets.iter().map(|target| target.polarity.map(word)).collect();
        let names = StringArray::from_iter_values(self.targets.iter().map(|target| &target.name));
        let of_roles = [
            (TargetColumn::Name, Arc::new(names) as ArrayRef),
            (TargetColumn::Mz, numbers(|target| Some(target.mz))),
            (TargetColumn::ProductMz, numbers(|target| target.product_mz)),
            (TargetColumn::Polarity, Arc::new(polarities)),
            (TargetColumn::Time, numbers(|target| target.expected_time)),
            (
                TargetColumn::From,
                numbers(|target| target.time_from.filter(|_| !target.is_range_of_apexes).map(|from| from.max(0.0))),
            ),
            (TargetColumn::To, numbers(|target| target.time_to.filter(|_| !target.is_range_of_apexes))),
            (TargetColumn::ApexFrom, numbers(|target| target.time_from.filter(|_| target.is_range_of_apexes))),
            (TargetColumn::ApexTo, numbers(|target| target.time_to.filter(|_| target.is_range_of_apexes))),
            (TargetColumn::Ppm, numbers(|target| target.tolerance?.in_ppm())),
            (TargetColumn::Da, numbers(|target| target.tolerance?.in_da())),
            (TargetColumn::MobilityFrom, numbers(|target| target.mobility_from)),
            (TargetColumn::MobilityTo, numbers(|target| target.mobility_to)),
            (TargetColumn::PeakGroup, texts(|target| &target.peak_group)),
            (TargetColumn::Standard, texts(|target| &target.standard)),
            (TargetColumn::Run, texts(|target| &target.run)),
        ];
        let column = |(role, values): &(TargetColumn, ArrayRef)| {
            Column::new(role.name(), values.data_type().clone(), Role::Stored)
        };
        let mut columns = of_roles.iter().map(column).collect();
        Kept::add_columns(&mut columns, &self.kept_names, &self.kept.types(), KEPT_PREFIX);
        let arrays = of_roles.into_iter().map(|(_, values)| values).chain(self.kept.0.iter().cloned());
        batch(&columns, arrays.collect(), self.targets.len())
    }
}

fn unit(columns: &Columns, column: usize, role: TargetColumn) -> Option<&'static str> {
    use TargetColumn::{ApexFrom, ApexTo, Da, From, Mass, Mz, Ppm, ProductMz, Time, TimeWidth, To, Transition};
    let is_by_row = columns.has(TargetColumn::TimeUnit) && columns.meanings.units[column].is_none();
    match role {
        Time | From | To | ApexFrom | ApexTo | TimeWidth if is_by_row => Some("each row's own"),
        Time | From | To | ApexFrom | ApexTo | TimeWidth => {
            Some(if columns.time_unit(column, None) == TimeUnit::Seconds { "s" } else { "min" })
        }
        Mz | ProductMz | Transition | Da => Some("m/z"),
        Mass => Some("Da"),
        Ppm => Some("ppm"),
        TargetColumn::Mobility
        | TargetColumn::MobilityWidth
        | TargetColumn::MobilityFrom
        | TargetColumn::MobilityTo => Some("the run's own"),
        _ => None,
    }
}

impl fmt::Display for TargetList {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // A header may hold a line break, or a terminal's escape.
        let shown = |column: &ListColumn| column.header.replace(char::is_control, " ");
        writeln!(f, "program: {}", self.program.unwrap_or("not recognized, so the headers have their usual meanings"))?;
        let used = || self.columns.iter().filter_map(|column| Some((shown(column), column.role?, column.unit)));
        let width = used().map(|(header, ..)| header.chars().count()).max().unwrap_or(0).min(60);
        writeln!(f, "columns:")?;
        for (header, role, unit) in used() {
            writeln!(f, "  {header:width$}  {role}{}", unit.map(|unit| format!(" ({unit})")).unwrap_or_default())?;
        }
        let ignored = self.columns.iter().filter(|column| column.role.is_none() && !column.header.is_empty());
        let ignored: Vec<String> = ignored.map(shown).collect();
        writeln!(f, "ignored: {}", if ignored.is_empty() { "none".to_owned() } else { ignored.join(", ") })?;
        write!(f, "targets: {}", self.targets.len())
    }
}
