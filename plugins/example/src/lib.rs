//! A whole strategy of each kind. `slotd plugin new` starts a crate from one of them.

#![forbid(unsafe_code)]

mod broadcast;
mod delivery;
mod patrol;

slotd_sdk::export!(broadcast::StalestFirst, patrol::OldestFirst, delivery::HeaviestFirst);
