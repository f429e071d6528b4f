//! Carries a task's warnings and summary to its client. Metrics are all that Ballista hands back beside the rows.

use std::sync::Arc;

use datafusion::physical_plan::metrics::{Count, Metric, MetricValue, MetricsSet};
use datafusion::prelude::SessionConfig;
use datafusion_mzpeak::engine::StatementContext;
use datafusion_mzpeak::options::Spelling;

/// The name of such a metric is one of these and then the text.
const WARNING: &str = "warning: ";
const SUMMARY: &str = "summary: ";

/// The `settings` for one task, with a context that keeps its warnings and logs them.
pub fn listening(mut settings: SessionConfig) -> SessionConfig {
    let statement = StatementContext::new(Spelling::Flags);
    statement.on_warning(|warning| log::warn!("{warning}"));
    statement.attach_to(settings.options_mut());
    settings
}

pub fn add_as_metrics(statement: &StatementContext, metrics: &mut MetricsSet) {
    let warnings = statement.warnings().into_iter().map(|warning| format!("{WARNING}{warning}"));
    for name in warnings.chain(statement.summary().map(|summary| format!("{SUMMARY}{summary}"))) {
        let value = MetricValue::Count { name: name.into(), count: Count::new() };
        // Of no partition, so that no later task's metrics take its place.
        metrics.push(Arc::new(Metric::new(value, None)));
    }
}

/// Tells `statement` what the metric of this name stands for. Returns false if it is a measurement.
pub fn deliver(metric: &str, statement: &StatementContext) -> bool {
    let warning = metric.strip_prefix(WARNING).map(|warning| statement.warn(warning));
    warning.or_else(|| metric.strip_prefix(SUMMARY).map(|summary| statement.sum_up(summary))).is_some()
}
