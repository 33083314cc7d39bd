//! The real binary: its commands, and its daemon over gRPC on loopback.

mod access;
mod api;
mod backup;
mod bridge;
mod causes;
mod commands;
mod durability;
mod everyday;
mod explain;
mod faults;
mod harness;
mod history;
mod input;
mod limited;
mod limits;
mod live;
mod monitor;
mod offline;
mod plugin;
mod replay;
mod resources;
mod restart;
mod search;
mod simulate;
mod swap;
mod tls;
