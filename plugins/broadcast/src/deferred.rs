//! Keeps a page that does not fit a free slot from holding up those that do.

use std::collections::{BTreeSet, HashMap};

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{ChannelIx, Live, SensorIx};

use crate::rule::Rule;
use crate::tournament::Line;

/// The most sensors that are tried for one slot.
const MAX_CHOICES: usize = 16;

/// The most obstacles that one sensor looks past for room.
const MAX_OBSTACLES: usize = 16;

/// The sensors that are taken out of the rule's tournament until their pages may fit.
#[derive(Default)]
pub struct DeferredPages {
    /// The score that each gets back on its return.
    lines: HashMap<SensorIx, Line>,
    returns: BTreeSet<(Slot, SensorIx)>,
}

impl DeferredPages {
    /// Returns the rule's first choice among the pages that fit.
    pub fn choose(
        &mut self,
        rule: &mut impl Rule,
        live: &Live,
        channel: ChannelIx,
        slot: Slot,
    ) -> Option<SensorIx> {
        while let Some(&(due, sensor)) = self.returns.first()
            && due <= slot
        {
            self.returns.pop_first();
            if let Some(line) = self.lines.remove(&sensor) {
                rule.awake().set(sensor.0, line);
            }
        }
        for _ in 0..MAX_CHOICES {
            let sensor = rule.choose(slot)?;
            if first_room(live, sensor, channel, slot) == slot {
                return Some(sensor);
            }
            let channels = (0..live.channels().len()).map(ChannelIx);
            let due = channels.map(|channel| first_room(live, sensor, channel, slot)).min()?;
            self.lines.insert(sensor, rule.awake().replace(sensor.0, None)?);
            self.returns.insert((due, sensor));
        }
        None
    }

    /// A sensor that got a page anyway has a new score, which its old one must not replace.
    pub fn sent(&mut self, sensor: SensorIx) {
        if !self.lines.is_empty() {
            self.lines.remove(&sensor);
        }
    }
}

/// Returns `from` if a page that is not promised can start then. Otherwise it returns a later slot,
/// before which the page cannot start.
pub fn first_room(live: &Live, sensor: SensorIx, channel: ChannelIx, from: Slot) -> Slot {
    let busy_slots = live.busy_slots(sensor, channel);
    let mut promises = live.promises(channel).peekable();
    let mut start =
        from.max(live.channels()[channel.0].free_from).max(live.state(sensor).resting_since);
    for _ in 0..MAX_OBSTACLES {
        if let Some((sleeper, promise)) =
            promises.next_if(|(_, promise)| promise.wake < start + busy_slots)
        {
            // Even a promise that is overdue takes at least the slot `from`.
            start = start.max(from + 1).max(promise.wake + live.busy_slots(sleeper, channel));
        } else if let Some(obstacle) = live.obstacle(sensor, channel, start) {
            start = obstacle.end;
        } else {
            break;
        }
    }
    start
}
