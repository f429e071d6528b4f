//! The variables of a netCDF file, whether it is classic or HDF5.

use std::ops::Range;

use crate::base::error::Result;
use crate::codec::array::ValueType;
use crate::format::hdf5::{Attributes, Hdf5File};
use crate::format::number_type::NumberType;
use crate::format::record::{Param, ParamValue};
use crate::format::text::decode_text;

/// What the netCDF library fills unwritten floats with.
const DEFAULT_FILL: f64 = 9.969_209_968_386_869e36;

pub(super) trait Variables {
    /// Those of the file.
    fn attributes(&self) -> Result<Attributes>;
    /// A list of numbers, if there is one of this name.
    fn variable(&self, name: &str) -> Result<Option<Variable>>;
    /// The first row of a variable of letters.
    fn text(&self, name: &str) -> Option<String>;
}

type ReadRows = Box<dyn FnMut(Range<u64>) -> Result<Vec<f64>>>;

/// A list of numbers.
pub(super) struct Variable {
    pub(super) length: u64,
    pub(super) ty: NumberType,
    pub(super) attributes: Attributes,
    /// Whether all of it was written.
    pub(super) is_whole: bool,
    /// Gives the stored numbers.
    pub(super) read: ReadRows,
}

impl Variable {
    fn number(&self, attribute: &str) -> Option<f64> {
        Param { value: self.attributes.get(attribute).cloned(), ..Param::default() }.number()
    }

    pub(super) fn unit(&self) -> Option<&str> {
        if let Some(ParamValue::String(unit)) = self.attributes.get("units") { Some(unit) } else { None }
    }

    /// Scaled, and with NaN for what was never written.
    pub(super) fn values(&mut self, range: Range<u64>) -> Result<Vec<f64>> {
        // Some writers give a factor of zero for none.
        let factor = self.number("scale_factor").filter(|factor| *factor != 0.0).unwrap_or(1.0);
        let offset = self.number("add_offset").unwrap_or(0.0);
        let mut values = (self.read)(range)?;
        for value in &mut values {
            *value = if *value == DEFAULT_FILL { f64::NAN } else { *value * factor + offset };
        }
        Ok(values)
    }

    /// What an archive should try to store its values as.
    pub(super) fn value_type(&self) -> ValueType {
        if self.ty.width() == 8 { ValueType::Float64 } else { ValueType::Float32 }
    }
}

/// Text up to its first zero byte, unless it is blank.
pub(super) fn plain_text(bytes: &[u8]) -> Option<String> {
    let text = decode_text(bytes.split(|byte| *byte == 0).next()?);
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

impl Variables for Hdf5File {
    fn attributes(&self) -> Result<Attributes> {
        Self::attributes(self)
    }

    fn variable(&self, name: &str) -> Result<Option<Variable>> {
        if !self.has(name) {
            return Ok(None);
        }
        let mut column = self.column(name)?;
        let (length, ty, is_whole, attributes) =
            (column.length, column.ty, column.is_whole, Self::attributes_of(&column)?);
        Ok(Some(Variable { length, ty, attributes, is_whole, read: Box::new(move |range| column.numbers(range)) }))
    }

    fn text(&self, name: &str) -> Option<String> {
        plain_text(&self.first_text(name)?)
    }
}
