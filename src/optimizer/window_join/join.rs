//! A window join as plain data.

use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::JoinSide;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::joins::utils::{ColumnIndex, JoinFilter};

use crate::scan::{HandedDown, JoinedSpectra, Windows};

type Expr = Arc<dyn PhysicalExpr>;

/// Which rows a join gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum KeptRows {
    Pairs,
    PairsAndLoneTargets,
    PairsAndLonePoints,
    MatchedTargets,
    LoneTargets,
    MatchedPoints,
    LonePoints,
}

impl KeptRows {
    /// Whether points that match nothing are given, so that none may be left unread.
    pub(super) fn has_lone_points(self) -> bool {
        matches!(self, Self::PairsAndLonePoints | Self::LonePoints)
    }

    /// Whether rows depend on which targets matched in any partition.
    pub(super) fn waits_for_all_points(self) -> bool {
        matches!(self, Self::PairsAndLoneTargets | Self::MatchedTargets | Self::LoneTargets)
    }
}

/// Two expressions that must be equal, each on the columns of its own side.
#[derive(Debug, Clone)]
pub(crate) struct JoinKey {
    pub(crate) of_targets: Expr,
    pub(crate) of_points: Expr,
}

/// What a join tells the scan of its points, once it has its targets.
#[derive(Debug, Clone, Default)]
pub(crate) struct ScanHints {
    pub(super) windows: Option<HandedDown<Windows>>,
    pub(super) spectra: Option<SpectrumHint>,
}

/// Which of the keys are a scan's run and spectrum, and where that scan looks for their values.
#[derive(Debug, Clone)]
pub(super) struct SpectrumHint {
    pub(super) run: Option<usize>,
    pub(super) index: Option<usize>,
    pub(super) spectra: HandedDown<JoinedSpectra>,
}

/// Which rows pair up, and what the join gives of them.
#[derive(Debug, Clone)]
pub(crate) struct WindowJoin {
    pub(crate) keeps: KeptRows,
    /// The side that the points had in the join that this one replaces.
    pub(crate) points_side: JoinSide,
    pub(crate) keys: Vec<JoinKey>,
    /// The rest of the condition. Windows only propose pairs; this decides.
    pub(crate) filter: Option<JoinFilter>,
    /// The part of the filter that depends on the points alone, and that the targets bound on both sides.
    pub(crate) value: Option<Expr>,
    pub(crate) output: Vec<ColumnIndex>,
    pub(crate) schema: SchemaRef,
    /// Whether both sides are shuffled by the keys, so that each partition has targets of its own.
    pub(crate) is_shuffled: bool,
    pub(crate) hints: ScanHints,
}

impl WindowJoin {
    pub(crate) fn targets_side(&self) -> JoinSide {
        self.points_side.negate()
    }

    /// The column of the points that an output column is, if dropping points by its value drops just the rows that
    /// have that value.
    pub(crate) fn column_of_points(&self, column: usize) -> Option<usize> {
        let source = &self.output[column];
        (source.side == self.points_side && self.keeps != KeptRows::PairsAndLoneTargets).then_some(source.index)
    }

    /// The same for the targets.
    pub(crate) fn column_of_targets(&self, column: usize) -> Option<usize> {
        let source = &self.output[column];
        (source.side != self.points_side && self.keeps != KeptRows::PairsAndLonePoints).then_some(source.index)
    }
}
