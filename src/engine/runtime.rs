//! The threads and stacks that statements need.

/// The stack on which the longest chains of operators and of tables that are allowed can be planned.
pub const PLANNING_STACK_BYTES: usize = 128 << 20;

/// Threads that can work out the longest chain of terms that is allowed.
pub fn runtime(threads: usize) -> std::io::Result<tokio::runtime::Runtime> {
    const STACK_BYTES: usize = 8 << 20;
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads)
        .thread_stack_size(STACK_BYTES)
        .enable_all()
        .build()
}
