//! The arguments that `xic` and `quantify` share.

use datafusion::prelude::SessionContext;
use datafusion_mzpeak::Result;
use datafusion_mzpeak::sheet::{ListOptions, TargetList, read_target_list, target_list_from_batches};
use datafusion_mzpeak::xic::{Target, Tolerance, XicOptions};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::ipc::decode;

/// The attributes of `_targets.Listing`. The targets are in `file`, or else in `table`.
#[derive(FromPyObject)]
pub struct Listing {
    file: Option<String>,
    table: PyBackedBytes,
    adduct: Option<String>,
    columns: Vec<(String, String)>,
    time_unit: Option<String>,
}

impl Listing {
    pub async fn read(&self, ctx: &SessionContext) -> Result<TargetList> {
        let mut list = ListOptions::default();
        list.adduct = self.adduct.clone();
        list.columns = self.columns.clone();
        list.time_unit = self.time_unit.as_deref().map(str::parse).transpose()?;
        match &self.file {
            Some(file) => read_target_list(ctx, file, &list).await,
            None => target_list_from_batches(&decode(&self.table)?.1, &list),
        }
    }
}

/// The attributes of `_targets.Question`.
#[derive(FromPyObject)]
pub struct Question {
    listing: Listing,
    ppm: f64,
    da: Option<f64>,
    time: (Option<f64>, Option<f64>),
    ms_level: i64,
    peaks: bool,
    polarity: Option<String>,
    condition: Option<String>,
    time_window: Option<f64>,
}

impl Question {
    pub fn options(&self) -> Result<XicOptions> {
        let mut options = XicOptions::default();
        options.tolerance = self.da.map_or(Tolerance::Ppm(self.ppm), Tolerance::Da);
        (options.time_from, options.time_to) = self.time;
        options.ms_level = self.ms_level;
        options.peaks = self.peaks;
        options.polarity = self.polarity.as_deref().map(str::parse).transpose()?;
        options.condition = self.condition.clone();
        options.time_window = self.time_window;
        Ok(options)
    }

    pub async fn targets(&self, ctx: &SessionContext) -> Result<Vec<Target>> {
        Ok(self.listing.read(ctx).await?.targets)
    }
}
