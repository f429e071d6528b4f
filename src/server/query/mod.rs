//! A query's life on the server, whatever its protocol.
//!
//! The `register` admits it, or refuses. Its job waits for a turn, runs on a `worker` thread, and sends its result into a
//! `pipe`, from which the connection takes its `reply`. While the pipe is full, the job gives up its turn. The `record`
//! holds all that is known of it, and its one ending.

mod pipe;
mod queries;
mod record;
mod register;
mod reply;
mod threads;
mod worker;

pub(super) use pipe::Piece;
pub(super) use queries::Queries;
pub(super) use record::{Caller, Query, Report};
pub(super) use reply::{Reply, STREAMING_BYTES};
pub(super) use threads::Threads;
pub(super) use worker::Outbox;
