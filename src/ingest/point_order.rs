//! An archive has points by m/z. Instruments with ion mobility give them by mobility first, and that order is put back
//! on the way out to mzML. The record of the conversion names it.

use std::cmp::Ordering;

use serde_json::Value;

use crate::archive::ION_MOBILITY;
use crate::format::{DataArray, Param, parameters_from_json};

const TERM: &str = "order of points before sorting";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PointOrder {
    RisingMobility,
    FallingMobility,
}

impl PointOrder {
    const ALL: [Self; 2] = [Self::RisingMobility, Self::FallingMobility];

    pub(crate) fn term(self) -> Param {
        Param::user(
            TERM,
            if self == Self::RisingMobility {
                "rising ion mobility, then m/z"
            } else {
                "falling ion mobility, then m/z"
            },
        )
    }

    /// The one that the file-level metadata of an archive names.
    pub(crate) fn stated_in(description: &Value) -> Option<Self> {
        let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
        let methods =
            list(&description["data_processing_method_list"]).into_iter().flat_map(|step| list(&step["methods"]));
        let terms: Vec<Param> = methods.flat_map(|method| parameters_from_json(&method["parameters"])).collect();
        terms.iter().rev().find_map(|term| Self::ALL.into_iter().find(|order| order.term() == *term))
    }

    /// Compares two points of `arrays`, whose axis comes first. `None` if they have no mobility.
    fn comparison(self, arrays: &[DataArray]) -> Option<impl Fn(usize, usize) -> Ordering> {
        let mz = &arrays.first()?.values;
        let is_mobility =
            |array: &&DataArray| ION_MOBILITY.contains(&array.accession.as_str()) && array.values.len() == mz.len();
        let mobility = &arrays.iter().find(is_mobility)?.values;
        Some(move |a: usize, b: usize| {
            let rising = mobility[a].total_cmp(&mobility[b]);
            if self == Self::RisingMobility { rising } else { rising.reverse() }.then(mz[a].total_cmp(&mz[b]))
        })
    }

    pub(crate) fn restore(self, arrays: &mut [DataArray]) {
        let Some(compare) = self.comparison(arrays) else { return };
        let mut places: Vec<usize> = (0..arrays[0].values.len()).collect();
        places.sort_by(move |&a, &b| compare(a, b));
        for array in arrays.iter_mut().filter(|array| array.values.len() == places.len()) {
            array.values = places.iter().map(|&at| array.values[at]).collect();
        }
    }
}

/// Finds the order that all spectra with mobility have come in.
#[derive(Debug, Clone, Default)]
pub(crate) struct OrderWatch {
    is_broken: [bool; 2],
    has_seen_mobility: bool,
}

impl OrderWatch {
    pub(crate) fn see(&mut self, arrays: &[DataArray]) {
        for (order, is_broken) in
            PointOrder::ALL.into_iter().zip(&mut self.is_broken).filter(|(_, is_broken)| !**is_broken)
        {
            if let Some(compare) = order.comparison(arrays) {
                self.has_seen_mobility = true;
                *is_broken = (1..arrays[0].values.len()).any(|at| compare(at - 1, at).is_gt());
            }
        }
    }

    /// Adds what `other` has seen.
    pub(crate) fn absorb(&mut self, other: &Self) {
        self.is_broken = [0, 1].map(|at| self.is_broken[at] | other.is_broken[at]);
        self.has_seen_mobility |= other.has_seen_mobility;
    }

    pub(crate) fn order(&self) -> Option<PointOrder> {
        let kept = PointOrder::ALL.into_iter().zip(self.is_broken).find(|(_, is_broken)| !is_broken);
        kept.map(|(order, _)| order).filter(|_| self.has_seen_mobility)
    }
}
