//! The log. A thread of its own writes it, so that a pipe that nobody reads stops no query.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use tokio::sync::oneshot;

use super::token::Token;
use crate::base::error::Result;

const MOST_PENDING_LINES: usize = 4096;

enum Message {
    Line(String),
    /// Is answered when all before it is written.
    Flush(oneshot::Sender<()>),
}

pub(super) struct Log {
    messages: SyncSender<Message>,
    token: Token,
    pub(super) lost_lines: AtomicU64,
}

impl Log {
    pub(super) fn start(write: Arc<dyn Fn(&str) + Send + Sync>, token: Token) -> Result<Self> {
        let (messages, pending) = sync_channel(MOST_PENDING_LINES);
        std::thread::Builder::new().name("mzpeak-log".to_owned()).spawn(move || {
            for message in pending {
                match message {
                    Message::Line(line) => write(&line),
                    Message::Flush(done) => drop(done.send(())),
                }
            }
        })?;
        Ok(Self { messages, token, lost_lines: AtomicU64::new(0) })
    }

    pub(super) fn line(&self, line: &str) {
        let time = chrono::Utc::now().format("%Y-%m-%dT%H:%M:%S%.3fZ");
        if self.messages.try_send(Message::Line(format!("{time} {}", self.token.hidden_in(line)))).is_err() {
            self.lost_lines.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// The start of a client's text, in quotes and on one line.
    pub(super) fn quoted(&self, text: &str) -> String {
        const MOST_LETTERS: usize = 300;
        let start: String = self.token.hidden_in(text).chars().take(4 * MOST_LETTERS).collect();
        let line = start.split_whitespace().collect::<Vec<_>>().join(" ");
        serde_json::Value::from(line.chars().take(MOST_LETTERS).collect::<String>()).to_string()
    }

    pub(super) async fn flush(&self) {
        let (done, is_done) = oneshot::channel();
        let _ = self.messages.try_send(Message::Flush(done));
        let _ = tokio::time::timeout(Duration::from_secs(1), is_done).await;
    }
}
