//! Keys, region and endpoint from a profile in the AWS command line's configuration files.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::base::error::{Result, bad_usage};

/// The settings of a profile that are used. `object_store` knows all but the last under the same names.
const KEYS: [&str; 6] =
    ["aws_access_key_id", "aws_secret_access_key", "aws_session_token", "region", "endpoint_url", "ca_bundle"];

/// The settings of the named profile, or of the default one if there is one.
pub(super) fn load(name: Option<&str>) -> Result<BTreeMap<String, String>> {
    let profile = name.unwrap_or("default");
    let mut settings = BTreeMap::new();
    let mut found = false;
    for (variable, file) in [("AWS_CONFIG_FILE", "config"), ("AWS_SHARED_CREDENTIALS_FILE", "credentials")] {
        let path = std::env::var_os(variable)
            .map(PathBuf::from)
            .or_else(|| Some(std::env::home_dir()?.join(".aws").join(file)));
        if let Some(text) = path.and_then(|path| std::fs::read_to_string(path).ok()) {
            found |= read_section(&text, profile, &mut settings);
        }
    }
    if name.is_some() && !found {
        bad_usage!("the AWS profile '{profile}' is in neither ~/.aws/config nor ~/.aws/credentials");
    }
    let indirect = ["sso_session", "sso_start_url", "role_arn", "credential_process"];
    if name.is_some() && !settings.contains_key(KEYS[0]) && indirect.iter().any(|key| settings.contains_key(*key)) {
        bad_usage!(
            "the AWS profile '{profile}' holds no keys of its own; put them in the environment with \
             `aws configure export-credentials --profile {profile} --format env`"
        );
    }
    settings.retain(|key, _| KEYS.contains(&key.as_str()));
    Ok(settings)
}

fn read_section(text: &str, profile: &str, settings: &mut BTreeMap<String, String>) -> bool {
    let mut inside = false;
    let mut found = false;
    for line in text.trim_start_matches('\u{feff}').lines().map(str::trim) {
        if let Some((header, _)) = line.strip_prefix('[').and_then(|line| line.split_once(']')) {
            inside = header.trim().trim_start_matches("profile ").trim() == profile;
            found |= inside;
        } else if let Some((key, value)) = line.split_once('=').filter(|_| inside && !line.starts_with(['#', ';'])) {
            settings.insert(key.trim().to_ascii_lowercase(), value.trim().to_owned());
        }
    }
    found
}
