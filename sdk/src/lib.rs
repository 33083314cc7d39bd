//! What a slotd strategy needs: the three problems, their checkers, one trait and one macro.
//!
//! Implement [`Strategy`] for a kind of problem ([`broadcast`], [`patrol`] or [`delivery`]), name
//! the type in [`export!`], and build the crate as a `cdylib`.
//!
//! Each kind has the same five types:
//!
//! | Type | Meaning |
//! |---|---|
//! | `Problem` | the whole task, with every id resolved to an index |
//! | `Plan` | an answer to a `Problem`, judged by the kind's `value` |
//! | `Live` | a running schedule: its problem, ages, positions and promises |
//! | `Change` | one step from a `Live` to the next |
//! | `Draft` | an answer to a `Live`: what to do in the slots that are still open |
//!
//! The *host* is the daemon, or `slotd plan`. It checks every plan and draft before it uses one.
//!
//! This crate's public names are stable. A name that has a plainer successor stays as a deprecated
//! alias. Types that may gain fields or variants are `non_exhaustive`, so that a strategy
//! keeps compiling.

#![warn(missing_docs)]

pub mod abi;
pub mod broadcast;
pub mod delivery;
pub mod patrol;

mod about;
mod budget;
mod calendar;
mod cycle;
mod decline;
mod duty;
mod gaps;
mod kind;
mod rehearsal;
mod released;
mod rows;
mod score;
mod span;
mod strategy;
mod units;
mod violation;

pub use about::{About, Feature, Param, ParamError, Params};
pub use budget::{Budget, Meter};
pub use cycle::CycleLengths;
pub use decline::Decline;
pub use duty::Duty;
pub use gaps::Gaps;
pub use kind::{Kind, KindName};
pub use rows::Rows;
pub use score::{above, best};
pub use span::Span;
pub use strategy::{Call, Solution, Strategy, Task};
pub use units::{LONGEST_CYCLE, Slot};
pub use violation::Violation;

#[allow(deprecated)]
pub use released::Lengths;
