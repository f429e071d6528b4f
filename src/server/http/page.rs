//! The page in the browser. Its files are those of `web/page`, which the build script makes part of the program.

use axum::Router;
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::Response;
use axum::routing::get;
use serde_json::json;

use super::response::json_response;

/// Each with its path below `web/page`.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/page.rs"));
const RECIPES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/recipes.rs"));

/// Only its own files run, only the server is asked, and no text can become markup. Pictures are made in the page.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' blob: data:; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; \
                      trusted-types 'none'";

/// Whether `path` is that of one of its files. They hold nothing of the study, and a browser sends no token for them.
pub(super) fn has_file(path: &str) -> bool {
    path == "/" || path.strip_prefix("/page/").is_some_and(|path| FILES.iter().any(|(own, _)| *own == path))
}

pub(super) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let mut routes = Router::new().route("/api/recipes", get(recipes));
    for &(name, content) in FILES {
        let path = if name == "index.html" { "/".to_owned() } else { format!("/page/{name}") };
        let headers = [(CONTENT_TYPE, content_type(name)), (CONTENT_SECURITY_POLICY, POLICY)];
        routes = routes.route(&path, get(async move || (headers, content)));
    }
    routes
}

fn content_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    }
}

async fn recipes() -> Response {
    let recipes = RECIPES.iter().map(|(file, sql)| json!({ "name": file.trim_end_matches(".sql"), "sql": sql }));
    json_response(axum::http::StatusCode::OK, &recipes.collect())
}
