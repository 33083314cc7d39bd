//! Bridges: gRPC clients that carry a schedule's orders to real devices, and their outcomes back.
//!
//! This crate is part of the `slotd` binary's insides, and may change in any release.
//!
//! An *order* is a commitment as a device sees it: a page to send, a move or a look to make, or a
//! download to serve. A bridge translates orders and does not decide. What to send, when to retry
//! and who covers for a dead device are up to the daemon.
//!
//! # Layout
//!
//! Each layer imports only the layers above it.
//!
//! | Modules | What they hold |
//! |---|---|
//! | `error`, `login`, `presets`, `tls`, `log_throttle` | Small parts that any bridge may use |
//! | `client` | The gRPC [`Client`], which the command line uses as well |
//! | `orders` | Each order once and at its time, and a retrying way to send requests back |
//! | [`mqtt`], [`onvif`] | One bridge each. They do not import each other |
//!
//! # Adding a bridge
//!
//! Give it a folder beside [`mqtt`], with a `run` function in its `bridge.rs` that does this:
//!
//! 1. Check the settings against `orders::snapshot::wait_for_snapshot` and against the device, and
//!    return an [`Error`] if they do not fit. After that, the bridge waits out every fault.
//! 2. Call `OrderStream::follow`, and handle each `OrderEvent` that `OrderStream::next` returns: carry
//!    out an order that is due, and stop one that is cancelled.
//! 3. Report each outcome through the stream's `Outbox`.
//!
//! A program that speaks MQTT needs no bridge of its own. Implement [`mqtt::Integration`] for it,
//! and give it a flag in `slotd bridge mqtt`.

pub mod mqtt;
pub mod onvif;

mod client;
mod error;
mod log_throttle;
mod login;
mod orders;
mod presets;
mod tls;

pub use client::{Client, DeviceStream, all_pages};
pub use error::Error;
pub use login::Login;
pub use presets::Presets;
pub use tls::TrustedCertificates;
