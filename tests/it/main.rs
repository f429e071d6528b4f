//! All integration tests, in one binary so that there is one link step.

mod by_spectrum;
mod cases;
mod channels;
mod cli;
mod clouds;
mod codecs;
mod convert;
mod cookbook;
mod damage;
mod dialects;
mod export;
#[cfg(unix)]
mod folders;
mod formats;
mod functions;
mod fuzz;
mod guards;
mod index;
mod integers;
mod intensity;
mod join;
mod joining_back;
mod layers;
#[cfg(unix)]
mod manual;
mod massql;
mod options;
mod other_readers;
mod oversize;
mod overwriting;
mod peak_areas;
mod plots;
mod pruning;
mod random_sql;
mod real_data;
mod real_metadata;
mod released;
mod search;
mod sheets;
#[cfg(unix)]
mod signals;
mod slt;
mod sql_text;
mod statements;
mod stores;
mod study;
mod study_index;
mod support;
mod target_lists;
mod traces;
mod uploads;
