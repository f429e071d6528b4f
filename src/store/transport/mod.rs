//! The HTTP layer under `object_store`, where what it leaves out is made up for: passwords in
//! URLs, buckets in other regions, listings with odd keys, and certificates that are not trusted.

mod listing;
mod region;

use std::error::Error;
use std::sync::Arc;

use async_trait::async_trait;
use base64::Engine;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};
use object_store::{Certificate, ClientOptions, HeaderValue};
use percent_encoding::percent_decode_str;
use url::Url;

pub(super) use listing::UNREACHABLE;
pub(super) use region::BucketRegion;

use self::region::AUTHORIZATION;

/// The server's certificate was refused. Trying again cannot help.
#[derive(Debug, thiserror::Error)]
#[error(
    "the server's certificate is not trusted ({0}); if it is from your own authority, set SSL_CERT_FILE \
     (for S3 also AWS_CA_BUNDLE) to that authority's PEM file"
)]
pub(super) struct UntrustedCertificate(rustls::CertificateError);

/// Makes the HTTP clients of one store.
#[derive(Debug, Default)]
pub(super) struct Connector {
    /// Authorities to trust beside those of the system.
    pub(super) certificates: Vec<Certificate>,
    /// Set for S3, whose buckets may lie in another region than the configured one.
    pub(super) region: Option<Arc<BucketRegion>>,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let options = self.certificates.iter().cloned().fold(options.clone(), ClientOptions::with_root_certificate);
        let client = ReqwestConnector::default().connect(&options)?;
        Ok(HttpClient::new(Transport { client, region: self.region.clone() }))
    }
}

/// An HTTP client that mends what `object_store` would refuse.
#[derive(Debug)]
struct Transport {
    client: HttpClient,
    region: Option<Arc<BucketRegion>>,
}

#[async_trait]
impl HttpService for Transport {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        // An unsigned write to Google carries an empty token, which would be refused as a wrong one.
        if request.headers().get(AUTHORIZATION).is_some_and(|value| value.as_bytes().trim_ascii() == b"Bearer") {
            request.headers_mut().remove(AUTHORIZATION);
        }
        let is_listing = listing::is_asked_by(&request);
        let response = match &self.region {
            Some(region) => region.send(&self.client, request).await,
            None => self.client.execute(request).await,
        };
        let response = response.map_err(name_untrusted_certificate)?;
        if is_listing && response.status().is_success() { listing::mend(response).await } else { Ok(response) }
    }
}

/// `object_store` takes a refused certificate for a failure to connect, and tries again.
fn name_untrusted_certificate(error: HttpError) -> HttpError {
    let mut cause: Option<&(dyn Error + 'static)> = Some(&error);
    while let Some(current) = cause {
        if let Some(rustls::Error::InvalidCertificate(reason)) = current.downcast_ref() {
            return HttpError::new(HttpErrorKind::Unknown, UntrustedCertificate(reason.clone()));
        }
        // The `source` of an I/O error passes over the error that it wraps.
        cause = match current.downcast_ref::<std::io::Error>().and_then(std::io::Error::get_ref) {
            Some(wrapped) => Some(wrapped),
            None => current.source(),
        };
    }
    error
}

/// The connections that all web URLs share, with the user and password of one of them.
#[derive(Debug, Clone)]
pub(super) struct WebLogin {
    pool: HttpClient,
    authorization: Option<HeaderValue>,
}

impl WebLogin {
    /// Moves the user and password, if any, out of `url`.
    pub(super) fn take_from(url: &mut Url, pool: HttpClient) -> Self {
        if url.username().is_empty() && url.password().is_none() {
            return Self { pool, authorization: None };
        }
        let login = format!("{}:{}", url.username(), url.password().unwrap_or_default());
        let login = base64::engine::general_purpose::STANDARD.encode(percent_decode_str(&login).collect::<Vec<u8>>());
        let mut authorization = HeaderValue::try_from(format!("Basic {login}")).ok();
        if let Some(value) = &mut authorization {
            value.set_sensitive(true);
        }
        // These fail only for a URL that has no host, and so no user.
        let _ = url.set_username("");
        let _ = url.set_password(None);
        Self { pool, authorization }
    }
}

impl HttpConnector for WebLogin {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait]
impl HttpService for WebLogin {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if let Some(authorization) = &self.authorization {
            request.headers_mut().insert(AUTHORIZATION, authorization.clone());
        }
        self.pool.execute(request).await
    }
}
