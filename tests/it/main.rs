//! All integration tests, in one binary so that there is one link step.

mod cli;
mod codecs;
mod convert;
mod cookbook;
mod damage;
mod dialects;
mod functions;
mod fuzz;
mod index;
mod join;
mod pruning;
mod real_data;
mod sheets;
mod slt;
mod stores;
mod study;
mod support;
