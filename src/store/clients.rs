//! Builds the `object_store` client for a location, from the environment and storage options.
//!
//! With no credentials at hand a bucket is read unsigned. An instance's metadata service is
//! asked only on request, with `skip_signature=false`.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use datafusion::execution::object_store::ObjectStoreUrl;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::client::{HttpClient, HttpConnector, ReqwestConnector};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{ClientConfigKey, ClientOptions, ObjectStore, RetryConfig};

use super::{Io, Location, aws_profile};
use crate::error::{Error, Result, bad_usage};

/// Settings for remote stores, under `object_store`'s names (`endpoint`, `region`,
/// `access_key_id` and so on), and `profile` for an AWS profile. Values are never shown.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct StorageOptions(BTreeMap<String, String>);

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

    /// The options whose keys one kind of store knows.
    fn known_to<K: std::str::FromStr>(&self) -> impl Iterator<Item = (K, &String)> {
        self.0.iter().filter_map(|(key, value)| Some((key.parse().ok()?, value)))
    }
}

impl fmt::Debug for StorageOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}

/// Reads are retried by this crate, which also sees stalls and cut bodies. Writes are left to the client.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Access {
    Read,
    Write,
}

/// The clients of a session, and its storage options.
#[derive(Default)]
pub(crate) struct Clients(Mutex<State>);

#[derive(Default)]
struct State {
    options: StorageOptions,
    buckets: HashMap<(String, StorageOptions, Access), Arc<dyn ObjectStore>>,
    web: HashMap<StorageOptions, Pool>,
    /// What was opened for reading, by its canonical form.
    opened: BTreeMap<String, Location>,
}

impl fmt::Debug for Clients {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Clients")
    }
}

/// One connection pool for all web URLs: each has a store of its own, to keep its query.
#[derive(Debug, Clone)]
struct Pool(HttpClient);

impl HttpConnector for Pool {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(self.0.clone())
    }
}

impl Clients {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn add_options(&self, options: &StorageOptions) {
        self.lock().options.0.extend(options.0.clone());
    }

    pub(super) fn options(&self) -> StorageOptions {
        self.lock().options.clone()
    }

    pub(crate) fn opened(&self) -> Vec<Location> {
        self.lock().opened.values().cloned().collect()
    }

    pub(super) fn note_opened(&self, location: &Location) {
        self.lock().opened.insert(location.canonical(), location.clone());
    }
}

impl Io {
    /// The store that holds `location`, and the path in it. One that the host registered wins.
    pub(crate) fn client(&self, location: &Location, access: Access) -> Result<(Arc<dyn ObjectStore>, Path)> {
        let url = location.url();
        let registered =
            ObjectStoreUrl::parse(&url[..url::Position::BeforePath]).and_then(|root| self.runtime.object_store(root));
        if let Some(store) = registered.ok().filter(|_| url.query().is_none()) {
            return Ok((store, location.store_path()?));
        }
        let mut state = self.shared.clients.lock();
        let mut options = state.options.clone();
        options.0.extend(self.storage.0.clone());
        let retry = match access {
            Access::Read => RetryConfig { max_retries: 0, ..RetryConfig::default() },
            Access::Write => RetryConfig { max_retries: self.options.max_retries, ..RetryConfig::default() },
        };
        if location.is_web() {
            if !state.web.contains_key(&options) {
                let settings =
                    options.known_to().fold(client_options(), |all, (key, value)| all.with_config(key, value));
                let client = ReqwestConnector::default().connect(&settings).map_err(setup_error)?;
                state.web.insert(options.clone(), Pool(client));
            }
            let builder = HttpBuilder::new().with_url(url.as_str()).with_retry(retry);
            let store = builder.with_http_connector(state.web[&options].clone()).build().map_err(setup_error)?;
            return Ok((Arc::new(store), Path::default()));
        }
        let key = (url.to_string(), options, access);
        if !state.buckets.contains_key(&key) {
            let store = match url.scheme() {
                "s3" | "s3a" => s3(url.as_str(), &key.1, retry)?,
                "gs" => google(url.as_str(), &key.1, retry)?,
                "az" | "azure" | "abfs" | "abfss" => azure(url.as_str(), &key.1, retry)?,
                other => {
                    bad_usage!("no store is known for {other}:// URLs; use a path, file, s3, gs, az, http or https")
                }
            };
            state.buckets.insert(key.clone(), store);
        }
        Ok((Arc::clone(&state.buckets[&key]), location.store_path()?))
    }
}

/// A slow download is fine as long as it moves, so there is no deadline for a whole request.
fn client_options() -> ClientOptions {
    ClientOptions::new().with_allow_http(true).with_timeout_disabled()
}

const NO_DEADLINE: (ClientConfigKey, &str) = (ClientConfigKey::Timeout, "1h");

