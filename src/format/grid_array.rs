//! An array whose values are whole indices into an instrument's calibration.

use super::record::DataArray;
use crate::base::error::Result;
use crate::codec::grid::Grid;

/// It takes far less room than its values, and gives them exactly.
pub(crate) struct GridArray {
    /// What it holds, with no values.
    pub(crate) term: DataArray,
    pub(crate) grid_type: &'static str,
    pub(crate) parameters: Vec<f64>,
    pub(crate) indices: Vec<u32>,
}

impl GridArray {
    pub(crate) fn grid(&self) -> Result<Grid> {
        Ok(Grid::new(self.grid_type, &self.parameters)?)
    }

    pub(crate) fn into_values(self) -> Result<DataArray> {
        let grid = self.grid()?;
        Ok(DataArray { values: self.indices.iter().map(|&index| grid.value(index.into())).collect(), ..self.term })
    }
}
