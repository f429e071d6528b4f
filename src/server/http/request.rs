//! Reads a request for SQL: JSON, or a form with files.

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use axum::body::Body;
use axum::extract::{FromRequest, Multipart, Request};
use axum::http::Uri;
use axum::http::header::{CONTENT_TYPE, EXPECT};
use axum::http::request::Parts;
use bytes::Bytes;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use futures::StreamExt;
use hyper::body::Body as _;
use serde::Deserialize;
use serde_json::Value;
use tokio::time::timeout;

use crate::base::quantities::HumanBytes;
use crate::engine::Parameters;
use crate::engine::hosting::Upload;
use crate::format::decode_text;
use crate::server::failure::{Failure, Kind};
use crate::server::options::Limits;

/// How long the rest of a body that is too large is read and dropped. A client that is cut off while it sends may
/// never see the answer.
const LINGERING: Duration = Duration::from_secs(2);
const MOST_TABLES: usize = 100;

pub(super) struct SqlRequest {
    pub(super) sql: String,
    pub(super) parameters: Parameters,
    pub(super) tables: Vec<Upload>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with sql")]
struct JsonRequest {
    sql: String,
    #[serde(default)]
    params: Value,
    #[serde(default)]
    tables: Option<BTreeMap<String, Value>>,
}

fn invalid(message: impl Into<String>) -> Failure {
    Kind::Invalid.because(message)
}

/// Those after the `?` of a URL, decoded.
pub(super) fn arguments(uri: &Uri) -> impl Iterator<Item = (String, String)> {
    url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()).into_owned()
}

pub(super) fn argument(uri: &Uri, name: &str) -> Option<String> {
    arguments(uri).find(|(own, _)| own == name).map(|(_, value)| value)
}

impl SqlRequest {
    pub(super) async fn read(request: Request, limits: &Limits) -> Result<Self, Failure> {
        let (parts, body) = request.into_parts();
        let late = |_| invalid("the request did not arrive in time");
        let body =
            timeout(limits.time.max(LINGERING * 2), read_body(&parts, body, limits.request)).await.map_err(late)??;
        // `curl -d` calls its JSON a form too, but none of several parts.
        let content_type = parts.headers.get(CONTENT_TYPE).and_then(|own| own.to_str().ok()).unwrap_or_default();
        let request = if content_type.to_ascii_lowercase().starts_with("multipart/") {
            Self::of_form(Request::from_parts(parts, body.into())).await?
        } else {
            Self::of_json(&body)?
        };
        if request.tables.len() > MOST_TABLES {
            return Err(Kind::TooLarge.because(format!("a request may have {MOST_TABLES} tables")));
        }
        Ok(request)
    }

