//! Offers a filter to the scan right below it, and moves it nowhere else.
//!
//! DataFusion's physical rule moves conditions by column name, so that one on `a.spectrum_index` can land on
//! `b.spectrum_index` (apache/datafusion#25244). The logical rule has already moved each as far as it can go. What
//! remains to be done is the last step, from which Parquet tables learn what they may skip.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::filter::FilterExec;

type Plan = Arc<dyn ExecutionPlan>;

/// Holds DataFusion's rule.
#[derive(Debug)]
pub(super) struct ScanFilters(pub(super) Arc<dyn PhysicalOptimizerRule + Send + Sync>);

impl ScanFilters {
    /// The name of DataFusion's rule.
    pub(super) const REPLACES: &str = "FilterPushdown";
}

impl PhysicalOptimizerRule for ScanFilters {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        let offer = |step: Plan| {
            if is_filtered_scan(&step) {
                self.0.optimize(step, config).map(Transformed::yes)
            } else {
                Ok(Transformed::no(step))
            }
        };
        plan.transform_up(offer).data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_scan_filters"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

fn is_filtered_scan(plan: &Plan) -> bool {
    let Some(filter) = plan.downcast_ref::<FilterExec>() else { return false };
    filter.input().children().is_empty() || is_filtered_scan(filter.input())
}
