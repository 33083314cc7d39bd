//! slotd's state machine: commands and time in, decisions out.
//!
//! A [`Schedule`] does no I/O, reads no clock, and has no thread or randomness. Its driver
//!
//! 1. tells it the time with [`Schedule::advance`] and hands it [`Command`]s,
//! 2. carries [`Schedule::request`] to a strategy and the reply to [`Schedule::accept`] whenever
//!    it [wants a draft](Schedule::wants_draft),
//! 3. stores the [`Output`] before showing any of it, and
//! 4. sleeps until [`Schedule::next_wake`].
//!
//! Slots are past, committed or draft. The *frontier* is the first slot that is not committed, and
//! the engine keeps it the *lead* ahead of the present.
//!
//! `schedule` and `ledger` hold what all kinds share. [`broadcast`], [`patrol`] and [`delivery`]
//! each hold a problem as a user writes it (`spec`) and its running items, which implement
//! `items::Items`. `mirror` is the state that strategies see, and `tracked` and `row` get each
//! change to the store. `model` and `plan` serve whole plans, which need no schedule.
//!
//! This crate is part of the `slotd` binary's insides. Its API may change in any release.

pub mod broadcast;
pub mod delivery;
pub mod patrol;

mod airtime;
mod availability;
mod breakdown;
mod caps;
mod clock;
mod command;
mod commitment;
mod conflict;
mod event;
mod fault;
mod items;
mod ledger;
mod mirror;
mod model;
mod plan;
mod refusal;
mod row;
mod scene;
mod schedule;
mod service;
mod settings;
mod starvation;
mod tracked;

pub use airtime::DutyUse;
pub use availability::{Blackout, DutyCycle};
pub use breakdown::{Breakdown, Figure};
pub use caps::{MAX_SITES, MAX_WAYPOINTS};
pub use clock::{BootId, Clock, Now, Utc};
pub use command::{Apply, Command, Problem};
pub use commitment::{Commitment, CommitmentId, Order, Outcome};
pub use conflict::Conflict;
pub use event::{Event, EventKind};
pub use fault::{Cause, Fault, read_reply};
pub use ledger::Totals;
pub use mirror::{DraftOptions, Fork};
pub use model::ResolvedProblem;
pub use plan::{CheckedPlan, NamedAssignment, Plan};
pub use refusal::{Code, Refusal};
pub use row::{CorruptRow, Row, RowKey, Table};
pub use scene::{Scene, TimelineEntry};
pub use schedule::{OpenProblem, Output, Schedule, SpentAirtime, Status};
pub use settings::Settings;
pub use starvation::StarvationDetector;
