//! `--plot`: works out what a result's columns mean, and collects its rows as series.

mod draw;

use std::collections::{BTreeMap, HashSet};
use std::io::Write;

use self::draw::Series;
use super::failure::{Failure, Outcome};
use super::session::Session;
use crate::Location;
use crate::error::Result;
use crate::write::Destination;
use datafusion::arrow::array::{Array, AsArray, Float64Array, RecordBatch};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::arrow::util::display::array_value_to_string;

const MOST_ROWS: usize = 20_000_000;
/// Columns that may be the x axis, the likeliest first, with their labels.
const AXES: [(&str, &str); 4] = [
    ("time", "Time (min)"),
    ("mz", "m/z (Th)"),
    ("wavelength", "Wavelength (nm)"),
    ("ion_mobility", "Ion mobility (stored unit)"),
];

/// The rows of a result, collected for drawing.
pub struct Plot {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    rows: usize,
    destination: Destination,
}

impl Plot {
    pub async fn begin(session: &Session, file: &str, schema: &SchemaRef) -> Outcome<Self> {
        let location = Location::parse(file)?;
        if !location.file_name().to_ascii_lowercase().ends_with(".svg") {
            return Err(Failure::Message(format!("{location}: plots are SVG; give a name that ends in .svg")));
        }
        if schema.fields().iter().filter(|field| field.data_type().is_numeric()).count() < 2 {
            return Err(Failure::Message("--plot needs two numeric columns, such as time and intensity".to_owned()));
        }
        session.refuse_to_overwrite_input(&location)?;
        Ok(Self {
            schema: schema.clone(),
            batches: Vec::new(),
            rows: 0,
            destination: Destination::create(&session.ctx, &location, true).await?,
        })
    }

    pub fn add(&mut self, batch: &RecordBatch) -> Outcome {
        self.rows += batch.num_rows();
        if self.rows > MOST_ROWS {
            return Err(Failure::Message(format!("--plot takes at most {MOST_ROWS} rows; aggregate or filter first")));
        }
        self.batches.push(batch.clone());
        Ok(())
    }

    fn named(&self, name: &str) -> Option<usize> {
        self.schema.fields().iter().position(|field| field.name() == name)
    }

    fn numbers(batch: &RecordBatch, column: usize) -> Outcome<Float64Array> {
        Ok(cast(batch.column(column), &DataType::Float64)?.as_primitive().clone())
    }

    fn distinct(&self, column: usize) -> usize {
        let columns = self.batches.iter().filter_map(|batch| Self::numbers(batch, column).ok());
        columns
            .flat_map(|values| values.values().to_vec())
            .take(1 << 20)
            .map(f64::to_bits)
            .collect::<HashSet<_>>()
            .len()
    }

    /// y is `intensity` or the last number. x is the known axis that varies most, or the first number.
    fn axes(&self) -> (usize, usize) {
        let numeric: Vec<usize> =
            (0..self.schema.fields().len()).filter(|&at| self.schema.field(at).data_type().is_numeric()).collect();
        let y = self.named("intensity").filter(|at| numeric.contains(at)).unwrap_or(numeric[numeric.len() - 1]);
        let known = AXES.iter().filter_map(|(name, _)| self.named(name)).filter(|at| *at != y && numeric.contains(at));
        // Beside a target's name, mz is the target's own.
        let known = known
            .filter(|&at| Some(at) != self.named("mz") || self.named("name").is_none() || self.named("time").is_none());
        let x = known.rev().max_by_key(|&at| self.distinct(at));
        (x.unwrap_or(numeric[usize::from(numeric[0] == y)]), y)
    }

    fn series(&self, x: usize, y: usize) -> Outcome<Vec<Series>> {
        let is_spectrum = Some(x) == self.named("mz");
        let is_text =
            |at: &usize| self.schema.field(*at).data_type().is_string() && self.schema.field(*at).name() != "id";
        let mut keys: Vec<usize> = (0..self.schema.fields().len()).filter(is_text).collect();
        keys.extend(
            if is_spectrum { self.named("spectrum_index") } else { self.named("name").and(self.named("mz")) }
                .filter(|at| ![x, y].contains(at)),
        );
        let mut places = BTreeMap::new();
        let mut all = Vec::<(Vec<String>, Vec<(f64, f64)>)>::new();
        for batch in &self.batches {
            let xs = Self::numbers(batch, x)?;
            let ys = Self::numbers(batch, y)?;
            for row in (0..batch.num_rows())
                .filter(|&row| xs.is_valid(row) && ys.is_valid(row) && (xs.value(row) * ys.value(row)).is_finite())
            {
                let key = keys
                    .iter()
                    .map(|&at| array_value_to_string(batch.column(at), row))
                    .collect::<Result<Vec<_>, _>>()?;
                let place = *places.entry(key).or_insert_with_key(|key| {
                    all.push((key.clone(), Vec::new()));
                    all.len() - 1
                });
                all[place].1.push((xs.value(row), ys.value(row)));
            }
        }
        // A label has the parts that tell the series apart, and the target's name in any case.
        let varies = |part: usize| all.iter().any(|(key, _)| key[part] != all[0].0[part]);
        let is_shown = |&part: &usize| {
            Some(keys[part]) == self.named("name")
                || (Some(keys[part]) != self.named("mz") && (all.len() == 1 || varies(part)))
        };
        let shown: Vec<usize> = (0..keys.len()).filter(is_shown).collect();
        let stated = self.named("is_centroid").and_then(|at| {
            self.batches.iter().find_map(|batch| batch.column(at).as_boolean_opt()?.iter().flatten().next())
        });
        let finish = |(key, mut points): (Vec<String>, Vec<(f64, f64)>)| {
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let part = |&part: &usize| {
                if Some(keys[part]) == self.named("spectrum_index") {
                    format!("spectrum {}", key[part])
                } else {
                    key[part].clone()
                }
            };
            let label = if shown.is_empty() {
                self.schema.field(y).name().clone()
            } else {
                shown.iter().map(part).collect::<Vec<_>>().join(", ")
            };
            Series { label, as_sticks: is_spectrum && stated.unwrap_or_else(|| !is_evenly_sampled(&points)), points }
        };
        Ok(all.into_iter().map(finish).collect())
    }

    pub async fn finish(self) -> Outcome {
        let (x, y) = self.axes();
        let label = |at: usize| match self.schema.field(at).name().as_str() {
            name if name.contains("intensity") || matches!(name, "tic" | "total_ion_current") => {
                "Intensity (a.u.)".to_owned()
            }
            name => AXES.iter().find(|(known, _)| *known == name).map_or(name, |(_, label)| label).to_owned(),
        };
        let svg = draw::svg(&self.series(x, y)?, &label(x), &label(y))
            .map_err(|error| Failure::Message(format!("the plot cannot be drawn: {error}")))?;
        self.destination
            .file()?
            .write_all(svg.as_bytes())
            .map_err(|error| Failure::from(error).in_file(self.destination.location()))?;
        Ok(self.destination.publish().await.map(drop)?)
    }
}

/// In a profile spectrum most gaps are like the next one; between centroids they are not.
fn is_evenly_sampled(points: &[(f64, f64)]) -> bool {
    let even = points
        .windows(3)
        .filter(|three| (0.9..1.1).contains(&((three[2].0 - three[1].0) / (three[1].0 - three[0].0))))
        .count();
    let is_whole = points.iter().all(|point| (point.0 - point.0.round()).abs() < 0.3)
        && points.windows(2).all(|two| two[1].0 - two[0].0 > 0.5);
    points.len() >= 5 && 2 * even >= points.len() - 2 && !is_whole
}
