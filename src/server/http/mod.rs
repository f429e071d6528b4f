//! The HTTP port. `openapi.json` describes its routes.

mod door;
mod page;
mod proxi;
mod request;
mod response;
mod routes;
mod sql;
mod usi;

pub(super) use door::Http;
