//! Carries a task's warnings to its client. Metrics are all that Ballista hands back beside the rows.

use std::sync::Arc;

use datafusion::physical_plan::metrics::{Count, Metric, MetricValue, MetricsSet};
use datafusion::prelude::SessionConfig;
use datafusion_mzpeak::engine::StatementContext;
use datafusion_mzpeak::options::Spelling;

/// The name of such a metric is this and then the text.
const PREFIX: &str = "warning: ";

/// The `settings` for one task, with a context that keeps its warnings and logs them.
pub fn listening(mut settings: SessionConfig) -> SessionConfig {
    let statement = StatementContext::new(Spelling::Flags);
    statement.on_warning(|warning| log::warn!("{warning}"));
    statement.attach_to(settings.options_mut());
    settings
}

pub fn add_as_metrics(statement: &StatementContext, metrics: &mut MetricsSet) {
    for warning in statement.warnings() {
        let value = MetricValue::Count { name: format!("{PREFIX}{warning}").into(), count: Count::new() };
        // Of no partition, so that no later task's metrics take its place.
        metrics.push(Arc::new(Metric::new(value, None)));
    }
}

/// The warning that the metric of this name stands for, if it is no measurement.
pub fn carried_by(metric: &str) -> Option<&str> {
    metric.strip_prefix(PREFIX)
}
