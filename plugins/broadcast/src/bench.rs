//! Keeps a page that does not fit a free slot from holding up those that do.

use std::collections::{BTreeSet, HashMap};

use slotd_sdk::Slot;
use slotd_sdk::broadcast::{ChannelIx, Live, SensorIx};

use crate::lookahead::Rule;
use crate::tournament::Line;

/// The most sensors that are tried for one slot, and the most obstacles that one looks past.
const TRIES: usize = 16;

/// The sensors that the rule may not choose for now.
#[derive(Default)]
pub struct Bench {
    lines: HashMap<SensorIx, Line>,
    returns: BTreeSet<(Slot, SensorIx)>,
}

impl Bench {
    /// The rule's first choice among the pages that fit.
    pub fn choose(
        &mut self,
        rule: &mut impl Rule,
        live: &Live,
        channel: ChannelIx,
        slot: Slot,
    ) -> Option<SensorIx> {
        while let Some(&(_, sensor)) = self.returns.first().filter(|(due, _)| *due <= slot) {
            self.returns.pop_first();
            self.lines
                .remove(&sensor)
                .into_iter()
                .for_each(|line| rule.awake().set(sensor.0, line));
        }
        for _ in 0..TRIES {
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

    pub fn sent(&mut self, sensor: SensorIx) {
        if !self.lines.is_empty() {
            self.lines.remove(&sensor);
        }
    }
}

/// `from` if a page that is not promised can start then, or else a slot before which none can.
pub fn first_room(live: &Live, sensor: SensorIx, channel: ChannelIx, from: Slot) -> Slot {
    let mut start =
        from.max(live.channels()[channel.0].free_from).max(live.state(sensor).resting_since);
    let (mut promises, slots) =
        (live.promises(channel).peekable(), live.busy_slots(sensor, channel));
    for _ in 0..TRIES {
        start = match promises.next_if(|(_, promise)| promise.wake < start + slots) {
            Some((sleeper, it)) => {
                (from + 1).max(start).max(it.wake + live.busy_slots(sleeper, channel))
            }
            None => match live.obstacle(sensor, channel, start) {
                Some(run) => run.end,
                None => break,
            },
        };
    }
    start
}
