//! Which Parquet columns of a member a scan needs.

use super::intensity::IntensityStatistics;
use crate::scan::columns::{Role, View};
use crate::scan::filter::Windows;
use crate::scan::page::PagedMember;
use crate::scan::spec::ScanSpec;

/// The leaf columns that a scan reads, beside the spectrum index.
#[derive(Debug, Default)]
pub(crate) struct ReadColumns {
    /// What chunks are chosen by.
    pub(crate) keys: Vec<usize>,
    /// What is read for the chosen rows.
    pub(crate) data: Vec<usize>,
    pub(crate) has_axis: bool,
    /// Whether intensities are read only to count the points.
    pub(crate) counts_by_intensity: bool,
    /// Whether nothing is read but the intensities that are not null, many chunks at a time.
    pub(crate) only_stored_intensities: bool,
}

impl ReadColumns {
    pub(super) fn new(spec: &ScanSpec, member: &PagedMember, windows: &Windows, has_nulls: bool) -> Self {
        match spec.view {
            View::Chunks(_) => Self::for_stored_chunks(spec, member),
            _ => Self::for_points(spec, member, windows, has_nulls),
        }
    }

    fn for_stored_chunks(spec: &ScanSpec, member: &PagedMember) -> Self {
        let layout = &member.signal.layout;
        let mut read = Self::default();
        for (name, field) in &layout.columns {
            if spec.columns.iter().any(|column| !column.role.is_per_spectrum() && column.stored_name == *name) {
                read.data.extend(member.signal.member.leaves_under(&[&layout.root, field.name()]));
            }
        }
        let Some(chunks) = layout.chunks else { return read };
        // The end of a chunk is repaired from its start.
        if spec.wants(Role::ChunkEnd) && !read.data.contains(&chunks.start) {
            read.data.push(chunks.start);
        }
        if !(spec.predicate.chunk_starts.is_all() && spec.predicate.chunk_ends.is_all()) {
            read.keys.push(chunks.start);
            read.keys.extend(chunks.end);
        }
        read
    }

    fn for_points(spec: &ScanSpec, member: &PagedMember, windows: &Windows, has_nulls: bool) -> Self {
        let layout = &member.signal.layout;
        let mut read = Self { has_axis: spec.wants(Role::Axis) || !windows.is_all(), ..Self::default() };
        for column in spec.columns.iter().filter(|column| column.role == Role::Array) {
            read.data.extend(layout.array(&column.stored_name).iter().flat_map(|array| array.leaves()));
        }
        // Where the rows do not tell the number of points, some array must.
        let must_count = !read.has_axis && (layout.chunks.is_some() || has_nulls);
        if must_count && read.data.is_empty() {
            match layout.array("intensity") {
                Some(intensity) => {
                    read.counts_by_intensity = true;
                    read.data.extend(intensity.leaves());
                }
                None => read.has_axis = true,
            }
        }
        if read.has_axis {
            read.data.extend(layout.axis.leaves());
        }
        read.only_stored_intensities = !read.has_axis && sees_only_stored_intensities(spec, member);
        if let Some(chunks) = layout.chunks.filter(|_| !read.only_stored_intensities) {
            read.keys.push(chunks.start);
            if !windows.is_all() || spec.verifies_bounds {
                read.keys.extend(chunks.end);
            }
            read.keys.push(chunks.encoding);
        }
        read
    }
}

/// Whether a scan without the axis has no use for flanks, or for points that have no intensity.
fn sees_only_stored_intensities(spec: &ScanSpec, member: &PagedMember) -> bool {
    let arrays = spec.columns.iter().filter(|column| column.role == Role::Array).count();
    let Some(statistics) = IntensityStatistics::of(member).filter(|_| arrays == 1 && spec.intensity_array().is_some())
    else {
        return false;
    };
    let wanted = spec.predicate.intensities;
    let is_excluded = !wanted.has_null && !wanted.admits(0.0);
    is_excluded || (spec.may_omit_flanks && statistics.are_all_present_and_not_negative(member))
}
