//! What every front end calls: a session's builder, the running of a statement, and each question as one call.
//!
//! ```
//! use datafusion_mzpeak::engine::{Engine, Subject};
//! use datafusion_mzpeak::xic::{Polarity, QuantifyOptions, Target};
//!
//! # #[tokio::main]
//! # async fn main() -> datafusion_mzpeak::Result {
//! let engine = Engine::builder().sources(["examples/simulated.mzpeak"]).build()?;
//! let statement = engine.statement();
//! let mut anion = Target::new("anion", 462.2358);
//! anion.polarity = Some(Polarity::Negative);
//! let targets = Subject::Given(vec![Target::new("cation", 464.2504), anion]);
//! let answer = statement.quantify(targets, &QuantifyOptions::default()).await?;
//! assert_eq!(answer.collect().await?[0].num_rows(), 1);
//! assert_eq!(statement.warnings(), ["no scan can match 'anion': the scans are of the other polarity"]);
//! # Ok(())
//! # }
//! ```

mod answer;
mod builder;
mod cache;
pub(crate) mod check;
mod completion;
mod drawing;
mod frames;
#[cfg(feature = "server")]
pub(crate) mod hosting;
mod info;
mod parameters;
pub(crate) mod planning;
mod progress;
mod questions;
mod rows;
mod runtime;
pub mod spectra;
mod statement;
pub(crate) mod targets;
pub mod xic;

pub use answer::Answer;
pub use builder::{Engine, EngineBuilder};
pub use cache::CacheReport;
pub use check::CheckReport;
pub use parameters::Parameters;
pub use rows::Rows;
pub use runtime::{PLANNING_STACK_BYTES, runtime};
pub use statement::Statement;

pub use crate::base::statement::StatementContext;
pub use crate::question::Subject;
pub use crate::write::result::{Format, OutputOptions, Written};
