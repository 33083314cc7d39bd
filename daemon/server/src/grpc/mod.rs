//! The gRPC API.
//!
//! `server` serves the services, each of which has a file named for it. Every call first passes
//! `guard`. A handler then either reads a schedule through `api`, or changes one through `change`.

mod api;
mod broadcast;
mod change;
mod delivery;
mod device;
mod echo;
mod event;
mod guard;
mod page;
mod patrol;
mod schedule;
mod server;
mod station;
mod status;
mod stream;
mod subscriptions;

pub use self::echo::serve_echo;
pub use self::server::serve;
