//! A session's planning rules, in a form that can be changed.

use std::sync::Arc;

use datafusion::optimizer::{AnalyzerRule, OptimizerRule};
use datafusion::physical_optimizer::PhysicalOptimizerRule;

/// The rules of a session, each list in the order in which it runs.
pub(super) struct Rules {
    pub(super) analyzer: Vec<Arc<dyn AnalyzerRule + Send + Sync>>,
    pub(super) logical: Vec<Arc<dyn OptimizerRule + Send + Sync>>,
    pub(super) physical: Vec<Arc<dyn PhysicalOptimizerRule + Send + Sync>>,
}
