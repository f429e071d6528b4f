//! The `object_store` clients of a session, each made when a location first needs it.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use object_store::client::{HttpClient, HttpConnector};
use object_store::http::HttpBuilder;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ClientOptions, ObjectStore, RetryConfig};

use super::buckets::{self, setup_error};
use super::fault::describe;
use super::location::Location;
use super::options::StorageOptions;
use super::transport::{Connector, WebLogin};
use crate::base::error::{Error, Result};

/// Reads are retried by this crate, which also sees stalls and cut bodies. Writes are left to the client.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Access {
    Read,
    Write,
}

/// The clients of a session, and its storage options.
#[derive(Default)]
pub(crate) struct Clients(Mutex<State>);

/// The session's storage options, and the clients made so far.
#[derive(Default)]
struct State {
    options: StorageOptions,
    buckets: HashMap<(String, StorageOptions, Access), Arc<dyn ObjectStore>>,
    /// One pool of connections for all web URLs. Each has a store of its own, to keep its query.
    web: HashMap<StorageOptions, HttpClient>,
    shares: HashMap<String, Arc<dyn ObjectStore>>,
}

impl fmt::Debug for Clients {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Clients")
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

    /// The store that holds `location`, and the path in it. `storage` adds to the session's options.
    pub(super) fn connect(
        &self,
        location: &Location,
        storage: &StorageOptions,
        access: Access,
        max_retries: usize,
    ) -> Result<(Arc<dyn ObjectStore>, Path)> {
        let url = location.url();
        let mut state = self.lock();
        let mut options = state.options.clone();
        options.0.extend(storage.0.clone());
        let retry = match access {
            Access::Read => RetryConfig { max_retries: 0, ..RetryConfig::default() },
            Access::Write => RetryConfig { max_retries, ..RetryConfig::default() },
        };
        if location.is_web() {
            return Ok((state.web_store(url.clone(), options, retry)?, Path::default()));
        }
        let key = (url.to_string(), options, access);
        if !state.buckets.contains_key(&key) {
            let store = buckets::connect(url, &key.1, retry)?;
            state.buckets.insert(key.clone(), store);
        }
        Ok((Arc::clone(&state.buckets[&key]), location.store_path()?))
    }

    /// The store of a network share on Windows. DataFusion's own store of files reaches only drives.
    pub(super) fn of_share(&self, share: String) -> Result<Arc<dyn ObjectStore>> {
        if let Some(store) = self.lock().shares.get(&share) {
            return Ok(Arc::clone(store));
        }
        let store = LocalFileSystem::new_with_prefix(&share)
            .map_err(|error| Error::Store(format!("the share {share} cannot be reached ({})", describe(&error))))?;
        Ok(Arc::clone(self.lock().shares.entry(share).or_insert(Arc::new(store))))
    }
}

impl State {
    fn web_store(
        &mut self,
        mut url: url::Url,
        options: StorageOptions,
        retry: RetryConfig,
    ) -> Result<Arc<dyn ObjectStore>> {
        if !self.web.contains_key(&options) {
            // A slow download is fine as long as it moves, so there is no deadline for a whole request.
            let defaults = ClientOptions::new().with_allow_http(true).with_timeout_disabled();
            let settings = options.known_to().fold(defaults, |all, (key, value)| all.with_config(key, value));
            self.web.insert(options.clone(), Connector::default().connect(&settings).map_err(setup_error)?);
        }
        let login = WebLogin::take_from(&mut url, self.web[&options].clone());
        let builder = HttpBuilder::new().with_url(url).with_retry(retry).with_http_connector(login);
        Ok(Arc::new(builder.build().map_err(setup_error)?))
    }
}
