//! `optimize`: anneal the order of each access point's downloads.
//!
//! A move puts a job somewhere, ejects what is in its way, and finds those new places. Downloads
//! slide within their windows to make room, so a long window costs no more than a short one. It has
//! no guarantee of its own, but `plan` gives no less than any rule that it has time to run. A move's
//! time does not grow with the field, and a step is 16 moves.

mod board;
mod desk;
mod line;
mod moves;
mod running;
mod ways;

use board::Mark;
use desk::Desk;
use fastrand::Rng;
use running::Running;
use slotd_anneal::{Anneal, on_all_cores};
use slotd_sdk::delivery::{Assignment, Delivery, Draft, Live, Plan};
use slotd_sdk::{About, Call, Decline, Meter, Params, Slot, Solution, Strategy, Task};

use crate::rules;

pub struct Optimize(Option<Running>);

impl Strategy for Optimize {
    type Kind = Delivery;

    fn about() -> About {
        slotd_anneal::about()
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
        let (meter, live) = (task.budget.start(), Live::of(&task.problem));
        let plans = on_all_cores((task.budget, &meter), task.seed, |lane, meter, random| {
            let by_rules = if lane == 0 { rules::plans(task, meter) } else { Vec::new() };
            by_rules.into_iter().chain([search(&live, meter, random)]).collect::<Vec<_>>()
        });
        let assignments = rules::heaviest(&live, plans.into_iter().flatten());
        Ok(Solution::new(Plan { assignments }))
    }
}

/// The heaviest plan that it finds for a schedule with no draft and no commitment.
pub fn search(live: &Live, meter: &mut Meter, random: Rng) -> Vec<Assignment> {
    let mut desk = Desk::new(live, false);
    let open = desk.read(live, &live.jobs().keys().copied().collect(), Slot(0));
    let mover = &mut desk.mover;
    (mover.random, mover.focus) = (random, open.clone());
    mover.fill(open.clone());
    if mover.board.jobs.iter().any(|job| job.placed.is_none()) {
        mover.run(meter);
        mover.board.restore(Mark::Best);
        mover.fill(open);
    }
    let downloads = (0..mover.board.lines.len()).flat_map(|ap| mover.board.downloads(ap));
    downloads.map(|(_, download)| download).collect()
}
