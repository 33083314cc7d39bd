//! The engine with the bundled plugins, on a virtual clock.

mod broadcast;
mod bundled;
mod compatibility;
mod delivery;
mod fuzz;
mod limited;
mod limits;
mod mangle;
mod optimize;
mod patrol;
mod plans;
mod rig;
mod simulation;
mod starvation;
mod time;