fn setup_error(error: object_store::Error) -> Error {
    Error::Usage(format!("the store cannot be set up: {}", super::retry::describe(&error)))
}

fn s3(url: &str, options: &StorageOptions, retry: RetryConfig) -> Result<Arc<dyn ObjectStore>> {
    use AmazonS3ConfigKey as Key;
    let mut builder = AmazonS3Builder::new().with_url(url).with_retry(retry).with_allow_http(true);
    builder = builder.with_config(Key::Client(NO_DEADLINE.0), NO_DEADLINE.1);
    let environment =
        std::env::vars_os().filter_map(|(key, value)| Some((key.into_string().ok()?, value.into_string().ok()?)));
    let environment = environment.filter(|(key, value)| key.starts_with("AWS_") && !value.is_empty());
    let environment = StorageOptions(environment.map(|(key, value)| (key.to_ascii_lowercase(), value)).collect());
    let chosen = options.0.get("profile").or(options.0.get("aws_profile"));
    let has_keys = |layer: &StorageOptions| layer.known_to().any(|(key, _)| matches!(key, Key::AccessKeyId));
    let profile = match aws_profile::load(chosen.or(environment.0.get("aws_profile")).map(String::as_str)) {
        Err(_) if chosen.is_none() && (has_keys(&environment) || has_keys(options)) => StorageOptions::default(),
        profile => StorageOptions(profile?),
    };
    let layers = if chosen.is_some() { [&environment, &profile, options] } else { [&profile, &environment, options] };
    // A key, its secret and its token belong together, so all three come from one layer.
    let with_keys = layers.iter().rposition(|layer| has_keys(layer)).unwrap_or(0);
    for (at, layer) in layers.into_iter().enumerate() {
        for (key, value) in layer.known_to() {
            builder = match key {
                Key::AccessKeyId | Key::SecretAccessKey | Key::Token if at < with_keys => builder,
                Key::Endpoint if at > 1 => builder.with_config(key, value).with_config(Key::S3Endpoint, value),
                Key::DefaultRegion if !layer.known_to().any(|(key, _)| matches!(key, Key::Region)) => {
                    builder.with_region(value)
                }
                _ => builder.with_config(key, value),
            };
        }
    }
    let signs = [
        Key::AccessKeyId,
        Key::SecretAccessKey,
        Key::WebIdentityTokenFile,
        Key::ContainerCredentialsRelativeUri,
        Key::ContainerCredentialsFullUri,
    ];
    let decided =
        layers.iter().any(|layer| layer.known_to().any(|(key, _)| key == Key::SkipSignature || signs.contains(&key)));
    let builder = if decided { builder } else { builder.with_skip_signature(true) };
    Ok(Arc::new(builder.build().map_err(setup_error)?))
}

fn google(url: &str, options: &StorageOptions, retry: RetryConfig) -> Result<Arc<dyn ObjectStore>> {
    use GoogleConfigKey as Key;
    let builder = GoogleCloudStorageBuilder::from_env().with_url(url).with_retry(retry);
    let builder = builder.with_config(Key::Client(NO_DEADLINE.0), NO_DEADLINE.1);
    let builder = options.known_to().fold(builder, |builder, (key, value)| builder.with_config(key, value));
    let login = std::env::home_dir().map(|home| home.join(".config/gcloud/application_default_credentials.json"));
    let decided = login.is_some_and(|file| file.exists())
        || options.known_to().any(|(key, _)| matches!(key, Key::SkipSignature))
        || [Key::ServiceAccount, Key::ServiceAccountKey, Key::ApplicationCredentials]
            .iter()
            .any(|key| builder.get_config_value(key).is_some());
    let builder = if decided { builder } else { builder.with_skip_signature(true) };
    Ok(Arc::new(builder.build().map_err(setup_error)?))
}

fn azure(url: &str, options: &StorageOptions, retry: RetryConfig) -> Result<Arc<dyn ObjectStore>> {
    use AzureConfigKey as Key;
    let builder = MicrosoftAzureBuilder::from_env().with_url(url).with_retry(retry).with_allow_http(true);
    let builder = builder.with_config(Key::Client(NO_DEADLINE.0), NO_DEADLINE.1);
    let builder = options.known_to().fold(builder, |builder, (key, value)| builder.with_config(key, value));
    let decided = options.known_to().any(|(key, _)| matches!(key, Key::SkipSignature))
        || [
            Key::AccessKey,
            Key::SasKey,
            Key::Token,
            Key::ClientId,
            Key::MsiEndpoint,
            Key::UseAzureCli,
            Key::UseEmulator,
        ]
        .iter()
        .any(|key| builder.get_config_value(key).is_some_and(|value| value != "false"));
    let builder = if decided { builder } else { builder.with_skip_signature(true) };
    Ok(Arc::new(builder.build().map_err(setup_error)?))
}
