//! What functions accept while planning, and their arguments row by row at run time.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BinaryArray, Float64Array, Int64Array, ListArray};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::common::config::ConfigOptions;
use datafusion::logical_expr::{ColumnarValue, ScalarFunctionArgs};

use crate::archive::{Pairing, conform, floats, parameters_type};
use crate::base::error::{Result, bad_usage};
use crate::base::lists::to_binary;
use crate::base::settings::MzPeakOptions;
use crate::base::statement::StatementContext;
use crate::codec::array::{Precision, ValueType};

/// The kinds of value that a parameter takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Accepts {
    Bytes,
    Numbers,
    Text,
    Number,
    Integer,
    Flag,
    Parameters,
}

/// Whether an argument must be given, and what NULL does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Presence {
    /// NULL gives NULL.
    Required,
    /// It must be given, and the function decides what NULL means.
    Nullable,
    Optional,
}

/// One parameter of a function.
#[derive(Debug, Clone, Copy)]
pub(super) struct Parameter {
    pub(super) name: &'static str,
    pub(super) accepts: Accepts,
    pub(super) presence: Presence,
}

impl Accepts {
    pub(super) const fn named(self, name: &'static str) -> Parameter {
        Parameter { name, accepts: self, presence: Presence::Required }
    }

    pub(super) const fn optional(self, name: &'static str) -> Parameter {
        Parameter { presence: Presence::Optional, ..self.named(name) }
    }

    pub(super) fn describe(self) -> &'static str {
        match self {
            Self::Bytes => "binary or a list of bytes",
            Self::Numbers => "a list of numbers",
            Self::Text => "text",
            Self::Number => "a number",
            Self::Integer => "a whole number",
            Self::Flag => "true or false",
            Self::Parameters => "a parameters column",
        }
    }

    /// The type that an argument of type `ty` is cast to, if it is accepted.
    pub(super) fn coerce(self, ty: &DataType) -> Option<DataType> {
        use DataType::{
            Binary, BinaryView, Dictionary, FixedSizeBinary, FixedSizeList, Float32, Float64, Int64, LargeBinary, Null,
            UInt8,
        };
        use DataType::{LargeList, LargeListView, List, ListView};
        let item = match ty {
            Dictionary(_, values) => return self.coerce(values),
            List(item) | LargeList(item) | ListView(item) | LargeListView(item) | FixedSizeList(item, _) => {
                Some(item.data_type())
            }
            _ => None,
        };
        let list = |item: DataType| DataType::new_list(item, true);
        Some(match (self, ty, item) {
            (Self::Bytes, Null | Binary | LargeBinary | BinaryView | FixedSizeBinary(_), _) => Binary,
            (Self::Bytes, _, Some(UInt8 | Null)) => list(UInt8),
            (Self::Bytes, _, Some(item)) if item.is_integer() => list(Int64),
            // Deltas of singles sum as singles, and whole numbers past 2^53 stay exact.
            (Self::Numbers, _, Some(Float32)) => list(Float32),
            (Self::Numbers, _, Some(item)) if item.is_integer() => list(Int64),
            (Self::Numbers, _, Some(item)) if item.is_numeric() || item.is_null() => list(Float64),
            (Self::Numbers, Null, _) => list(Float64),
            (Self::Text, Null, _) => DataType::Utf8,
            (Self::Text, ..) if ty.is_string() => ty.clone(),
            (Self::Number, ..) if ty.is_numeric() || ty.is_null() => Float64,
            (Self::Integer, ..) if ty.is_integer() || ty.is_null() => Int64,
            (Self::Flag, Null | DataType::Boolean, _) => DataType::Boolean,
            (Self::Parameters, Null, _) => parameters_type(),
            (Self::Parameters, _, Some(item @ DataType::Struct(fields))) if fields.find("accession").is_some() => {
                list(item.clone())
            }
            _ => return None,
        })
    }
}

/// The arguments of one call, for a batch of rows.
pub(super) struct Arguments {
    arrays: Vec<ArrayRef>,
    pub(super) rows: usize,
    /// The rows in which a required argument is NULL.
    nulls: Option<NullBuffer>,
    pub(super) result_type: DataType,
    pub(super) options: MzPeakOptions,
    settings: Arc<ConfigOptions>,
}

