//! The one error type. A message reads from the outside in: source, member, spectrum, cause.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use datafusion::arrow::error::ArrowError;
use datafusion::error::DataFusionError;

use super::plain_errors::plain_words;

use parquet::errors::ParquetError;

use crate::codec::CodecError;

/// Why reading, writing or querying failed.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A payload does not decode, or values do not encode.
    #[error(transparent)]
    Codec(#[from] CodecError),
    /// The content of a file is damaged, foreign, too large or of a kind that cannot be read.
    #[error("{0}")]
    Content(String),
    /// Nothing is stored at a location.
    #[error("{0}")]
    NotFound(String),
    /// An object was replaced or removed while it was being read.
    #[error("it changed while it was being read; run the query again")]
    Changed,
    /// A disk or a store failed or refused.
    #[error("{0}")]
    Store(String),
    /// An argument or an option is wrong.
    #[error("{0}")]
    Usage(String),
    /// A server does not let its clients do that.
    #[error("{0}")]
    Forbidden(String),
    /// The statement was cancelled.
    #[error("the statement was cancelled")]
    Cancelled,
    /// Whoever read the result from a pipe has left.
    #[error("its reader has left")]
    ClosedPipe,
    /// DataFusion failed.
    #[error(transparent)]
    Engine(Arc<DataFusionError>),
    /// Another error, with the source, member, spectrum or function where it happened.
    #[error("{place}: {cause}")]
    At {
        /// Where it happened.
        place: String,
        /// What happened.
        cause: Box<Error>,
    },
}

/// A result with this crate's [`Error`].
pub type Result<T = (), E = Error> = std::result::Result<T, E>;

impl Error {
    /// The error without the places around it.
    pub fn cause(&self) -> &Self {
        match self {
            Self::At { cause, .. } => cause.cause(),
            other => other,
        }
    }

    /// Whether a read was just dropped as its statement or the program ended, which says nothing about its file.
    pub(crate) fn is_cancellation(&self) -> bool {
        match self.cause() {
            Self::Engine(engine) => matches!(&**engine, DataFusionError::ExecutionJoin(task) if task.is_cancelled()),
            other => matches!(other, Self::Cancelled),
        }
    }

    pub(crate) fn at(self, place: impl Display) -> Self {
        Self::At { place: place.to_string(), cause: Box::new(self) }
    }
}

/// Why DataFusion could make no join of a subquery.
pub(crate) const UNSUPPORTED_SUBQUERY: &str = "this subquery is not supported; write it as a join. EXISTS, IN, ANY and ALL \
    work in WHERE and HAVING. A subquery can refer to the query around it in its own WHERE, and only by = if it aggregates or groups rows";

/// Returns early with a formatted [`Error::Content`].
macro_rules! bad_content {
    ($($message:tt)*) => {
        return Err($crate::base::error::Error::Content(format!($($message)*)))
    };
}
pub(crate) use bad_content;

/// Returns early with a formatted [`Error::Usage`].
macro_rules! bad_usage {
    ($($message:tt)*) => {
        return Err($crate::base::error::Error::Usage(format!($($message)*)).into())
    };
}
pub(crate) use bad_usage;

/// Adds a place to the error of a result.
pub(crate) trait At<T> {
    fn at(self, place: impl Display) -> Result<T>;
}

impl<T, E: Into<Error>> At<T> for Result<T, E> {
    fn at(self, place: impl Display) -> Result<T> {
        self.map_err(|error| error.into().at(place))
    }
}

thread_local! {
    static GUARDED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Runs another crate's parser, which may panic on damaged bytes, and makes that an error.
pub(crate) fn guard<T>(parse: impl FnOnce() -> Result<T>) -> Result<T> {
    let outer = GUARDED.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(parse));
    GUARDED.set(outer);
    outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        bad_content!("it is damaged ({})", text.and_then(|text| text.lines().next()).unwrap_or("its parser gave up"))
    })
}

/// Keeps the panic hook quiet about panics in dependencies that this crate turns into errors.
///
/// Programs may call this once at start-up. Every other panic is reported as before.
pub fn silence_handled_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !GUARDED.get() {
            report(panic);
        }
    }));
}

impl From<Error> for DataFusionError {
    fn from(error: Error) -> Self {
        match error {
            Error::Engine(engine) => Self::Shared(engine),
            other => Self::External(Box::new(other)),
        }
    }
}

impl From<DataFusionError> for Error {
    fn from(error: DataFusionError) -> Self {
        let ours = std::iter::successors(Some(&error as &(dyn std::error::Error + 'static)), |error| error.source())
            .find_map(|error| error.downcast_ref::<Self>().cloned());
        // DataFusion buries a function's own word on a wrong argument in a list of signatures.
        let wrong_argument = || {
            let text = error.to_string();
            let (_, rest) = text.split_once("coercion failed with: Error during planning: ")?;
            Some(Self::Usage(rest.split_once(". No function matches")?.0.to_owned()))
        };
        // It shows a subquery that it could not plan as its own data structures.
        let unplanned_subquery = || {
            let text = error.to_string();
            let (_, rest) = text.split_once("Physical plan does not support ")?;
            let rest = rest.trim_start_matches("logical expression ");
            let kinds = ["Exists", "InSubquery", "ScalarSubquery", "OuterReferenceColumn", "undecorrelated"];
            kinds.iter().any(|kind| rest.starts_with(kind)).then(|| Self::Usage(UNSUPPORTED_SUBQUERY.to_owned()))
        };
        ours.or_else(wrong_argument)
            .or_else(unplanned_subquery)
            .or_else(|| plain_words(&error).map(Self::Usage))
            .unwrap_or_else(|| Self::Engine(Arc::new(error)))
    }
}

impl From<ParquetError> for Error {
    fn from(error: ParquetError) -> Self {
        match error {
            ParquetError::External(inner) if inner.is::<Self>() || inner.is::<std::io::Error>() => {
                inner.downcast::<Self>().map_or_else(|io| Self::Store(io.to_string()), |ours| *ours)
            }
            other => Self::Content(format!("it is damaged or no valid Parquet ({other})")),
        }
    }
}

impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Self {
        Self::Content(format!("it is damaged or holds an unexpected type ({error})"))
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Store(error.to_string())
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        DataFusionError::ExecutionJoin(Box::new(error)).into()
    }
}
