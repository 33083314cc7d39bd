//! The engine with the bundled plugins, on a virtual clock.

mod bundled;
mod compatibility;
mod extremes;
mod fuzz;
mod greedy;
mod late_pages;
mod limited;
mod mangle;
mod optimize;
mod plans;
mod simulation;
mod starvation;
