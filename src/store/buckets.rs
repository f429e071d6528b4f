//! Builds the client for a bucket of each cloud, from the environment and storage options.
//!
//! `object_store` asks the machine's metadata service whenever it lacks a whole set of
//! credentials. Here such a bucket is used unsigned, unless the user says `skip_signature=false`.

use std::sync::Arc;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GcpCredential, GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::{Certificate, ClientConfigKey, ObjectStore, RetryConfig, StaticCredentialProvider};

use super::aws_profile;
use super::fault::describe;
use super::options::StorageOptions;
use super::transport::Connector;
use crate::base::error::{Error, Result, bad_usage};
use crate::store::transport::BucketRegion;

/// A slow download is fine as long as it moves, so a whole request gets an hour.
const REQUEST_TIMEOUT: &str = "1h";

/// The client for the bucket at `url`.
pub(super) fn connect(url: &url::Url, options: &StorageOptions, retry: RetryConfig) -> Result<Arc<dyn ObjectStore>> {
    match url.scheme() {
        "s3" | "s3a" => s3(url.as_str(), options, retry),
        "gs" => google(url.as_str(), options, retry),
        "az" | "azure" | "abfs" | "abfss" => azure(url.as_str(), options, retry),
        other => bad_usage!("no store is known for {other}:// URLs; use a path, file, s3, gs, az, http or https"),
    }
}

pub(super) fn setup_error(error: object_store::Error) -> Error {
    Error::Usage(format!("the store cannot be set up: {}", describe(&error)))
}

fn has_aws_keys(layer: &StorageOptions) -> bool {
    layer.get(AmazonS3ConfigKey::AccessKeyId).is_some()
}

/// The environment, the profile and `options`, in an order in which the later ones win.
fn aws_layers(options: &StorageOptions) -> Result<[StorageOptions; 3]> {
    let environment = StorageOptions::from_environment("AWS_");
    let chosen = options.0.get("profile").or(options.0.get("aws_profile"));
    let profile = match aws_profile::load(chosen.or(environment.0.get("aws_profile")).map(String::as_str)) {
        Err(_) if chosen.is_none() && (has_aws_keys(&environment) || has_aws_keys(options)) => {
            StorageOptions::default()
        }
        profile => StorageOptions(profile?),
    };
    Ok(match chosen {
        Some(_) => [environment, profile, options.clone()],
        None => [profile, environment, options.clone()],
    })
}

/// The certificates in `AWS_CA_BUNDLE`, or in a profile's `ca_bundle`.
fn aws_certificates(layers: &[StorageOptions]) -> Result<Vec<Certificate>> {
    let path = layers.iter().rev().find_map(|layer| layer.0.get("aws_ca_bundle").or(layer.0.get("ca_bundle")));
    let Some(path) = path else { return Ok(Vec::new()) };
    let text = match std::fs::read(path) {
        Ok(text) => text,
        Err(error) => bad_usage!("the CA bundle {path} (AWS_CA_BUNDLE) cannot be read: {error}"),
    };
    match Certificate::from_pem_bundle(&text) {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => bad_usage!("the CA bundle {path} (AWS_CA_BUNDLE) holds no PEM certificate"),
    }
}

fn s3(url: &str, options: &StorageOptions, retry: RetryConfig) -> Result<Arc<dyn ObjectStore>> {
    use AmazonS3ConfigKey as Key;
    let layers = aws_layers(options)?;
    let mut builder = AmazonS3Builder::new().with_url(url).with_retry(retry).with_allow_http(true);
    builder = builder.with_config(Key::Client(ClientConfigKey::Timeout), REQUEST_TIMEOUT);
    // A key, its secret and its token belong together, so all three come from one layer.
    let layer_with_keys = layers.iter().rposition(has_aws_keys).unwrap_or(0);
    for (at, layer) in layers.iter().enumerate() {
        for (key, value) in layer.known_to() {
            builder = match key {
                Key::AccessKeyId | Key::SecretAccessKey | Key::Token if at < layer_with_keys => builder,
                Key::Endpoint if at > 1 => builder.with_config(key, value).with_config(Key::S3Endpoint, value),
                Key::DefaultRegion if layer.get(Key::Region).is_none() => builder.with_region(value),
                _ => builder.with_config(key, value),
            };
        }
    }
    let has = |key: Key| layers.iter().any(|layer| layer.get(key).is_some());
    let has_credentials = has(Key::AccessKeyId)
        || has(Key::SecretAccessKey)
        || (has(Key::WebIdentityTokenFile) && has(Key::RoleArn))
        || has(Key::ContainerCredentialsRelativeUri)
        || (has(Key::ContainerCredentialsFullUri) && has(Key::ContainerAuthorizationTokenFile));
    if !has_credentials && !has(Key::SkipSignature) {
        builder = builder.with_skip_signature(true);
    }
    let region = Arc::new(BucketRegion::default());
    let connector = Connector { certificates: aws_certificates(&layers)?, region: Some(Arc::clone(&region)) };
    let store = builder.with_http_connector(connector).build().map_err(setup_error)?;
    region.sign_with(store.credentials());
    Ok(Arc::new(store))
}

