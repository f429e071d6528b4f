//! Follows an S3 bucket to its region. S3 names that in a header of its refusal, and gives no
//! address to go to: the request must be addressed and signed again.

use std::sync::OnceLock;

use object_store::aws::{AwsAuthorizer, AwsCredentialProvider};
use object_store::client::{HttpClient, HttpError, HttpErrorKind, HttpRequest, HttpResponse};

pub(super) const AUTHORIZATION: &str = "authorization";

const PAYLOAD_HASH: &str = "x-amz-content-sha256";

/// What is known about the region of one bucket.
#[derive(Debug, Default)]
pub(crate) struct BucketRegion {
    credentials: OnceLock<AwsCredentialProvider>,
    found: OnceLock<Redirect>,
}

/// What a store has said about a bucket's region.
#[derive(Debug)]
struct Redirect {
    /// The host that named the region. Requests to others are for credentials.
    from: Option<String>,
    region: String,
}

impl BucketRegion {
    pub(crate) fn sign_with(&self, credentials: &AwsCredentialProvider) {
        self.credentials.get_or_init(|| credentials.clone());
    }

    pub(super) async fn send(&self, client: &HttpClient, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let host = request.uri().authority().map(ToString::to_string);
        let redirect = match self.found.get() {
            Some(redirect) if redirect.from == host => redirect,
            Some(_) => return client.execute(request).await,
            None => {
                let response = client.execute(request.clone()).await?;
                let Some(region) = other_region(&response) else { return Ok(response) };
                self.found.get_or_init(|| Redirect { from: host, region })
            }
        };
        client.execute(self.readdress(request, &redirect.region).await?).await
    }

    async fn readdress(&self, mut request: HttpRequest, region: &str) -> Result<HttpRequest, HttpError> {
        if let Some(host) = request.uri().host()
            && let Some(regional) = regional_host(host, region)
        {
            *request.uri_mut() = request.uri().to_string().replacen(host, &regional, 1).parse().map_err(failure)?;
        }
        let was_signed = request.headers_mut().remove(AUTHORIZATION).is_some();
        if was_signed && let Some(credentials) = self.credentials.get() {
            let credential = credentials.get_credential().await.map_err(failure)?;
            let digest = request.headers().get(PAYLOAD_HASH).and_then(|hash| from_hex(hash.to_str().ok()?));
            let signer = AwsAuthorizer::new(&credential, "s3", region).with_sign_payload(digest.is_some());
            signer.authorize(&mut request, digest.as_deref());
        }
        Ok(request)
    }
}

fn failure(error: impl std::error::Error + Send + Sync + 'static) -> HttpError {
    HttpError::new(HttpErrorKind::Unknown, error)
}

/// The region that a refusal names: 301 for the wrong address, 400 for the wrong signature.
fn other_region(response: &HttpResponse) -> Option<String> {
    if !matches!(response.status().as_u16(), 301 | 307 | 400) {
        return None;
    }
    let region = response.headers().get("x-amz-bucket-region")?.to_str().ok()?;
    let is_name = !region.is_empty() && region.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
    is_name.then(|| region.to_owned())
}

/// Amazon's host for `region`. Any other server keeps its address.
fn regional_host(host: &str, region: &str) -> Option<String> {
    let labels: Vec<&str> = host.strip_suffix(".amazonaws.com")?.split('.').collect();
    let service = labels.iter().rposition(|label| matches!(*label, "s3" | "s3-fips" | "dualstack"))?;
    Some(format!("{}.{region}.amazonaws.com", labels[..=service].join(".")))
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok()).collect()
}
