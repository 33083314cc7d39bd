//! The rows of a broadcast schedule.

use slotd_sdk::Kind;
use slotd_sdk::broadcast::{Broadcast, Change, Channel, Draft, Live, SensorIx, SensorState};

use super::{SensorRecord, Sensors, sleep_limits};
use crate::broadcast::spec::{ChannelLimits, Problem};
use crate::ledger::Ledger;
use crate::mirror::{ChangedRows, Mirror, MirroredKind};
use crate::row::{CorruptRow, RowWriter, StoredRows, Table};
use crate::tracked::{Tracked, TrackedVec};

impl Sensors {
    pub(crate) fn restore(stored: &StoredRows, ledger: &Ledger) -> Result<Self, CorruptRow> {
        let items: Vec<(SensorRecord, SensorState)> = stored.all(Table::ITEMS)?;
        let (records, states): (Vec<_>, Vec<_>) = items.into_iter().unzip();
        let channels: Vec<Channel> = stored.get(Table::RESOURCES.row(0))?;
        let channel_limits: Vec<ChannelLimits> = stored.get_or_default(Table::NETWORK.row(0))?;

        let written = Problem {
            channels: Some(channels.len() as u32),
            channel_limits: channel_limits.clone(),
            sensors: records.iter().map(|record| record.sensor.clone()).collect(),
        };
        let mut problem = written
            .resolve(ledger.header.clock.slot)
            .map_err(|refusal| CorruptRow::new(Table::ITEMS.row(0), refusal))?;
        // The records add what the user did not write: turns and learned chances.
        problem.sensors = records.iter().map(SensorRecord::resolved).collect();

        let ids = records.iter().map(|record| record.sensor.id.clone());
        Ok(Self {
            by_id: ids.zip((0..).map(SensorIx)).collect(),
            features: Broadcast::features(&problem),
            mirror: Mirror::new(Live::resume(
                problem,
                sleep_limits(&ledger.settings),
                states,
                channels,
            )),
            records: TrackedVec::restored(records),
            channel_limits: Tracked::restored(channel_limits),
        })
    }

    pub(super) fn write_rows(&mut self, rows: &mut RowWriter) {
        debug_assert_eq!(self.records.len(), self.live().problem().sensors.len());
        let mut changed = self.mirror.take_changed_rows();
        changed.items.extend(self.records.take_changed());

        if self.channel_limits.take_changed() {
            rows.put(Table::NETWORK.row(0), &*self.channel_limits);
        }
        if changed.resources {
            rows.put(Table::RESOURCES.row(0), self.live().channels());
        }
        for index in changed.items {
            let record = self.records.get(index);
            let row = record.map(|record| (record, self.live().state(SensorIx(index))));
            rows.set(Table::ITEMS.row(index), row);
        }
    }
}

impl MirroredKind for Broadcast {
    fn drafted(draft: Draft) -> Change {
        Change::Drafted(draft)
    }

    fn record_change(live: &Live, change: &Change, changed: &mut ChangedRows) {
        let sensors = live.problem().sensors.len();
        match change {
            Change::Limits(_) | Change::Drafted(_) => {}
            Change::Put(sensor, ..) => {
                changed.items.insert(sensor.0);
            }
            Change::Remove(sensor) => changed.items.extend([sensor.0, sensors - 1]),
            Change::Sent(page) => {
                changed.items.insert(page.sensor.0);
                changed.resources = true;
            }
            // A change that is new in the SDK costs writes until it is listed here, but loses nothing.
            _ => {
                changed.items.extend(0..sensors);
                changed.resources = true;
            }
        }
    }

    fn record_difference(old: &Live, new: &Live, changed: &mut ChangedRows) {
        let state = |live: &Live, index: usize| {
            (index < live.problem().sensors.len()).then(|| *live.state(SensorIx(index)))
        };
        let sensors = old.problem().sensors.len().max(new.problem().sensors.len());
        changed.items.extend((0..sensors).filter(|&index| state(old, index) != state(new, index)));
        changed.resources = true;
    }
}
