//! The rows of a result, and their division into series.

use std::collections::{HashMap, HashSet};

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::arrow::util::display::array_value_to_string;

use super::canvas::{Drawn, Point};
use crate::archive::floats;

/// Columns that may be an axis, the likeliest first, with their labels.
pub const AXES: [(&str, &str); 4] = [
    ("time", "Time (min)"),
    ("mz", "m/z (Th)"),
    ("wavelength", "Wavelength (nm)"),
    ("ion_mobility", "Ion mobility (stored unit)"),
];

pub fn is_text(ty: &DataType) -> bool {
    ty.is_string() || matches!(ty, DataType::Dictionary(_, values) if values.is_string())
}

/// The rows that agree in the columns that tell series apart, each with `N` numbers.
pub struct Series<const N: usize> {
    pub label: String,
    pub rows: Vec<[f64; N]>,
}

/// A whole result.
pub struct PlottedRows {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    pub count: usize,
    /// The text column that names single peaks, if one was found.
    pub peak_labels: Option<usize>,
}

impl PlottedRows {
    pub fn new(schema: &SchemaRef) -> Self {
        Self { schema: schema.clone(), batches: Vec::new(), count: 0, peak_labels: None }
    }

    /// Returns how many rows there are now.
    pub fn add(&mut self, batch: &RecordBatch) -> usize {
        self.batches.push(batch.clone());
        self.count += batch.num_rows();
        self.count
    }

    pub fn name(&self, column: usize) -> &str {
        self.schema.field(column).name()
    }

    pub fn named(&self, name: &str) -> Option<usize> {
        self.schema.index_of(name).ok()
    }

    pub fn of_type(&self, test: fn(&DataType) -> bool) -> Vec<usize> {
        (0..self.schema.fields().len()).filter(|&at| test(self.schema.field(at).data_type())).collect()
    }

    pub fn axis_label(&self, column: usize) -> &str {
        match self.name(column) {
            name if name.contains("intensity") || matches!(name, "tic" | "total_ion_current") => "Intensity (a.u.)",
            name => AXES.iter().find(|(known, _)| *known == name).map_or(name, |(_, label)| label),
        }
    }

    /// The first values of a numeric column, enough to tell what it is like.
    pub fn sample(&self, column: usize) -> impl Iterator<Item = f64> {
        let columns = self.batches.iter().filter_map(move |batch| floats(batch.column(column)).ok());
        columns.flat_map(|values| values.iter().flatten().collect::<Vec<_>>()).take(1 << 20)
    }

    pub fn distinct(&self, column: usize) -> usize {
        self.sample(column).map(f64::to_bits).collect::<HashSet<_>>().len()
    }

    pub fn first_flag(&self, name: &str) -> Option<bool> {
        let column = self.named(name)?;
        self.batches.iter().find_map(|batch| batch.column(column).as_boolean_opt()?.iter().flatten().next())
    }

    /// Each row that has a text in `column` and finite values of `x` and `y`.
    pub fn texts_at(&self, column: usize, [x, y]: [usize; 2]) -> Drawn<Vec<(String, Point)>> {
        let mut texts = Vec::new();
        for batch in &self.batches {
            let (own, xs, ys) = (batch.column(column), floats(batch.column(x))?, floats(batch.column(y))?);
            for (row, point) in xs.iter().zip(&ys).enumerate() {
                if let (Some(x), Some(y)) = point
                    && (x + y).is_finite()
                {
                    texts.extend(Some((array_value_to_string(own, row)?, (x, y))).filter(|(text, _)| !text.is_empty()));
                }
            }
        }
        Ok(texts)
    }

    /// The finite values of `columns`, divided by `number_key` and by every text column but that of `peak_labels`. A
    /// label has the keys that differ, and a target's name in any case.
    pub fn series<const N: usize>(&self, columns: [usize; N], number_key: Option<usize>) -> Drawn<Vec<Series<N>>> {
        let keys: Vec<usize> =
            self.of_type(is_text).into_iter().filter(|&at| Some(at) != self.peak_labels).chain(number_key).collect();
        let mut places = HashMap::new();
        let mut all: Vec<(Vec<String>, Vec<[f64; N]>)> = Vec::new();
        for batch in &self.batches {
            let numbers = columns.iter().map(|&at| floats(batch.column(at))).collect::<Result<Vec<_>, _>>()?;
            let mut numbers: Vec<_> = numbers.iter().map(|column| column.iter()).collect();
            for row in 0..batch.num_rows() {
                let values: [f64; N] = std::array::from_fn(|at| numbers[at].next().flatten().unwrap_or(f64::NAN));
                if !values.iter().all(|value| value.is_finite()) {
                    continue;
                }
                let key = keys.iter().map(|&at| array_value_to_string(batch.column(at), row));
                let place = *places.entry(key.collect::<Result<Vec<_>, _>>()?).or_insert_with_key(|key| {
                    all.push((key.clone(), Vec::new()));
                    all.len() - 1
                });
                all[place].1.push(values);
            }
        }
        let varies = |part: usize| all.iter().any(|(key, _)| key[part] != all[0].0[part]);
        let is_shown = |&part: &usize| all.len() == 1 || varies(part) || self.name(keys[part]) == "name";
        let shown: Vec<usize> = (0..keys.len()).filter(is_shown).collect();
        let label = |key: &[String]| {
            let word = |&part: &usize| match self.name(keys[part]) {
                "spectrum_index" => format!("spectrum {}", key[part]),
                "chromatogram_index" => format!("chromatogram {}", key[part]),
                _ => key[part].clone(),
            };
            shown.iter().map(word).collect::<Vec<_>>().join(", ")
        };
        Ok(all.into_iter().map(|(key, rows)| Series { label: label(&key), rows }).collect())
    }
}
