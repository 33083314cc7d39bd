//! `optimize`: simulated annealing with ejection chains, over the order of each access point's
//! downloads.
//!
//! A move puts a job somewhere, ejects what is in its way, and finds room for those jobs elsewhere.
//! Downloads slide within their windows to make room, so a long window costs no more than a short
//! one. `plan` first narrows the choice by the prices of a Lagrangian relaxation, and stops at a plan
//! that meets its bound.
//!
//! It has no guarantee of its own, but `plan` gives no less than any rule that it has time to run. A
//! move's time does not grow with the network. A step is 16 moves, or one set of prices.
//!
//! A `ThreadSearch` and a `LiveOptimizer` each use a `PlanSync`. That owns the `Annealer`, which owns
//! the `WorkingPlan`.
//!
//! | File | Type | Job |
//! |---|---|---|
//! | `whole` | `ThreadSearch` | one thread's search of a whole problem; `whole::plan` runs these |
//! | `shortlist` | `Shortlister` | narrows a problem to the downloads that the prices favour |
//! | `live` | `LiveOptimizer` | the strategy in a running schedule |
//! | `sync` | `PlanSync` | copies the schedule's jobs into the plan, and the plan's changes back |
//! | `annealer` | `Annealer` | makes the moves |
//! | `insertion` | `InsertionFinder`, `Insertion` | finds where a job fits best; that place, and what must be ejected for it |
//! | `clashes` | | finds what interference and duty cycles put in its way |
//! | `plan` | `WorkingPlan` | the plan under search, with undo and checkpoints |
//! | `timeline` | `Timeline`, `Entry` | one access point's downloads |
//! | `options` | `ServiceOption`, `OptionScorer` | the ways to serve a job, and the score of each |

mod annealer;
mod clashes;
mod insertion;
mod live;
mod options;
mod plan;
mod shortlist;
mod sync;
mod timeline;
mod whole;

use slotd_sdk::delivery::{Delivery, Draft};
use slotd_sdk::{About, Call, Decline, Params, Solution, Strategy, Task};

use self::live::LiveOptimizer;
use crate::features::FEATURES;

pub struct Optimize(Option<LiveOptimizer>);

impl Strategy for Optimize {
    type Kind = Delivery;

    fn about() -> About {
        slotd_anneal::about().features(FEATURES)
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self(None))
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<Draft, Decline> {
        Ok(self.0.get_or_insert_with(|| LiveOptimizer::new(call.live)).draft(call))
    }

    fn can_improve(&self) -> bool {
        self.0.as_ref().is_some_and(LiveOptimizer::can_improve)
    }

    fn improve(&mut self, call: &Call<Delivery>) -> Result<Option<Draft>, Decline> {
        Ok(self.0.get_or_insert_with(|| LiveOptimizer::new(call.live)).improve(call))
    }

    fn plan(&mut self, task: &Task<Delivery>) -> Result<Solution<Delivery>, Decline> {
        Ok(whole::plan(task))
    }
}
