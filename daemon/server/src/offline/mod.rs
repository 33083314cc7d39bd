//! Planning without a daemon, with the same engine, plugins and checker.
//!
//! A [`Planner`] makes one plan for a whole problem. A [`Run`] drives a schedule through time on a
//! virtual clock, and a [`Recording`] feeds such a run with the events of a live schedule. There is
//! no fallback strategy here: a strategy that fails is an error.

mod items;
mod online;
mod planner;
mod pool;
mod replay;
mod run;

pub use self::planner::{PlanError, Planner};
pub use self::pool::Pool;
pub use self::replay::{Recording, Replayed, total};
pub use self::run::Run;