    fn of_json(body: &[u8]) -> Result<Self, Failure> {
        let request: JsonRequest = serde_json::from_str(&decode_text(body))
            .map_err(|error| invalid(format!(r#"the request must be JSON such as {{"sql": "SELECT 1"}}: {error}"#)))?;
        let mut tables = Vec::new();
        for (table, content) in request.tables.unwrap_or_default() {
            let (file_name, content) = match content {
                Value::String(text) => (format!("{table}.csv"), text),
                Value::Array(rows) if !rows.is_empty() && rows.iter().all(Value::is_object) => {
                    (format!("{table}.json"), Value::Array(rows).to_string())
                }
                _ => {
                    return Err(invalid(format!(
                        "the table '{table:.100}' must be CSV, or a list of objects as its rows"
                    )));
                }
            };
            tables.push(Upload { table, file_name, content: content.into() });
        }
        Ok(Self { sql: request.sql, parameters: parameters_in(request.params)?, tables })
    }

    /// Its fields are `sql`, `params` in JSON, and a file for each table.
    async fn of_form(request: Request) -> Result<Self, Failure> {
        let unreadable = |cause: String| invalid(format!("the form cannot be read: {cause}"));
        let mut form = Multipart::from_request(request, &()).await.map_err(|error| unreadable(error.body_text()))?;
        let (mut sql, mut params, mut tables) = (None, Value::Null, Vec::<Upload>::new());
        let mut names = HashSet::new();
        while let Some(field) = form.next_field().await.map_err(|error| unreadable(error.body_text()))? {
            let (name, file_name) = (field.name().unwrap_or_default().to_owned(), field.file_name().map(str::to_owned));
            let content = field.bytes().await.map_err(|error| unreadable(error.body_text()))?;
            if !names.insert(name.to_lowercase()) {
                return Err(invalid(format!("the form has '{name:.100}' twice")));
            }
            match (name.as_str(), file_name) {
                ("sql", _) => sql = Some(decode_text(&content).into_owned()),
                ("params", _) => {
                    params = serde_json::from_str(&decode_text(&content))
                        .map_err(|error| invalid(format!("params must be JSON: {error}")))?;
                }
                (_, Some(file_name)) => tables.push(Upload { table: name, file_name, content }),
                (_, None) => {
                    return Err(invalid(format!("the field '{name:.100}' is neither sql, params nor a table's file")));
                }
            }
        }
        let sql = sql.ok_or_else(|| invalid("the form needs a field sql"))?;
        Ok(Self { sql, parameters: parameters_in(params)?, tables })
    }
}

async fn read_body(parts: &Parts, body: Body, limit: usize) -> Result<Bytes, Failure> {
    let too_large =
        || Kind::TooLarge.because(format!("a request may take {} (--max-request-size)", HumanBytes(limit as u64)));
    let is_announced = body.size_hint().lower() > limit as u64;
    if is_announced && parts.headers.contains_key(EXPECT) {
        return Err(too_large());
    }
    let (mut pieces, mut bytes) = (body.into_data_stream(), Vec::new());
    while !is_announced && bytes.len() <= limit {
        match pieces.next().await {
            Some(piece) => bytes.extend_from_slice(&piece.map_err(|_| invalid("the request is cut short"))?),
            None => return Ok(bytes.into()),
        }
    }
    let _ = timeout(LINGERING, async { while let Some(Ok(_)) = pieces.next().await {} }).await;
    Err(too_large())
}

/// An object binds names, and a list `$1`, `$2` and so on.
fn parameters_in(params: Value) -> Result<Parameters, Failure> {
    let named: Vec<(String, Value)> = match params {
        Value::Null => Vec::new(),
        Value::Object(values) => values.into_iter().collect(),
        Value::Array(values) => values.into_iter().zip(1..).map(|(value, place)| (format!("{place}"), value)).collect(),
        _ => return Err(invalid("params must be an object or a list")),
    };
    let mut parameters = Parameters::default();
    for (name, value) in named {
        let unfit =
            || invalid(format!("${name:.100} must be a number, text, true, false, null, or a list of one kind"));
        parameters.set(&name, scalar_of(&value).ok_or_else(unfit)?);
    }
    Ok(parameters)
}

fn scalar_of(value: &Value) -> Option<ScalarValue> {
    match value {
        Value::Null => Some(ScalarValue::Null),
        Value::Bool(flag) => Some((*flag).into()),
        Value::Number(number) => number.as_i64().map(Into::into).or_else(|| number.as_f64().map(Into::into)),
        Value::String(text) => Some(text.as_str().into()),
        Value::Array(items) => list_of(items),
        Value::Object(_) => None,
    }
}

fn list_of(items: &[Value]) -> Option<ScalarValue> {
    let all = |is: fn(&Value) -> bool| items.iter().all(|item| item.is_null() || is(item));
    let ty = match items {
        _ if all(Value::is_i64) => DataType::Int64,
        _ if all(Value::is_number) => DataType::Float64,
        _ if all(Value::is_string) => DataType::Utf8,
        _ if all(Value::is_boolean) => DataType::Boolean,
        _ => return None,
    };
    let items: Vec<_> = items.iter().map(|item| scalar_of(item)?.cast_to(&ty).ok()).collect::<Option<_>>()?;
    Some(ScalarValue::List(ScalarValue::new_list_nullable(&items, &ty)))
}
