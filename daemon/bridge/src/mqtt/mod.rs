//! The MQTT bridge: orders go out to a broker as JSON, and arrivals, changes and outcomes come in.
//!
//! | Module | What it holds |
//! |---|---|
//! | `bridge` | The main loop, between the daemon's orders and the broker's messages |
//! | `forwarder` | The task that passes requests to the daemon, and the answers back |
//! | `topics` | The names of slotd's own topics |
//! | `requests` | Which topic and payload make which request to the daemon |
//! | `integration` | The trait for another program's topics |
//! | `chirpstack`, `frigate` | One integration each |
//! | `broker` | The broker's address, login and TLS settings |
//! | `session` | The task that connects, subscribes and reconnects |
//! | `reconnects` | What the ends of earlier connections suggest about the next |
//! | `connection` | Publishing and acknowledging on one connection |

mod bridge;
mod broker;
mod chirpstack;
mod connection;
mod forwarder;
mod frigate;
mod integration;
mod reconnects;
mod requests;
mod session;
mod topics;

pub use bridge::{Options, run};
pub use broker::{Broker, Tls};
pub use chirpstack::{ApplicationId, ChirpStack};
pub use frigate::Frigate;
pub use integration::Integration;
pub use topics::check_prefix;
