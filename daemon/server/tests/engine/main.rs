//! The engine with the bundled plugins, on a virtual clock.

mod broadcast;
mod churn;
mod delivery;
mod patrol;
mod rig;
mod time;
