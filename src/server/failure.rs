//! Why a request fails, and how each protocol says so.

use std::sync::Arc;

use axum::http::StatusCode;
use datafusion::error::DataFusionError;
use tokio::task::JoinError;
use tonic::{Code, Status};

use crate::base::error::Error;

/// What DataFusion advises to raise when its temporary files are too large.
const SPILL_SETTING: &str = "datafusion.runtime.max_temp_directory_size";

#[derive(Debug, Clone)]
pub(super) struct Failure {
    pub(super) kind: Kind,
    /// The command line's, where that could fail alike.
    pub(super) message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Invalid,
    Unauthenticated,
    Forbidden,
    NotFound,
    TooLarge,
    /// A file, a client's table or a value is not what it should be.
    Unreadable,
    Changed,
    OutOfMemory,
    OutOfTime,
    Busy,
    Cancelled,
    /// The client has gone.
    Left,
    /// Its place was needed, and its client did not read.
    SlowReader,
    Store,
    Internal,
}

impl Kind {
    pub(super) fn because(self, message: impl Into<String>) -> Failure {
        // It may quote a whole request, and is kept after its query.
        Failure { kind: self, message: shortened(message.into(), 16 << 10) }
    }

    /// Its word in the log and the metrics, and its statuses.
    fn facts(self) -> (&'static str, StatusCode, Code) {
        match self {
            Self::Invalid => ("invalid", StatusCode::BAD_REQUEST, Code::InvalidArgument),
            Self::Unauthenticated => ("unauthenticated", StatusCode::UNAUTHORIZED, Code::Unauthenticated),
            Self::Forbidden => ("forbidden", StatusCode::FORBIDDEN, Code::PermissionDenied),
            Self::NotFound => ("not_found", StatusCode::NOT_FOUND, Code::NotFound),
            Self::TooLarge => ("too_large", StatusCode::PAYLOAD_TOO_LARGE, Code::ResourceExhausted),
            Self::Unreadable => ("unreadable", StatusCode::UNPROCESSABLE_ENTITY, Code::InvalidArgument),
            Self::Changed => ("changed", StatusCode::CONFLICT, Code::Aborted),
            Self::OutOfMemory => ("out_of_memory", StatusCode::UNPROCESSABLE_ENTITY, Code::ResourceExhausted),
            Self::OutOfTime => ("out_of_time", StatusCode::GATEWAY_TIMEOUT, Code::DeadlineExceeded),
            Self::Busy => ("busy", StatusCode::SERVICE_UNAVAILABLE, Code::Unavailable),
            Self::Cancelled => ("cancelled", StatusCode::CONFLICT, Code::Cancelled),
            Self::Left => ("left", StatusCode::CONFLICT, Code::Cancelled),
            Self::SlowReader => ("slow_reader", StatusCode::SERVICE_UNAVAILABLE, Code::Aborted),
            Self::Store => ("store", StatusCode::BAD_GATEWAY, Code::Unavailable),
            Self::Internal => ("internal", StatusCode::INTERNAL_SERVER_ERROR, Code::Internal),
        }
    }

    pub(super) fn word(self) -> &'static str {
        self.facts().0
    }

    pub(super) fn status(self) -> StatusCode {
        self.facts().1
    }

    fn of(error: &Error) -> Self {
        match error {
            Error::At { cause, .. } => Self::of(cause),
            Error::Usage(_) => Self::Invalid,
            Error::Forbidden(_) => Self::Forbidden,
            Error::NotFound(_) => Self::NotFound,
            Error::Codec(_) | Error::Content(_) => Self::Unreadable,
            Error::Changed => Self::Changed,
            Error::Store(_) => Self::Store,
            Error::Cancelled | Error::ClosedPipe => Self::Cancelled,
            Error::Engine(error) => match error.find_root() {
                DataFusionError::ResourcesExhausted(_) => Self::OutOfMemory,
                // It comes as an error of writing.
                root if root.to_string().contains(SPILL_SETTING) => Self::OutOfMemory,
                DataFusionError::IoError(_) | DataFusionError::ObjectStore(_) => Self::Store,
                DataFusionError::ExecutionJoin(_) => Self::Internal,
                DataFusionError::External(cause) if cause.is::<Arc<JoinError>>() => Self::Internal,
                // DataFusion calls some wrong SQL an internal error, too.
                _ => Self::Invalid,
            },
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Kind::of(&error).because(error.to_string().replace(SPILL_SETTING, "--spill-limit"))
    }
}

impl From<Failure> for Status {
    /// The message travels in a header, which clients limit to 8 KiB, and in which a byte may take three.
    fn from(Failure { kind, message }: Failure) -> Self {
        Self::new(kind.facts().2, shortened(message, 2000))
    }
}

fn shortened(text: String, most_bytes: usize) -> String {
    if text.len() > most_bytes { format!("{}...", &text[..text.floor_char_boundary(most_bytes)]) } else { text }
}
