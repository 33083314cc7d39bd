//! The classic patrol rules.

mod cost_greedy;
mod frequencies;
mod look_back;
mod one_step;
mod walk;

#[cfg(test)]
mod tests;

slotd_sdk::export!(one_step::OneStep, cost_greedy::CostGreedy, look_back::LookBack);
