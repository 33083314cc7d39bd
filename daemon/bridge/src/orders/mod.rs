//! What every bridge needs of the daemon: each order once and at its time, and a way to answer.
//!
//! ```text
//! daemon --> Session --> OrderQueue --> OrderStream::next --> the bridge
//! daemon <-- Session <------------------------- Outbox <----- the bridge
//! ```
//!
//! The session is a task of its own, which reconnects and resumes. The queue lives on the bridge's
//! side of it, so orders that are already committed go out on time while the daemon is away. Their
//! time is told by `clock`, in slots, and never by this machine's time of day.

pub mod outbox;
pub mod snapshot;
pub mod stream;

mod clock;
mod in_flight;
mod queue;
mod retry;
mod session;