impl Arguments {
    pub(super) fn new(parameters: &[Parameter], call: &ScalarFunctionArgs) -> Result<Self> {
        let mut arrays = ColumnarValue::values_to_arrays(&call.args)?;
        let mut nulls = None;
        for (array, parameter) in arrays.iter_mut().zip(parameters) {
            *array = match (parameter.accepts, array.as_list_opt::<i32>()) {
                (Accepts::Bytes, Some(list)) => to_binary(list)?,
                (Accepts::Text, _) => conform(array, &DataType::Utf8, Pairing::ByName)?,
                (Accepts::Parameters, _) => conform(array, &parameters_type(), Pairing::ByName)?,
                (accepts, _) => {
                    conform(array, &accepts.coerce(array.data_type()).unwrap_or(DataType::Null), Pairing::ByName)?
                }
            };
            if parameter.presence == Presence::Required {
                nulls = NullBuffer::union(nulls.as_ref(), array.logical_nulls().as_ref());
            }
        }
        let rows = arrays.first().map_or(0, |array| array.len());
        Ok(Self {
            arrays,
            rows,
            nulls,
            result_type: call.return_field.data_type().clone(),
            options: MzPeakOptions::of(&call.config_options),
            settings: Arc::clone(&call.config_options),
        })
    }

    pub(super) fn warn(&self, warning: String) {
        StatementContext::of(&self.settings).warn(warning);
    }

    /// How many were given.
    pub(super) fn count(&self) -> usize {
        self.arrays.len()
    }

    pub(super) fn is_valid(&self, row: usize) -> bool {
        self.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row))
    }

    /// Whether an argument was given, and is not NULL in this row.
    pub(super) fn has(&self, at: usize, row: usize) -> bool {
        self.arrays.get(at).is_some_and(|array| array.is_valid(row))
    }

    pub(super) fn number(&self, at: usize, row: usize) -> f64 {
        self.arrays[at].as_primitive::<Float64Type>().value(row)
    }

    pub(super) fn integer(&self, at: usize, row: usize) -> i64 {
        self.arrays[at].as_primitive::<Int64Type>().value(row)
    }

    /// False when it is left out.
    pub(super) fn flag(&self, at: usize, row: usize) -> bool {
        self.has(at, row) && self.arrays[at].as_boolean().value(row)
    }

    pub(super) fn text(&self, at: usize, row: usize) -> &str {
        self.arrays[at].as_string::<i32>().value(row)
    }

    pub(super) fn value_type(&self, at: usize, row: usize) -> Result<ValueType> {
        Ok(ValueType::parse(self.text(at, row))?)
    }

    pub(super) fn bytes(&self, at: usize, row: usize) -> &[u8] {
        BinaryArray::value(self.arrays[at].as_binary(), row)
    }

    pub(super) fn list(&self, at: usize) -> &ListArray {
        self.arrays[at].as_list()
    }

    pub(super) fn numbers(&self, at: usize) -> Result<NumberLists<'_>> {
        let lists = self.list(at);
        let precision = if lists.value_type() == DataType::Float32 { Precision::Single } else { Precision::Double };
        Ok(NumberLists {
            lists,
            floats: floats(lists.values())?,
            integers: lists.values().as_primitive_opt(),
            precision,
        })
    }

    pub(super) fn optional_numbers(&self, at: usize) -> Result<Option<NumberLists<'_>>> {
        (at < self.arrays.len()).then(|| self.numbers(at)).transpose()
    }
}

/// An argument that is a list of numbers.
pub(super) struct NumberLists<'a> {
    lists: &'a ListArray,
    floats: Float64Array,
    integers: Option<&'a Int64Array>,
    pub(super) precision: Precision,
}

impl NumberLists<'_> {
    fn span(&self, row: usize) -> Range<usize> {
        self.lists.offsets()[row] as usize..self.lists.offsets()[row + 1] as usize
    }

    pub(super) fn items(&self, row: usize) -> impl ExactSizeIterator<Item = Option<f64>> {
        self.span(row).map(|at| self.floats.is_valid(at).then(|| self.floats.value(at)))
    }

    /// The values of a list that may hold no NULL.
    pub(super) fn values(&self, row: usize) -> Result<&[f64]> {
        if self.floats.null_count() > 0 && self.items(row).any(|item| item.is_none()) {
            bad_usage!("a list holds a NULL, which this encoding has no room for");
        }
        Ok(&self.floats.values()[self.span(row)])
    }

    /// Replaces `out` with the coordinates of a list, with NaN for each marked null.
    pub(super) fn marked(&self, row: usize, out: &mut Vec<f64>) -> Result {
        if let Some(value) = self.items(row).flatten().find(|value| !value.is_finite()) {
            bad_usage!("a list holds {value}, which is no coordinate");
        }
        out.clear();
        out.extend(self.items(row).map(|item| item.unwrap_or(f64::NAN)));
        Ok(())
    }

    /// Replaces `out` with a list's values as little-endian bytes of type `ty`.
    pub(super) fn plain(&self, row: usize, ty: ValueType, out: &mut Vec<u8>) -> Result {
        let values = self.values(row)?;
        out.clear();
        match self.integers {
            Some(integers) => {
                integers.values()[self.span(row)].iter().try_for_each(|&value| ty.write_integer(value, out))?
            }
            None => values.iter().try_for_each(|&value| ty.write_float(value, out))?,
        }
        Ok(())
    }
}
