//! How a command ends badly: one plain message and an exit status.

use std::io;

use crate::Error;
use crate::base::error::Result;
use datafusion::arrow::error::ArrowError;
use datafusion::error::DataFusionError;

/// Why a command ended early.
#[derive(Debug)]
pub enum Failure {
    Message(String),
    /// Whoever read the results has had enough.
    ClosedPipe,
    Interrupted,
    /// A signal of this number has asked the program to end.
    Terminated(u8),
    /// The arguments are wrong in a way that their parser cannot tell.
    Arguments(String),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    /// Tells the user, and returns the exit status.
    pub fn report(&self) -> u8 {
        match self {
            Self::ClosedPipe => {}
            Self::Arguments(message) | Self::Message(message) => super::progress::say(&format!("error: {message}")),
            Self::Interrupted | Self::Terminated(_) => super::progress::say("cancelled"),
        }
        self.status()
    }

    pub(super) fn status(&self) -> u8 {
        match self {
            Self::ClosedPipe => 0,
            Self::Message(_) => 1,
            Self::Arguments(_) => 2,
            Self::Interrupted => 130,
            Self::Terminated(signal) => 128 + signal,
        }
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
        if matches!(error, Error::ClosedPipe) { Self::ClosedPipe } else { Self::Message(error.to_string()) }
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
