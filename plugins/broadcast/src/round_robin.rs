//! `round-robin`: send each sensor's page in turn.
//!
//! No sensor waits longer than one round, whatever its popularity. Live, the turn goes to the
//! sensor that has waited longest, so a change lets nobody jump the queue. A slot takes O(log n)
//! time for n sensors.

use slotd_sdk::broadcast::{Broadcast, Draft};
use slotd_sdk::{About, Call, Decline, Kind, Params, Solution, Strategy, Task};

use crate::lookahead::Lookahead;
use crate::weighted_wait::WeightedWait;

#[derive(Default)]
pub struct RoundRobin(Lookahead<WeightedWait>);

impl Strategy for RoundRobin {
    type Kind = Broadcast;

    fn about() -> About {
        About::new("round-robin", "Sends each sensor's page in turn")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self::default())
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        let sensors = call.live.problem().sensors.len();
        self.0.draft(call, || Ok(WeightedWait::new(call.live, vec![1.0; sensors])))
    }

    fn plan(&mut self, task: &Task<Broadcast>) -> Result<Solution<Broadcast>, Decline> {
        let round = task.problem.sensors.len().max(1) as u64;
        Broadcast::rehearse(self, &task.with_slots(task.slots.or(Some(round)))).map(Solution::new)
    }
}
