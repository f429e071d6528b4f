//! A view may name itself in the arguments of its question, since those are read only when it is asked.

use crate::base::error::{Result, bad_usage};

tokio::task_local! {
    /// The faults to report for what is being read, from the outside in.
    static UNDER_WAY: Vec<String>;
}

/// Does `work`, or fails with `fault` if it is itself part of work that was given the same.
pub(super) async fn unless_circular<T>(fault: String, work: impl Future<Output = Result<T>>) -> Result<T> {
    let mut under_way = UNDER_WAY.try_with(Vec::clone).unwrap_or_default();
    if under_way.contains(&fault) {
        bad_usage!("{fault}");
    }
    under_way.push(fault);
    UNDER_WAY.scope(under_way, work).await
}
