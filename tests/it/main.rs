//! All integration tests, in one binary so that there is one link step.

mod cases;
mod cli;
mod clouds;
mod codecs;
mod convert;
mod cookbook;
mod damage;
mod dialects;
mod formats;
mod functions;
mod fuzz;
mod guards;
mod index;
mod join;
mod layers;
mod other_readers;
mod pruning;
mod random_sql;
mod real_data;
mod real_metadata;
mod released;
mod sheets;
mod slt;
mod stores;
mod study;
mod support;
