//! What every front end calls: a session's builder, the running of a statement, and each question as one call.
//!
//! ```
//! use datafusion_mzpeak::engine::{Engine, Subject};
//! use datafusion_mzpeak::xic::{QuantifyOptions, Target};
//!
//! # #[tokio::main]
//! # async fn main() -> datafusion_mzpeak::Result {
//! let engine = Engine::builder().sources(["examples/simulated.mzpeak"]).build()?;
//! let statement = engine.statement();
//! let mut late = Target::new("late", 582.319);
//! late.expected_time = Some(90.0);
//! let targets = Subject::Given(vec![Target::new("YLYEIAR", 464.2504), late]);
//! let answer = statement.quantify(targets, &QuantifyOptions::default()).await?;
//! assert_eq!(answer.collect().await?[0].num_rows(), 1);
//! assert!(statement.warnings()[0].starts_with("no scan can match 'late'"));
//! # Ok(())
//! # }
//! ```

mod answer;
mod builder;
pub(crate) mod check;
mod drawing;
mod frames;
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
pub use check::CheckReport;
pub use parameters::Parameters;
pub use rows::Rows;
pub use runtime::{PLANNING_STACK_BYTES, runtime};
pub use statement::Statement;

pub use crate::base::statement::StatementContext;
pub use crate::question::Subject;
pub use crate::write::result::{Format, OutputOptions, Written};
