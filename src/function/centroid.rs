//! Peak picking, as a function on the lists of a spectrum.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array};

use super::arguments::Accepts::Numbers;
use super::arguments::Arguments;
use super::definition::{Definition, Returns};
use super::similarity::peaks_of;
use crate::base::error::Result;
use crate::method::centroid::{centroids, looks_like_profile};

const LISTS: [&str; 2] = ["mz", "intensity"];
/// Fewer points say too little of how they were sampled.
const FEWEST_POINTS_TO_JUDGE: usize = 50;

pub(super) const FUNCTIONS: &[Definition] = &[Definition {
    name: "centroid",
    parameters: &[Numbers.named("mz"), Numbers.named("intensity")],
    returns: Returns::Lists(LISTS),
    about: "The peaks of a profile spectrum, as a struct of the lists `mz` and `intensity`: the centre and the height of \
            a Gaussian through the top of each. `convert --centroid` stores the same. It warns of points that look \
            like centroids already, since it merges those that lie close together.",
    example: ["centroid([100.0, 100.25, 100.5, 100.75, 101.0], [0, 40, 90, 40, 0])['mz']", "[100.5]"],
    run: each_spectrum,
}];

fn each_spectrum(args: &Arguments) -> Result<ArrayRef> {
    let lists = [args.numbers(0)?, args.numbers(1)?];
    let mut found = Vec::new();
    let rows = args.each_row(|row| {
        let mut points = peaks_of(&lists[0], &lists[1], row)?;
        points.retain(|(mz, _)| mz.is_finite());
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mz, intensity): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
        if mz.len() >= FEWEST_POINTS_TO_JUDGE && !looks_like_profile(&mz) {
            args.warn(
                "centroid: some spectra look like centroids already; keep to those WHERE NOT is_centroid".to_owned(),
            );
        }
        found.extend(centroids(&mz, &intensity));
        Ok(Some(found.len()))
    })?;
    let mz = Float64Array::from_iter_values(found.iter().map(|peak| peak.mz));
    let intensity = Float64Array::from_iter_values(found.iter().map(|peak| peak.intensity));
    rows.of_lists(LISTS, [Arc::new(mz), Arc::new(intensity)])
}
