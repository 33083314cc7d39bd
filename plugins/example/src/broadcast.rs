//! `stalest-first`: send the page of the sensor whose waiting costs the most just now.

use slotd_sdk::broadcast::{Broadcast, ChannelIx, Draft, Live, Page, SensorIx};
use slotd_sdk::{About, Call, Decline, Params, Slot, Strategy};

pub struct StalestFirst;

impl Strategy for StalestFirst {
    type Kind = Broadcast;

    fn about() -> About {
        About::new("stalest-first", "Sends the page whose age costs the most")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        // Each page is sent on a copy of the schedule, so that the next choice sees its effect.
        let mut live = call.live.clone();
        let mut pages = Vec::new();
        let mut slot = call.from;
        while slot < call.until {
            // A page that is due comes first. Another strategy may have promised it.
            let chosen = live.due(ChannelIx(0), slot).or_else(|| stalest_awake(&live, slot));
            if let Some(sensor) = chosen {
                let page = Page::new(sensor, slot);
                live.send(&page);
                pages.push(page);
            }
            slot = slot + 1;
        }
        Ok(pages)
    }
}

/// The sensor whose waiting costs the most in `slot`. One that sleeps could not hear its page.
fn stalest_awake(live: &Live, slot: Slot) -> Option<SensorIx> {
    let problem = live.problem();
    let cost = |sensor: SensorIx| {
        let waited = slot.since(live.state(sensor).waiting_since);
        problem.sensors[sensor].popularity * (waited + 1) as f64
    };
    let awake = problem.sensor_indices().filter(|&sensor| live.state(sensor).promise().is_none());
    awake.max_by(|&left, &right| cost(left).total_cmp(&cost(right)))
}
