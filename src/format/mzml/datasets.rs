//! The arrays of an mzMLb file, which lie in HDF5 datasets beside its XML.

use std::collections::HashMap;

use crate::base::error::{Result, bad_content};
use crate::codec::array::{Precision, ValueType};
use crate::format::hdf5::{Column, Hdf5File};
use crate::format::record::{Param, take_number};

const DATASET: &str = "MS:1002841";
const TRUNCATION: &str = "MS:1003088";
const DELTA_PREDICTION: &str = "MS:1003089";
const LINEAR_PREDICTION: &str = "MS:1003090";
/// Each holds a chunk in memory.
const MOST_OPEN: usize = 16;

/// Where an array lies, in values of its dataset.
pub(super) struct Place {
    dataset: String,
    offset: u64,
    pub(super) length: u64,
}

impl Place {
    /// Takes the terms that say so, if there are any.
    pub(super) fn take(terms: &mut Vec<Param>) -> Result<Option<Self>> {
        let Some(at) = terms.iter().position(|term| term.is(DATASET)) else { return Ok(None) };
        let dataset = terms.remove(at).text().unwrap_or_default();
        match ["MS:1002842", "MS:1002843"].map(|term| take_number(terms, term)) {
            [Some(offset @ 0.0..), Some(length @ 0.0..)] => {
                Ok(Some(Self { dataset, offset: offset as u64, length: length as u64 }))
            }
            _ => bad_content!("it does not say where in the dataset '{dataset:.80}' it lies"),
        }
    }
}

/// Whether values that are stored with `compression` are numbers, once HDF5 has undone its own filters.
pub(super) fn leaves_numbers(compression: &str) -> bool {
    matches!(
        compression,
        "MS:1000576" | "MS:1000574" | "MS:1003780" | TRUNCATION | DELTA_PREDICTION | LINEAR_PREDICTION
    )
}

pub(super) struct Datasets {
    file: Hdf5File,
    open: HashMap<String, Column>,
}

impl Datasets {
    pub(super) fn new(file: Hdf5File) -> Self {
        Self { file, open: HashMap::new() }
    }

    fn column(&mut self, name: &str) -> Result<&mut Column> {
        let column = match self.open.remove(name) {
            Some(column) => column,
            None => self.file.column(name)?,
        };
        if self.open.len() >= MOST_OPEN {
            self.open.clear();
        }
        Ok(self.open.entry(name.to_owned()).or_insert(column))
    }

    /// An array of numbers with its prediction undone, and the type of its dataset.
    pub(super) fn numbers(&mut self, place: &Place, compression: &str) -> Result<(Vec<f64>, ValueType)> {
        let column = self.column(&place.dataset)?;
        let ty = column.ty.value_type();
        if column.ty.width() == 1 {
            bad_content!(
                "its dataset '{:.80}' holds bytes, and it names no compression that gives such",
                place.dataset
            );
        }
        let mut values = column.numbers(place.offset..place.offset.saturating_add(place.length))?;
        undo_prediction(&mut values, compression, ty);
        Ok((values, ty))
    }

    /// The payload of a codec such as Numpress.
    pub(super) fn payload(&mut self, place: &Place) -> Result<Vec<u8>> {
        let column = self.column(&place.dataset)?;
        if column.ty.width() != 1 {
            bad_content!("it names a compression that gives bytes, and its dataset '{:.80}' holds none", place.dataset);
        }
        column.bytes(place.offset..place.offset.saturating_add(place.length))
    }
}

/// The writer has made up for the rounding of just these steps, in the stored precision.
fn undo_prediction(values: &mut [f64], compression: &str, ty: ValueType) {
    let precision = if ty == ValueType::Float32 { Precision::Single } else { Precision::Double };
    let add = |a: f64, b: f64| precision.round(a + b);
    let is_linear = match compression {
        DELTA_PREDICTION => false,
        LINEAR_PREDICTION => true,
        _ => return,
    };
    for at in 2..values.len() {
        values[at] = if is_linear {
            add(add(add(values[at], 2.0 * values[at - 1]), -values[at - 2]), -values[1])
        } else {
            add(add(values[at], values[at - 1]), -values[0])
        };
    }
}
