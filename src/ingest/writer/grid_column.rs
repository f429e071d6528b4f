//! A column of chunks that are stored as indices into a calibration, and the cutting of such an axis.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, Float64Builder, LargeListArray, LargeListBuilder, LargeStringBuilder, StructArray, UInt32Array,
};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::datatypes::{DataType, Field, Fields};

use crate::base::error::Result;
use crate::codec::grid::Grid;
use crate::format::GridArray;

fn item(ty: DataType) -> Field {
    Field::new_list_field(ty, false)
}

/// As the reference reader takes it.
fn grid_fields() -> Fields {
    Fields::from(vec![
        Field::new("grid_type", DataType::LargeUtf8, true),
        Field::new_large_list("parameters", item(DataType::Float64), true),
        Field::new_large_list("indices", item(DataType::UInt32), true),
    ])
}

pub(super) fn grid_type() -> DataType {
    DataType::Struct(grid_fields())
}

/// The chunks of one array that are not yet in a batch.
pub(super) struct GridColumn {
    types: LargeStringBuilder,
    parameters: LargeListBuilder<Float64Builder>,
    indices: Vec<u32>,
    lengths: Vec<usize>,
}

impl GridColumn {
    pub(super) fn new() -> Self {
        Self {
            types: LargeStringBuilder::new(),
            parameters: LargeListBuilder::new(Float64Builder::new()).with_field(item(DataType::Float64)),
            indices: Vec::new(),
            lengths: Vec::new(),
        }
    }

    /// Adds the points `cut` of `array`. An axis has its first index, and then the steps.
    pub(super) fn push(&mut self, array: &GridArray, cut: Range<usize>, is_axis: bool) {
        self.indices.reserve(array.indices.len() - cut.start);
        let indices = &array.indices[cut];
        if is_axis {
            self.indices.push(indices[0]);
            self.indices.extend(indices.iter().zip(&indices[1..]).map(|(index, next)| next - index));
        } else {
            self.indices.extend_from_slice(indices);
        }
        self.lengths.push(indices.len());
        self.types.append_value(array.grid_type);
        self.parameters.values().append_slice(&array.parameters);
        self.parameters.append(true);
    }

    pub(super) fn finish(mut self) -> Result<ArrayRef> {
        let (offsets, indices) = (OffsetBuffer::from_lengths(self.lengths), Arc::new(UInt32Array::from(self.indices)));
        let indices = LargeListArray::try_new(Arc::new(item(DataType::UInt32)), offsets, indices, None)?;
        let columns: Vec<ArrayRef> =
            vec![Arc::new(self.types.finish()), Arc::new(self.parameters.finish()), Arc::new(indices)];
        Ok(Arc::new(StructArray::try_new(grid_fields(), columns, None)?))
    }
}

/// Cuts ascending `indices` into chunks about `width` wide. A chunk repeats its calibration, so a sparse stretch is
/// not cut until it has a few points.
pub(super) fn split(grid: Grid, indices: &[u32], width: f64) -> Vec<Range<usize>> {
    const FEWEST_POINTS: usize = 64;
    let mut cuts = Vec::new();
    let mut begin = 0;
    while begin < indices.len() {
        let limit = grid.value(indices[begin].into()) + width;
        let least = indices.len().min(begin + FEWEST_POINTS);
        let limit = limit.max(grid.value(indices[least - 1].into()));
        let end = least + indices[least..].partition_point(|&index| grid.value(index.into()) <= limit);
        cuts.push(begin..end);
        begin = end;
    }
    cuts
}
