//! A test for each of the engine's rules, on a virtual clock and with stand-in strategies.

mod broadcast;
mod caps;
mod delivery;
mod drafts;
mod duty_cycles;
mod limits;
mod patrol;
mod pins;
mod stand_in;
mod time;
