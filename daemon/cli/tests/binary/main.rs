//! The real binary: its commands, and its daemon over gRPC on loopback.

mod api;
mod commands;
mod faults;
mod harness;
mod history;
mod live;
mod offline;
mod restart;
mod search;
mod simulate;
mod swap;
