//! `stalest-first`: send the page of the sensor whose waiting costs the most just now.

use slotd_sdk::broadcast::{Broadcast, ChannelIx, Draft, Page};
use slotd_sdk::{About, Call, Decline, Params, Strategy};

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
        let (problem, mut live) = (call.live.problem(), call.live.clone());
        let mut pages = Vec::new();
        let mut slot = call.from;
        while slot < call.until {
            let cost = |&sensor: &_| {
                let waited = slot.since(live.state(sensor).waiting_since);
                problem.sensors[sensor].popularity * (waited + 1) as f64
            };
            // A sensor that another strategy put to sleep gets its page as promised, and no earlier.
            let awake = problem.sensor_indices().filter(|&it| live.state(it).promise().is_none());
            let stalest = awake.max_by(|a, b| cost(a).total_cmp(&cost(b)));
            if let Some(sensor) = live.due(ChannelIx(0), slot).or(stalest) {
                let page = Page::new(sensor, slot);
                live.send(&page);
                pages.push(page);
            }
            slot = slot + 1;
        }
        Ok(pages)
    }
}
