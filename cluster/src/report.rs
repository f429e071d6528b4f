//! What the executors measured and warned of, for the user.

use std::fmt::Write;

use ballista_core::error::BallistaError;
use ballista_core::serde::protobuf::{JobStageMetrics, OperatorMetricsSet};
use datafusion::error::Result;
use datafusion::physical_plan::metrics::{MetricValue, MetricsSet};
use datafusion_mzpeak::engine::StatementContext;

use crate::warnings;

/// The stages of a job as `EXPLAIN ANALYZE` shows them. Their warnings go to `statement`.
pub fn describe(stages: Vec<JobStageMetrics>, statement: &StatementContext) -> Result<String> {
    let mut text = String::new();
    for stage in stages {
        let _ = writeln!(text, "Stage {}: partitions={}", stage.stage_id, stage.partitions);
        for operator in stage.operators {
            let metrics: Result<MetricsSet, _> = OperatorMetricsSet { metrics: operator.metrics }.try_into();
            let metrics = metrics.map_err(BallistaError::into_datafusion)?.aggregate_by_name();
            let mut shown = Vec::new();
            for metric in metrics.sorted_for_display().timestamps_removed().iter() {
                let name = metric.value().name();
                if warnings::deliver(name, statement) {
                    continue;
                }
                match metric.value() {
                    // In full, where DataFusion would round to "1.31 K".
                    MetricValue::Count { count, .. } => shown.push(format!("{name}={}", count.value())),
                    value => shown.push(format!("{name}={value}")),
                }
            }
            let indent = "  ".repeat(operator.depth as usize + 1);
            let _ = writeln!(text, "{indent}{}, metrics=[{}]", operator.operator_desc.trim_end(), shown.join(", "));
        }
    }
    Ok(text)
}
