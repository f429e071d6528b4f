//! How a command ends badly: one plain message and an exit status.

use std::io;

use crate::Error;
use crate::error::Result;
use datafusion::arrow::error::ArrowError;
use datafusion::error::DataFusionError;
use parquet::errors::ParquetError;

pub const INTERRUPTED: u8 = 130;

/// Why a command ended early.
#[derive(Debug)]
pub enum Failure {
    Message(String),
    /// Whoever read the results has had enough.
    ClosedPipe,
    /// The terminal shows no more rows than have come.
    EnoughRows,
    Interrupted,
    /// The arguments are wrong in a way that their parser cannot tell.
    Arguments(String),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    /// Tells the user, and returns the exit status.
    pub fn report(&self) -> u8 {
        let (message, status) = match self {
            Self::ClosedPipe | Self::EnoughRows => return 0,
            Self::Arguments(message) => (format!("error: {message}"), 2),
            Self::Interrupted => ("cancelled".to_owned(), INTERRUPTED),
            Self::Message(message) => (format!("error: {message}"), 1),
        };
        super::progress::say(&message);
        status
    }

    /// Names the file that a failure to write concerns.
    pub fn in_file(self, file: impl std::fmt::Display) -> Self {
        match self {
            Self::Message(message) => Self::Message(format!("{file}: {message}")),
            other => other,
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe { Self::ClosedPipe } else { Self::Message(error.to_string()) }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Message(error.to_string())
    }
}

impl From<DataFusionError> for Failure {
    fn from(error: DataFusionError) -> Self {
        Error::from(error).into()
    }
}

impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Self {
        Self::Message(error.to_string())
    }
}

impl From<ParquetError> for Failure {
    fn from(error: ParquetError) -> Self {
        Self::Message(error.to_string())
    }
}
