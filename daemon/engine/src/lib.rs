//! slotd's state machine: commands and time in, decisions out.
//!
//! A [`Schedule`] does no I/O, reads no clock, and has no thread or randomness. Its driver
//!
//! 1. tells it the time with [`Schedule::advance`] and hands it [`Command`]s,
//! 2. carries [`Schedule::request`] to a strategy and the reply to [`Schedule::accept`] whenever
//!    it [wants a draft](Schedule::wants_draft),
//! 3. stores the [`Output`] before showing any of it, and
//! 4. sleeps until [`Schedule::next_wake`].

pub mod broadcast;
pub mod delivery;
pub mod patrol;

mod airtime;
mod availability;
mod breakdown;
mod clock;
mod command;
mod commitment;
mod conflict;
mod event;
mod fault;
mod field;
mod ledger;
mod limits;
mod mirror;
mod model;
mod refusal;
mod row;
mod scene;
mod schedule;
mod service;
mod settings;
mod starvation;

pub use airtime::DutyUse;
pub use availability::{Blackout, DutyCycle};
pub use breakdown::{Breakdown, Figure};
pub use clock::{Clock, Now, Utc};
pub use command::{Apply, Command, Problem};
pub use commitment::{Commitment, CommitmentId, Order, Outcome};
pub use conflict::Conflict;
pub use event::{Event, EventKind};
pub use fault::{Cause, Fault, read_reply};
pub use ledger::Totals;
pub use limits::{MOST_SITES, MOST_WAYPOINTS};
pub use mirror::{DraftOptions, Fork};
pub use model::{CheckedPlan, NamedAssignment, Plan, ResolvedProblem};
pub use refusal::{Code, Refusal};
pub use row::{CorruptRow, Row, RowKey, Table};
pub use scene::{Scene, TimelineEntry};
pub use schedule::{OpenProblem, Output, Schedule, Status};
pub use settings::Settings;
pub use starvation::StarvationDetector;
