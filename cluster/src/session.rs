//! What the client, the scheduler and the executors must agree on: functions and settings.

use ballista_core::config::BallistaConfig;
use ballista_core::serde::protobuf::KeyValuePair;
use datafusion::common::config::{ConfigEntry, ExtensionOptions};
use datafusion::prelude::{SessionConfig, SessionContext};
use datafusion_mzpeak::{MzPeakOptions, Result};

/// The largest message. A plan holds a line for each run, and the tables that it joins with.
pub const MESSAGE_BYTES: u32 = 1 << 30;

/// The session that a scheduler or an executor starts each query from. Copies of its configuration
/// share its stores and its cache.
pub fn for_service() -> Result<SessionContext> {
    let ctx = SessionContext::new_with_config(SessionConfig::new().with_option_extension(BallistaConfig::default()));
    datafusion_mzpeak::register(&ctx)?;
    Ok(ctx)
}

/// Turns off what needs the partitions of a plan to share one process, whatever the user has set.
pub fn restrict(config: &mut SessionConfig) -> Result {
    for key in ["enable_round_robin_repartition", "enable_dynamic_filter_pushdown"] {
        config.options_mut().set(&format!("datafusion.optimizer.{key}"), "false")?;
    }
    Ok(())
}

/// The settings that go along with a plan. Storage options are not among a session's settings.
pub fn settings(mut config: SessionConfig) -> Result<Vec<KeyValuePair>> {
    restrict(&mut config)?;
    let engine = config.options().entries().into_iter().filter(|entry| entry.key.starts_with("datafusion."));
    let ours = MzPeakOptions::of(config.options()).entries().into_iter();
    let ours =
        ours.map(|entry| ConfigEntry { key: format!("mzpeak.{}", entry.key.trim_start_matches("mzpeak.")), ..entry });
    Ok(engine.chain(ours).map(|ConfigEntry { key, value, .. }| KeyValuePair { key, value }).collect())
}
