//! The classic delivery rules.

mod global_admission;
mod modes;
mod sweep;

#[cfg(test)]
mod tests;

slotd_sdk::export!(global_admission::GlobalAdmission);
