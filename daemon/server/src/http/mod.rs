//! The HTTP port, for monitors and the dashboard. It only reads.

mod dashboard;
mod guard;
mod metrics;
mod read;
mod scene;
mod server;

pub use self::server::serve;
