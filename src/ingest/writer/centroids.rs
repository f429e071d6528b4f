//! Replaces the points of a profile spectrum by its centroids.

use super::options::ArchiveSummary;
use crate::archive::{INTENSITY, ION_MOBILITY};
use crate::base::error::{Result, bad_content};
use crate::codec::array::ValueType;
use crate::format::DataArray;
use crate::method::centroid::{Centroid, centroids, looks_like_profile};

/// The centroids of `arrays`, which have their axis first and run in step. A centroid spectrum stays as it is.
///
/// Points of different ion mobility are of different profiles. Further arrays keep their value at each apex.
pub(super) fn replace_profile(
    mut arrays: Vec<DataArray>,
    is_centroid: Option<bool>,
    summary: &mut ArchiveSummary,
) -> Result<Vec<DataArray>> {
    if is_centroid == Some(true) || arrays.first().is_none_or(|mz| mz.values.is_empty()) {
        return Ok(arrays);
    }
    let Some(intensity) = arrays.iter().position(|array| array.accession == INTENSITY) else {
        bad_content!("it has no intensities, so it cannot be centroided");
    };
    let profiles = profiles(&arrays);
    let pick = |array: &DataArray, places: &[usize]| Vec::from_iter(places.iter().map(|&at| array.values[at]));
    if is_centroid.is_none() {
        let longest = profiles.iter().max_by_key(|places| places.len());
        if !longest.is_some_and(|places| looks_like_profile(&pick(&arrays[0], places))) {
            summary.taken_for_centroids += 1;
            return Ok(arrays);
        }
        summary.taken_for_profiles += 1;
    }
    let mut peaks = Vec::new();
    for places in &profiles {
        let found = centroids(&pick(&arrays[0], places), &pick(&arrays[intensity], places));
        peaks.extend(found.into_iter().map(|peak| Centroid { apex: places[peak.apex], ..peak }));
    }
    peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
    for array in &mut arrays {
        array.values = peaks.iter().map(|peak| array.values[peak.apex]).collect();
    }
    (arrays[0].ty, arrays[0].values) = (ValueType::Float64, peaks.iter().map(|peak| peak.mz).collect());
    (arrays[intensity].ty, arrays[intensity].values) =
        (ValueType::Float32, peaks.iter().map(|peak| peak.intensity).collect());
    summary.centroided += 1;
    Ok(arrays)
}

/// The places of the points of each profile, by m/z.
fn profiles(arrays: &[DataArray]) -> Vec<Vec<usize>> {
    let mz = &arrays[0].values;
    let mobility = arrays.iter().find(|array| ION_MOBILITY.contains(&array.accession.as_str()));
    let mobility = |at: usize| mobility.map_or(0, |array| array.values[at].to_bits());
    let mut places: Vec<usize> = (0..mz.len()).collect();
    places.sort_by(|&a, &b| mobility(a).cmp(&mobility(b)).then(mz[a].total_cmp(&mz[b])));
    places.chunk_by(|&a, &b| mobility(a) == mobility(b)).map(<[usize]>::to_vec).collect()
}