/// Whether `object_store` reads the value of a flag as false.
fn is_false(value: &str) -> bool {
    matches!(value.to_ascii_lowercase().as_str(), "0" | "false" | "off" | "no" | "n")
}

fn google(url: &str, options: &StorageOptions, retry: RetryConfig) -> Result<Arc<dyn ObjectStore>> {
    use GoogleConfigKey as Key;
    let mut builder = GoogleCloudStorageBuilder::from_env().with_url(url).with_retry(retry);
    builder = builder.with_config(Key::Client(ClientConfigKey::Timeout), REQUEST_TIMEOUT);
    builder = builder.with_config(Key::Client(ClientConfigKey::AllowHttp), "true");
    // `object_store` calls Google's endpoint `base_url`, and would pass over the usual name.
    if let Some(endpoint) = options.0.get("endpoint").or(options.0.get("endpoint_url")) {
        builder = builder.with_config(Key::BaseUrl, endpoint.trim_end_matches('/'));
    }
    for (key, value) in options.known_to() {
        builder = builder.with_config(key, value);
    }
    let login = std::env::home_dir().map(|home| home.join(".config/gcloud/application_default_credentials.json"));
    let has_credentials = login.is_some_and(|file| file.exists())
        || [Key::ServiceAccount, Key::ServiceAccountKey, Key::ApplicationCredentials]
            .iter()
            .any(|key| builder.get_config_value(key).is_some());
    let environment = StorageOptions::from_environment("GOOGLE_");
    let is_signed = match options.get(Key::SkipSignature).or(environment.get(Key::SkipSignature)) {
        Some(skips) => is_false(skips),
        None => has_credentials,
    };
    if !is_signed {
        // Writes fetch a token in spite of `skip_signature`, so they get an empty one.
        let nobody = StaticCredentialProvider::new(GcpCredential { bearer: String::new() });
        builder = builder.with_skip_signature(true).with_credentials(Arc::new(nobody));
    }
    Ok(Arc::new(builder.with_http_connector(Connector::default()).build().map_err(setup_error)?))
}

fn azure(url: &str, options: &StorageOptions, retry: RetryConfig) -> Result<Arc<dyn ObjectStore>> {
    use AzureConfigKey as Key;
    let mut builder = MicrosoftAzureBuilder::from_env().with_url(url).with_retry(retry).with_allow_http(true);
    builder = builder.with_config(Key::Client(ClientConfigKey::Timeout), REQUEST_TIMEOUT);
    for (key, value) in options.known_to() {
        builder = builder.with_config(key, value);
    }
    let has = |key: Key| builder.get_config_value(&key).is_some_and(|value| !is_false(&value));
    let has_client =
        has(Key::ClientId) && has(Key::AuthorityId) && (has(Key::ClientSecret) || has(Key::FederatedTokenFile));
    let has_credentials = has_client
        || [Key::AccessKey, Key::SasKey, Key::Token, Key::MsiEndpoint, Key::UseAzureCli, Key::UseEmulator]
            .into_iter()
            .any(has);
    let environment = StorageOptions::from_environment("AZURE_");
    let is_stated = options.get(Key::SkipSignature).or(environment.get(Key::SkipSignature)).is_some();
    if !has_credentials && !is_stated {
        builder = builder.with_skip_signature(true);
    }
    Ok(Arc::new(builder.with_http_connector(Connector::default()).build().map_err(setup_error)?))
}
