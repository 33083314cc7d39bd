//! What every bridge needs of the daemon: each order once and at its time, and a way to answer.
//!
//! ```text
//! daemon --> Session --> OrderQueue --> OrderStream::next --> the bridge
//! daemon <-- Session <------------------------- Outbox <----- the bridge
//! ```
//!
//! The session is a task of its own, which reconnects and resumes. The queue lives on the bridge's
//! side of it, so orders that are already committed go out on time while the daemon is away.

pub mod outbox;
pub mod snapshot;
pub mod stream;

mod queue;
mod retry;
mod session;
