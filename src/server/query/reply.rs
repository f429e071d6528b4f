//! A query's result, as its connection takes it.

use std::sync::Arc;
use std::time::Duration;

use super::pipe::{Piece, Pipe};
use super::record::Query;
use super::register::Register;
use crate::server::failure::{Failure, Kind};

/// A result of up to this size is whole before its first byte is sent, so its status and its warnings are too.
pub(in crate::server) const STREAMING_BYTES: usize = 4 << 20;

/// Dropping it before its end cancels the query.
pub(in crate::server) struct Reply<T> {
    pub(in crate::server) query: Arc<Query>,
    pub(super) pipe: Arc<Pipe<T>>,
    pub(super) register: Arc<Register>,
}

impl<T: Piece> Reply<T> {
    /// Waits until the result is whole, or must be streamed, or has begun and `patience` is over. Gives its size if it
    /// is whole.
    pub(in crate::server) async fn begin(&self, patience: Option<Duration>) -> Result<Option<usize>, Failure> {
        let beginning = async {
            let _ = tokio::time::timeout(patience.unwrap_or(Duration::MAX), self.pipe.full_or_closed()).await;
            self.pipe.commit().await
        };
        let whole_size = tokio::select! {
            biased;
            Err(failure) = self.query.ended() => return Err(failure),
            whole_size = beginning => whole_size,
        };
        self.end_if_finished();
        Ok(whole_size)
    }

    /// Looks at the next piece, if that is there.
    pub(in crate::server) fn peek<R>(&self, look: impl FnOnce(&T) -> Option<R>) -> Option<R> {
        self.pipe.peek(look)
    }

    /// `None` only after the last piece of a whole result.
    pub(in crate::server) async fn next(&self) -> Result<Option<T>, Failure> {
        let piece = tokio::select! {
            biased;
            ending = self.query.ended() => return ending.map(|()| None),
            piece = self.pipe.pop() => piece,
        };
        self.query.note_taken(piece.as_ref().map_or(0, Piece::size));
        // A connection that knows the size asks for nothing after the last piece.
        self.end_if_finished();
        match piece {
            Some(piece) => Ok(Some(piece)),
            None => self.query.ended().await.map(|()| None),
        }
    }

    pub(in crate::server) fn fail(&self, failure: Failure) -> Failure {
        self.register.end(&self.query, Err(failure.clone()));
        failure
    }

    fn end_if_finished(&self) {
        if self.pipe.is_finished() {
            self.register.end(&self.query, Ok(()));
        }
    }
}

impl<T> Drop for Reply<T> {
    fn drop(&mut self) {
        self.register.end(&self.query, Err(Kind::Left.because("its client has left")));
    }
}
