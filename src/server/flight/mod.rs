//! The port of Arrow Flight SQL.
//!
//! `GetFlightInfo` starts a query, and `DoGet` takes its result by a ticket. So a query is planned once, sees one listing,
//! and tells its warnings in its schema. A prepared statement is all in its handle, and the server keeps nothing of it.

mod catalog;
mod door;
mod jobs;
mod messages;
mod prepared;
mod service;
mod tickets;

pub(super) use door::Flight;
