//! The classic broadcast rules.

mod greedy;
mod lookahead;
mod tournament;
mod weights;

slotd_sdk::export!(greedy::Greedy);
