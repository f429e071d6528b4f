//! Target lists: a name and an m/z, or a formula and adduct, or a peptide and charge.

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::prelude::SessionContext;

use crate::analysis::xic::{Target, Tolerance};
use crate::error::{At, Error, Result, bad_content};
use crate::format::sheet::{Cells, Notation, Row, is_missing};
use crate::format::sheet::{TargetColumn, field_of};
use crate::function::{formula_mz, peptide_mz};
use crate::session::registered_io;
use crate::store::{Location, read_whole};

/// Reads a target list from delimited text or a workbook, at a path or URL.
pub async fn read_targets(ctx: &SessionContext, file: &str) -> Result<Vec<Target>> {
    let location = Location::parse(file)?;
    let bytes = read_whole(&registered_io(ctx)?, &location).await.at(&location)?;
    Cells::parse(&bytes, &location).and_then(|cells| targets_of(&cells)).at(&location)
}

/// Reads a target list from a table in memory, which has the same headers as a file would.
pub fn targets_from_batches(batches: &[RecordBatch]) -> Result<Vec<Target>> {
    let mut rows: Vec<Row> = batches
        .first()
        .and_then(|batch| Row::new(0, batch.schema().fields().iter().map(|field| field.name())))
        .into_iter()
        .collect();
    for batch in batches {
        for row in 0..batch.num_rows() {
            let cells = batch
                .columns()
                .iter()
                .map(|column| array_value_to_string(column, row))
                .collect::<Result<Vec<_>, _>>()?;
            rows.extend(Row::new(rows.len(), cells.iter()));
        }
    }
    targets_of(&Cells { rows, delimiter: None })
}

/// Where a target list has which column.
struct Columns<'a> {
    header: &'a Row,
    found: Vec<(TargetColumn, usize)>,
    notation: Notation,
}

fn targets_of(cells: &Cells) -> Result<Vec<Target>> {
    let gives_mz = |cell: &String| {
        matches!(field_of(cell), Some((TargetColumn::Mz | TargetColumn::Formula | TargetColumn::Peptide, _)))
    };
    let Some(at) = cells.rows.iter().position(|row| row.cells.iter().any(gives_mz)) else {
        bad_content!(
            "no header was found; a target list needs a column named mz, or formula and adduct, or peptide and charge"
        );
    };
    let header = &cells.rows[at];
    let mut named: Vec<(usize, TargetColumn, usize)> = header
        .cells
        .iter()
        .enumerate()
        .filter_map(|(column, name)| field_of(name).map(|(field, rank)| (rank, field, column)))
        .collect();
    named.sort_by_key(|&(rank, ..)| rank);
    let mut found: Vec<(TargetColumn, usize)> = Vec::new();
    for (_, field, column) in named {
        match found.iter().find(|(known, _)| *known == field) {
            None => found.push((field, column)),
            Some(_) if matches!(field, TargetColumn::Name | TargetColumn::Peptide) => {}
            Some(&(_, other)) => bad_content!(
                "row {}: the columns '{}' and '{}' mean the same; keep one",
                header.number,
                header.cell(other),
                header.cell(column)
            ),
        }
    }
    if let Some(name) = header.cells.iter().find(|name| ["tolerance", "tol"].contains(&&*name.to_lowercase())) {
        bad_content!("row {}, column '{name}': its unit is ambiguous; name the column ppm or da", header.number);
    }
    cells.check_widths(at)?;
    let numeric = found.iter().filter(|(field, _)| {
        !matches!(field, TargetColumn::Name | TargetColumn::Formula | TargetColumn::Adduct | TargetColumn::Peptide)
    });
    let notation = Notation::of(cells, at, &numeric.map(|&(_, column)| column).collect::<Vec<_>>());
    let columns = Columns { header, found, notation };
    let targets: Vec<Target> = cells.rows[at + 1..].iter().map(|row| columns.target(row)).collect::<Result<_>>()?;
    if targets.is_empty() {
        bad_content!("there are no targets under the header");
    }
    Ok(targets)
}

