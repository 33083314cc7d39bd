//! The engine with the bundled plugins, on a virtual clock.

mod broadcast;
mod bundled;
mod churn;
mod delivery;
mod optimize;
mod patrol;
mod plans;
mod rig;
mod time;
