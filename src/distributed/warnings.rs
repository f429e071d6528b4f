//! Carries the warnings of a scan from an executor to the client, among its metrics.

use super::json::from_json;
use crate::question::trace::Findings;

/// A scan's warnings reach the client as metrics whose names are this and then the text.
pub(super) const WARNING_METRIC: &str = "warning: ";
/// So do the findings of traces, as JSON. Only all of them together tell what to warn of.
pub(super) const FINDINGS_METRIC: &str = "findings: ";

/// Logs the warnings that the metrics of one operator carry.
#[derive(Debug, Default)]
pub struct OperatorWarnings(Findings);

impl OperatorWarnings {
    /// Whether the metric of this name carried a warning, and is no measurement.
    pub fn take(&mut self, metric: &str) -> bool {
        if let Some(warning) = metric.strip_prefix(WARNING_METRIC) {
            log::warn!("{warning}");
        } else if let Some(Ok(findings)) = metric.strip_prefix(FINDINGS_METRIC).map(from_json) {
            self.0.merge(findings);
        } else {
            return false;
        }
        true
    }

    /// To be called when all its metrics are taken.
    pub fn finish(self) {
        self.0.log();
    }
}