impl Columns<'_> {
    fn column(&self, field: TargetColumn) -> Option<usize> {
        self.found.iter().find(|(known, _)| *known == field).map(|&(_, column)| column)
    }

    fn text<'r>(&self, row: &'r Row, field: TargetColumn) -> Option<&'r str> {
        Some(row.cell(self.column(field)?)).filter(|text| !text.is_empty())
    }

    fn number(&self, row: &Row, field: TargetColumn) -> Result<Option<f64>> {
        let Some(column) = self.column(field).filter(|&column| !is_missing(row.cell(column))) else { return Ok(None) };
        let number = self.notation.number(row, column, self.header.cell(column))?;
        if field != TargetColumn::Charge
            && number.is_some_and(|number| number < 0.0 || (number == 0.0 && field == TargetColumn::Mz))
        {
            bad_content!("{}: '{}' must be above zero", self.place(row, field), row.cell(column));
        }
        Ok(number)
    }

    fn place(&self, row: &Row, field: TargetColumn) -> String {
        self.column(field).map_or(format!("row {}", row.number), |column| {
            format!("row {}, column '{}'", row.number, self.header.cell(column))
        })
    }

    fn target(&self, row: &Row) -> Result<Target> {
        let lacks = |field: TargetColumn, what: &str| Error::Content(what.to_owned()).at(self.place(row, field));
        let (mz, label) = match (
            self.number(row, TargetColumn::Mz)?,
            self.text(row, TargetColumn::Formula),
            self.text(row, TargetColumn::Peptide),
        ) {
            (Some(mz), formula, peptide) => (mz, peptide.or(formula).map_or_else(|| mz.to_string(), str::to_owned)),
            (None, Some(formula), _) => {
                let adduct = self
                    .text(row, TargetColumn::Adduct)
                    .ok_or_else(|| lacks(TargetColumn::Adduct, "a formula needs an adduct, such as [M+H]+"))?;
                (formula_mz(formula, adduct).at(self.place(row, TargetColumn::Formula))?, format!("{formula} {adduct}"))
            }
            (None, None, Some(peptide)) => {
                let text = self
                    .text(row, TargetColumn::Charge)
                    .ok_or_else(|| lacks(TargetColumn::Charge, "a peptide needs a charge"))?;
                let size = text.trim_end_matches(['+', '-']).parse::<f64>().ok().filter(|size| size.fract() == 0.0);
                let size = size
                    .ok_or_else(|| lacks(TargetColumn::Charge, &format!("'{text:.40}' is not a whole number")))?
                    as i64;
                let charge = if text.ends_with('-') { size.saturating_neg() } else { size };
                (peptide_mz(peptide, charge).at(self.place(row, TargetColumn::Peptide))?, format!("{peptide}/{charge}"))
            }
            (None, None, None) => return Err(lacks(TargetColumn::Mz, "the target has no m/z, formula or peptide")),
        };
        let mut target = Target::new(self.text(row, TargetColumn::Name).map_or(label, str::to_owned), mz);
        target.tolerance = match (self.number(row, TargetColumn::Ppm)?, self.number(row, TargetColumn::Da)?) {
            (Some(_), Some(_)) => {
                return Err(lacks(TargetColumn::Da, "the target has a tolerance in ppm too; keep one"));
            }
            (ppm, da) => ppm.map(Tolerance::Ppm).or(da.map(Tolerance::Da)),
        };
        (target.time_from, target.time_to) =
            (self.number(row, TargetColumn::From)?, self.number(row, TargetColumn::To)?);
        if target.time_from.zip(target.time_to).is_some_and(|(from, to)| from > to) {
            return Err(lacks(TargetColumn::To, "the time range ends before it begins"));
        }
        Ok(target)
    }
}
