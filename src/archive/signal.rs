//! A member that holds signal, and what its footer tells about the intensities.

use std::sync::Arc;

use super::layout::{Array, Form, Layout, Stored};
use super::member::Member;
use super::pages::null_items;

/// A key that our writer puts in the footer of a member where some intensity is NaN, which statistics leave out.
pub(crate) const HAS_NAN_INTENSITY: &str = "has_nan_intensity";
/// The same where a spectrum's only point is at m/z 0. Other writers store such a chunk for an empty spectrum.
pub(crate) const HAS_POINT_AT_ZERO: &str = "has_point_at_zero";

/// A member that holds signal, with the meaning of its columns.
#[derive(Debug)]
pub(crate) struct Signal {
    pub(crate) member: Member,
    pub(crate) layout: Arc<Layout>,
}

impl Signal {
    pub(crate) fn has_point_at_zero(&self) -> bool {
        self.member.key_values().any(|(key, _)| key == HAS_POINT_AT_ZERO)
    }

    /// The column of the intensities, if there is just one and its statistics are those of their values.
    pub(crate) fn bounded_intensity_leaf(&self) -> Option<usize> {
        let has_nan = self.member.key_values().any(|(key, _)| key == HAS_NAN_INTENSITY);
        match self.layout.array("intensity")?.stored[..] {
            [Stored { form: Form::Plain(leaf, _), .. }] if !has_nan => Some(leaf),
            _ => None,
        }
    }

    /// Whether the footer shows that no point lacks an intensity: each null is a flank, and no chunk is without a list.
    pub(crate) fn has_intensity_for_each_point(&self) -> bool {
        let Some(leaf) = self.bounded_intensity_leaf().filter(|_| self.has_only_flanks_as_nulls()) else {
            return false;
        };
        self.member.metadata().row_groups().iter().map(|group| group.column(leaf)).all(|column| {
            let nulls = column.statistics().and_then(|statistics| statistics.null_count_opt());
            let is_told_apart = column.definition_level_histogram().is_some() || self.layout.chunks.is_none();
            is_told_apart && nulls.is_some() && nulls == null_items(column)
        })
    }

    /// Whether the footer shows that each null intensity has a null m/z beside it, and so is a zero.
    /// Otherwise only the axis itself can tell which are.
    pub(crate) fn has_only_flanks_as_nulls(&self) -> bool {
        let plain_leaf = |array: &Array| {
            array
                .stored
                .iter()
                .find_map(|stored| if let Form::Plain(leaf, _) = stored.form { Some(leaf) } else { None })
        };
        let axis = &self.layout.axis;
        let Some(intensity) = self.layout.array("intensity").filter(|array| array.stored.len() == 1) else {
            return false;
        };
        let (Some(mz), Some(intensity), "mz") = (plain_leaf(axis), plain_leaf(intensity), axis.name.as_str()) else {
            return false;
        };
        self.member.metadata().row_groups().iter().all(|group| {
            match (null_items(group.column(mz)), null_items(group.column(intensity))) {
                (Some(of_mz), Some(of_intensity)) => of_mz >= of_intensity,
                _ => false,
            }
        })
    }
}
