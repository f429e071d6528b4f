//! What the client, the scheduler and the executors must agree on: functions and settings.

use std::any::Any;

use ballista_core::config::BallistaConfig;
use ballista_core::extension::SessionConfigHelperExt;
use ballista_core::serde::protobuf::KeyValuePair;
use datafusion::common::config::{ConfigEntry, ConfigExtension, ExtensionOptions};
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

/// The settings that go along with a plan. Storage options are not among a session's settings.
pub fn settings(config: &SessionConfig) -> Vec<KeyValuePair> {
    let ours = Relayed(MzPeakOptions::of(config.options()));
    config.clone().with_round_robin_repartition(false).with_option_extension(ours).to_key_value_pairs()
}

/// The `mzpeak.*` settings under their full names. DataFusion lists an extension's settings
/// without its prefix, so they could not be set again from that list.
#[derive(Debug, Clone, Default)]
pub struct Relayed(MzPeakOptions);

impl ConfigExtension for Relayed {
    const PREFIX: &'static str = MzPeakOptions::PREFIX;
}

impl ExtensionOptions for Relayed {
    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }

    fn cloned(&self) -> Box<dyn ExtensionOptions> {
        Box::new(self.clone())
    }

    fn set(&mut self, key: &str, value: &str) -> datafusion::error::Result<()> {
        self.0.set(key, value)
    }

    fn entries(&self) -> Vec<ConfigEntry> {
        let prefixed = |entry: ConfigEntry| ConfigEntry { key: format!("{}.{}", Self::PREFIX, entry.key), ..entry };
        self.0.entries().into_iter().map(prefixed).collect()
    }
}
