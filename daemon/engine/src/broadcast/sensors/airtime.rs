//! Keeps a channel's duty cycle when the silences so far were made for other limits.

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{Channel, ChannelIx, Problem};

use super::Sensors;
use crate::airtime::Airtime;

/// For how many slots after its end a page on the channel with this number still counts.
pub(super) fn airtime_memory_slots(problem: &Problem, radio: &str) -> u64 {
    let duty = radio.parse().ok().and_then(|channel| problem.duty(ChannelIx(channel)));
    duty.map_or(0, |duty| duty.period_slots)
}

impl Sensors {
    /// Returns the channels' states under this problem's duty cycles and longest page. Each channel
    /// rests until all its recent pages have had the silences that they would get now.
    pub(super) fn rested_channels(
        &self,
        problem: &Problem,
        airtime: &Airtime,
        frontier: Slot,
    ) -> Vec<Channel> {
        let longest_page = problem.longest_page();
        let pages = airtime.in_order();
        let mut states = self.live().channels().to_vec();
        // A new schedule has no channels yet.
        states.resize(problem.channels, Channel::default());
        for (index, state) in states.iter_mut().enumerate() {
            let Some(duty) = problem.duty(ChannelIx(index)) else { continue };
            let radio = index.to_string();
            let mut rested_from = Slot(0);
            let mut all_forgotten_from = Slot(0);
            for page in pages.iter().filter(|page| page.radio == radio) {
                all_forgotten_from = page.slots.end + duty.period_slots - 1;
                if all_forgotten_from >= frontier {
                    let page_slots = page.slots.end.since(page.slots.start);
                    let busy_slots = duty.slots_with_silence(page_slots, longest_page);
                    rested_from = rested_from.max(page.slots.start) + busy_slots;
                }
            }
            state.free_from = state.free_from.max(rested_from.min(all_forgotten_from));
        }
        states
    }
}
