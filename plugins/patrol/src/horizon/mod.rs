//! Finds the cheapest way to spend a fixed number of slots, from given ages.
//!
//! The method is beam search with a Lagrangian bound. It goes slot by slot through the states of
//! when each site was last seen, and keeps those that may still save most. A pass that never has to
//! drop a state which could win is a proof.

mod beam;
mod bound;
mod search;
mod window;

pub use self::search::HorizonSearch;
