//! Simulations, the bench and the demo's field.
//!
//! This crate is part of the `slotd` binary's insides, and may change in any release.
//!
//! Nothing here parses arguments or prints. An experiment takes plain options, returns its results
//! as data, and tells the caller's [`Progress`](progress::Progress) how far it has got.
//!
//! | Module | Command | Runs on |
//! |---|---|---|
//! | [`generate`] | `simulate generate` | nothing: it only makes problems |
//! | [`compare`] | `simulate compare` | a virtual clock |
//! | [`delays`] | `simulate delays` | a virtual clock |
//! | [`thesis`] | `simulate thesis` | a virtual clock |
//! | [`conformance`] | `plugin test` | a virtual clock |
//! | [`dry_run`] | `try` | a virtual clock, with a daemon's history |
//! | [`mod@bench`] | `bench` | daemons of its own, over gRPC |
//! | [`demo`] | `demo` | the caller's daemon, over gRPC |

pub mod bench;
pub mod compare;
pub mod conformance;
pub mod delays;
pub mod demo;
pub mod dry_run;
pub mod generate;
pub mod planners;
pub mod progress;
pub mod rpc;
pub mod thesis;

mod changes;
