//! What a scan is to do, as plain data: which signal, which columns, which rows, and who reads what.

use super::columns::{Column, Role, View};
use super::filter::{INTENSITY, Predicate};
use super::shares::{PartitionShare, deal};
use crate::study::Run;

/// The signal, runs, columns and rows that one scan reads.
#[derive(Debug, Clone)]
pub(crate) struct ScanSpec {
    pub(crate) view: View,
    /// The runs that the predicate leaves.
    pub(crate) runs: Vec<Run>,
    pub(crate) columns: Vec<Column>,
    pub(crate) predicate: Predicate,
    /// Whether the query may stop after a few rows, so that reading ahead would be wasted.
    pub(crate) is_limited: bool,
    /// The fewest stored bytes that are worth a partition of their own.
    pub(crate) least_share: u64,
    /// For each partition, its parts of the runs.
    pub(crate) shares: Vec<Vec<PartitionShare>>,
    /// Whether to fail on values that lie outside the bounds which pruning relies on.
    pub(crate) verifies_bounds: bool,
    /// Whether each spectrum must come in one stretch of one partition.
    pub(crate) keeps_spectra_whole: bool,
    /// Whether, beyond that, no spectrum is cut between two batches.
    pub(crate) ends_batches_with_spectra: bool,
    /// Whether only sums and maxima of intensity by spectrum are made of the rows.
    pub(crate) may_omit_flanks: bool,
    /// Whether the rows are only summed up across spectra, so that they may as well come in the order of a study index.
    pub(crate) is_summed_up: bool,
}

impl ScanSpec {
    /// A scan of all rows of `runs`, over `partitions`.
    pub(crate) fn new(view: View, runs: Vec<Run>, columns: Vec<Column>, partitions: usize, least_share: u64) -> Self {
        let sizes: Vec<u64> = runs.iter().map(|run| view.stored_size(run)).collect();
        let predicate = Predicate::analyze(&[], &columns).0;
        let shares = deal(&sizes, partitions.max(1), least_share);
        Self {
            view,
            runs,
            columns,
            predicate,
            is_limited: false,
            least_share,
            shares,
            verifies_bounds: false,
            keeps_spectra_whole: view == View::Arrays,
            ends_batches_with_spectra: view == View::Arrays,
            may_omit_flanks: false,
            is_summed_up: false,
        }
    }

    pub(crate) fn end_batches_with_spectra(&mut self) {
        self.keeps_spectra_whole = true;
        self.ends_batches_with_spectra = true;
    }

    /// The place of the intensities among the arrays of a batch of points.
    pub(crate) fn intensity_array(&self) -> Option<usize> {
        let mut arrays = self.columns.iter().filter(|column| column.role == Role::Array);
        arrays.position(|column| column.name() == INTENSITY)
    }

    pub(crate) fn wants(&self, role: Role) -> bool {
        self.columns.iter().any(|column| column.role == role)
    }
}
