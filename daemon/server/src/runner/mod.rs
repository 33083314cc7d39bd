//! Runs one schedule on a thread of its own, so that a slow strategy holds up no other schedule.
//!
//! | File | Job |
//! |---|---|
//! | `message` | what the thread can be sent |
//! | `thread` | the [`Runner`]'s loop: sleep, take messages, catch up with the clock, store |
//! | `driver` | the part of that loop that needs no real clock, worker or disk |
//! | `environment` | the real ones, and the [`View`] that a read gets |
//! | `drafter`, `trial` | which strategy drafts, its fallback, and how a new one takes over |
//! | `unsynced` | commitments that are on their way to the disk |
//! | `health`, `history`, `quality_meter` | what operators are shown |
//! | `cpu_share` | the pace of background work |

mod cpu_share;
mod drafter;
mod driver;
mod environment;
mod health;
mod history;
mod message;
mod quality_meter;
mod thread;
mod trial;
mod unsynced;

pub use self::cpu_share::BackgroundCpu;
pub use self::driver::{Driver, Environment, Responder};
pub use self::environment::View;
pub use self::health::{ScheduleHealth, histogram};
pub use self::history::PastCommitment;
pub use self::message::{ChangeRequest, ItemRequest, Message};
pub use self::thread::Runner;
pub use self::trial::trial;
