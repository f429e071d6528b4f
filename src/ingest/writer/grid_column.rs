//! A column of chunks that are stored as indices into a calibration, and the cutting of such an axis.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, Float64Builder, LargeListBuilder, LargeStringBuilder, StructArray, UInt32Builder,
};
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
    indices: LargeListBuilder<UInt32Builder>,
    steps: Vec<u32>,
}

impl GridColumn {
    pub(super) fn new() -> Self {
        Self {
            types: LargeStringBuilder::new(),
            parameters: LargeListBuilder::new(Float64Builder::new()).with_field(item(DataType::Float64)),
            indices: LargeListBuilder::new(UInt32Builder::new()).with_field(item(DataType::UInt32)),
            steps: Vec::new(),
        }
    }

    /// Adds the points `cut` of `array`. An axis has its first index, and then the steps.
    pub(super) fn push(&mut self, array: &GridArray, cut: Range<usize>, is_axis: bool) {
        let mut indices = &array.indices[cut];
        if is_axis {
            self.steps.clear();
            self.steps.push(indices[0]);
            self.steps.extend(indices.iter().zip(&indices[1..]).map(|(index, next)| next - index));
            indices = &self.steps;
        }
        self.types.append_value(array.grid_type);
        self.parameters.values().append_slice(&array.parameters);
        self.parameters.append(true);
        self.indices.values().append_slice(indices);
        self.indices.append(true);
    }

    pub(super) fn finish(mut self) -> Result<ArrayRef> {
        let columns: Vec<ArrayRef> =
            vec![Arc::new(self.types.finish()), Arc::new(self.parameters.finish()), Arc::new(self.indices.finish())];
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
