//! `optimize`: anneal the order of each access point's downloads.
//!
//! A move puts a job somewhere, ejects what is in its way, and finds those new places. Downloads
//! slide within their windows to make room, so a long window costs no more than a short one. `plan`
//! first narrows the choice by the relaxation's prices, and stops at a plan that meets its bound.
//!
//! It has no guarantee of its own, but `plan` gives no less than any rule that it has time to run. A
//! move's time does not grow with the field. A step is 16 moves, or one set of prices.

mod board;
mod clashes;
mod desk;
mod line;
mod moves;
mod running;
mod shortlist;
mod ways;
mod whole;

use running::Running;
use slotd_sdk::delivery::{Delivery, Draft};
use slotd_sdk::{About, Call, Decline, Params, Solution, Strategy, Task};

pub struct Optimize(Option<Running>);

impl Strategy for Optimize {
    type Kind = Delivery;

    fn about() -> About {
        slotd_anneal::about().features(crate::FEATURES)
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self(None))
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<Draft, Decline> {
        Ok(self.0.get_or_insert_with(|| Running::new(call.live)).draft(call))
    }

    fn can_improve(&self) -> bool {
        self.0.as_ref().is_some_and(Running::can_improve)
    }

    fn improve(&mut self, call: &Call<Delivery>) -> Result<Option<Draft>, Decline> {
        Ok(self.0.get_or_insert_with(|| Running::new(call.live)).improve(call))
    }

    fn plan(&mut self, task: &Task<Delivery>) -> Result<Solution<Delivery>, Decline> {
        Ok(whole::plan(task))
    }
}
