//! Settings for remote stores, from the user and from the environment.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use object_store::aws::AmazonS3ConfigKey;
use object_store::azure::AzureConfigKey;
use object_store::gcp::GoogleConfigKey;

use crate::base::error::{Result, bad_usage};

/// Settings for remote stores, under `object_store`'s names (`endpoint`, `region`,
/// `access_key_id` and so on), and `profile` for an AWS profile. Values are never shown.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct StorageOptions(pub(super) BTreeMap<String, String>);

impl StorageOptions {
    /// Sets one option. A key that no store knows is an error.
    pub fn set(&mut self, key: &str, value: &str) -> Result {
        let key = key.trim().to_ascii_lowercase().replace(['.', '-'], "_");
        let known = matches!(key.as_str(), "profile" | "aws_profile")
            || key.parse::<AmazonS3ConfigKey>().is_ok()
            || key.parse::<GoogleConfigKey>().is_ok()
            || key.parse::<AzureConfigKey>().is_ok();
        if !known {
            bad_usage!(
                "'{key}' is no storage option; common ones are endpoint, region, profile, access_key_id and secret_access_key"
            );
        }
        self.0.insert(key, value.to_owned());
        Ok(())
    }

    /// The environment variables whose names begin with `prefix`, unless they are empty.
    pub(super) fn from_environment(prefix: &str) -> Self {
        let mut options = BTreeMap::new();
        for (key, value) in std::env::vars_os() {
            if let (Some(key), Some(value)) = (key.to_str(), value.to_str())
                && key.starts_with(prefix)
                && !value.is_empty()
            {
                options.insert(key.to_ascii_lowercase(), value.to_owned());
            }
        }
        Self(options)
    }

    /// The options whose keys one kind of store knows.
    pub(super) fn known_to<K: FromStr>(&self) -> impl Iterator<Item = (K, &String)> {
        self.0.iter().filter_map(|(key, value)| Some((key.parse().ok()?, value)))
    }

    /// The value of one store's `key`, under any of its spellings.
    pub(super) fn get<K: FromStr + PartialEq>(&self, key: K) -> Option<&String> {
        self.known_to::<K>().find(|(known, _)| *known == key).map(|(_, value)| value)
    }
}

impl fmt::Debug for StorageOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}
