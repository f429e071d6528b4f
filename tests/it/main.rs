//! All integration tests, in one binary so that there is one link step.

mod areas;
mod by_spectrum;
mod cache;
mod cases;
mod centroids;
mod channels;
mod cli;
mod clouds;
mod codecs;
mod convert;
mod convert_folders;
mod cookbook;
mod damage;
mod dialects;
mod duckdb_sql;
mod export;
#[cfg(unix)]
mod folders;
mod formats;
mod functions;
mod fuzz;
mod guards;
mod identifications;
mod index;
mod integers;
mod intensity;
mod join;
mod join_by_spectrum;
mod joining_back;
mod layers;
#[cfg(unix)]
mod libraries;
mod manual;
mod many_chunks;
mod massql;
mod netcdf_mzmlb;
mod options;
mod other_readers;
mod other_sources;
mod oversize;
mod overwriting;
mod plots;
mod pruning;
mod random_sql;
mod real_data;
mod real_metadata;
mod released;
mod search;
#[cfg(feature = "server")]
mod server;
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
mod table_files;
mod target_lists;
mod timstof;
mod traces;
mod uploads;
