//! `mzpeak-sql serve`. `tests/clients_check.py` has other people's clients, TLS and signals.

mod flight;
mod freshness;
mod guards;
mod http;
mod limits;
mod page;
mod proxi;
