//! What operators do to a broadcast schedule.

use std::collections::{HashMap, HashSet};

use slotd_sdk::broadcast::{self as sdk, Broadcast, Change, Live, SensorIx, SensorState};
use slotd_sdk::{Kind, Slot};

use super::airtime::airtime_memory_slots;
use super::late_pages::after_promises;
use super::{SensorRecord, Sensors, empty_live, sleep_limits};
use crate::broadcast::link::Link;
use crate::broadcast::spec::{Problem, Sensor};
use crate::broadcast::turns::arrange_turns;
use crate::commitment::Order;
use crate::event::EventKind;
use crate::ledger::Ledger;
use crate::refusal::{Checked, Refusal, rename_item};
use crate::service::ServiceRecord;

impl Sensors {
    /// Brings the schedule in line with a whole problem. Ages and promises carry over by id.
    pub(crate) fn apply(&mut self, ledger: &mut Ledger, problem: Problem) -> Checked {
        ledger.settings.check_room("sensors", problem.sensors.len())?;
        let mut resolved = problem.resolve(ledger.header.clock.slot)?;
        let is_running = ledger.header.frontier > Slot(0);
        let channels = self.live().channels().len();
        if resolved.channels != channels && (is_running || !self.records.is_empty()) {
            let remedy = format!("this schedule has {channels}; keep them, or delete it first");
            return Err(Refusal::conflict("channels", resolved.channels, remedy));
        }
        self.make_room(ledger, &mut resolved)?;

        // Nothing is refused from here on.
        if resolved.channels != channels {
            self.mirror.replace(empty_live(resolved.channels, &ledger.settings));
        }
        if problem.channel_limits != *self.channel_limits {
            ledger.announce(EventKind::ChannelLimitsPut(problem.channel_limits.clone()));
            *self.channel_limits.edit() = problem.channel_limits;
        }
        let needs_rebuild = !self.features.is_empty() || !Broadcast::features(&resolved).is_empty();

        let listed: HashSet<_> = problem.sensors.iter().map(|sensor| &sensor.id).collect();
        let gone: Vec<_> = self.by_id.keys().filter(|id| !listed.contains(id)).cloned().collect();
        for id in gone {
            self.remove(ledger, &id)?;
        }
        for sensor in problem.sensors {
            self.add_or_replace(ledger, sensor, is_running);
        }
        if needs_rebuild {
            self.rebuild_mirror(ledger, resolved);
        }
        Ok(())
    }

    pub(crate) fn put(&mut self, ledger: &mut Ledger, sensor: Sensor) -> Checked {
        let known = self.by_id.get(&sensor.id).copied();
        if known.is_none() {
            ledger.settings.check_room("sensors", self.records.len() + 1)?;
        }
        let checked = sensor.check_input().and_then(|()| sensor.resolve());
        let resolved = checked.map_err(|refusal| refusal.within("sensor"))?;

        // The common change cannot disturb any other sensor, so it costs no pass over them.
        let affects_only_itself = match known {
            Some(index) => self.records[index].sensor.needs_same_room_as(&sensor),
            None => self.features.is_empty() && resolved.features().is_empty(),
        };
        if affects_only_itself {
            self.add_or_replace(ledger, sensor, true);
            return Ok(());
        }

        let mut problem = self.problem();
        match known {
            Some(index) => problem.sensors[index] = sensor.clone(),
            None => problem.sensors.push(sensor.clone()),
        }
        let index = known.map_or(self.records.len(), |index| index.0);
        let renamed = |refusal| rename_item(refusal, "sensors", index, "sensor");
        let mut problem = problem.resolve(ledger.header.clock.slot).map_err(renamed)?;
        let old_longest_page = self.live().problem().longest_page();
        if resolved.page_slots > old_longest_page && self.has_promises_under_duty(&problem) {
            let remedy = format!(
                "under a duty cycle, a page of over {old_longest_page} takes slots that are \
                 promised; apply the problem to overrule them"
            );
            return Err(Refusal::conflict("sensor.page_slots", resolved.page_slots, remedy));
        }
        self.make_room(ledger, &mut problem).map_err(renamed)?;
        self.add_or_replace(ledger, sensor, true);
        self.rebuild_mirror(ledger, problem);
        Ok(())
    }

    /// The silence after every page under a duty cycle depends on the longest page, so a longer
    /// one would push these promises aside.
    fn has_promises_under_duty(&self, problem: &sdk::Problem) -> bool {
        self.channels().any(|channel| {
            problem.duty(channel).is_some() && self.live().promises(channel).next().is_some()
        })
    }

    /// Gives a new problem its turns, unless its `max_gap`s or one of its pins cannot be kept.
    fn make_room(&self, ledger: &Ledger, problem: &mut sdk::Problem) -> Checked {
        self.check_pins(ledger, problem)?;
        for sensor in &mut problem.sensors {
            sensor.turn = self.by_id.get(&sensor.id).and_then(|&known| self.records[known].turn);
        }
        Ok(arrange_turns(problem, ledger.header.frontier)?)
    }

    /// Makes the mirror anew for a problem that has its turns, and whose sensors are stored.
    ///
    /// New turns wait for the promises in their way, while pins and blackouts overrule promises.
    fn rebuild_mirror(&mut self, ledger: &mut Ledger, mut problem: sdk::Problem) {
        self.mirror.close(ledger.header.frontier);
        ledger.recount_airtime(|radio| airtime_memory_slots(&problem, radio));
        let channels = self.rested_channels(&problem, &ledger.airtime, ledger.header.frontier);
        let new_turns: HashMap<_, _> =
            problem.sensors.drain(..).map(|sensor| (sensor.id, sensor.turn)).collect();

        // The problem lists the sensors in the user's order, but indices follow the records.
        problem.sensors = self.records.iter().map(SensorRecord::resolved).collect();
        let states = self.states();
        let limits = sleep_limits(&ledger.settings);
        let with_old_turns =
            Live::resume(problem.clone(), limits, states.clone(), channels.clone());

        for (index, sensor) in problem.sensors.iter_mut().enumerate() {
            let new_turn = new_turns[&sensor.id];
            if sensor.turn != new_turn {
                sensor.turn =
                    new_turn.map(|turn| after_promises(&with_old_turns, SensorIx(index), turn));
                self.records.edit(index).turn = sensor.turn;
            }
        }
        self.features = Broadcast::features(&problem);
        self.mirror.replace(Live::resume(problem, limits, states, channels));
        self.give_up_overruled(ledger);
    }

    /// Adds or replaces a sensor that was checked. A changed page is always urgent. The first page
    /// of a new sensor is urgent if `is_running`, so that a newcomer need not wait for its turn.
    fn add_or_replace(&mut self, ledger: &mut Ledger, sensor: Sensor, is_running: bool) {
        let next_slot = ledger.header.next_slot;
        let (index, mut state, is_urgent) = match self.by_id.get(&sensor.id) {
            Some(&index) if self.records[index].sensor == sensor => return,
            Some(&index) => {
                let has_new_page = self.records[index].sensor.page != sensor.page;
                self.replace_record(ledger, index, sensor.clone());
                (index, *self.live().state(index), has_new_page)
            }
            None => (
                self.add_record(sensor.clone(), next_slot),
                SensorState::new(next_slot),
                is_running,
            ),
        };
        if is_urgent {
            state.urgent_since.get_or_insert(next_slot);
        }
        let before = self.live().problem().sensors.get(index.0);
        let has_grown = before.is_some_and(|before| before.page_slots < sensor.page_slots());
        self.update_mirror(index, state);
        ledger.announce(EventKind::SensorPut(sensor));
        if has_grown {
            self.give_up_promise(ledger, index, "its page has outgrown its slots");
        }
    }

    fn add_record(&mut self, sensor: Sensor, next_slot: Slot) -> SensorIx {
        let index = SensorIx(self.records.len());
        self.by_id.insert(sensor.id.clone(), index);
        self.records.push(SensorRecord {
            link: sensor.hear_chance.map(Link::new),
            sensor,
            service: ServiceRecord::new(next_slot),
            energy: 0.0,
            turn: None,
            missed_promise: None,
        });
        index
    }

    fn replace_record(&mut self, ledger: &mut Ledger, index: SensorIx, sensor: Sensor) {
        let record = self.records.edit(index.0);
        // The waiting so far is charged at the old popularity.
        record.charge_waiting(ledger, ledger.present());
        if record.sensor.hear_chance != sensor.hear_chance {
            record.link = sensor.hear_chance.map(Link::new);
        }
        record.sensor = sensor;
    }

    pub(crate) fn delete(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        self.remove(ledger, id)?;
        if !self.features.is_empty() {
            self.features = Broadcast::features(self.live().problem());
        }
        Ok(())
    }

    fn remove(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        let index = self.find("sensor", id)?;
        self.by_id.remove(id);
        // The mirror also moves its last sensor to the index that comes free.
        self.records.swap_remove(index.0).charge_waiting(ledger, ledger.present());
        if let Some(moved) = self.records.get(index.0) {
            self.by_id.insert(moved.sensor.id.clone(), index);
        }
        self.mirror.apply_and_outdate(Change::Remove(index));

        let next_slot = ledger.header.next_slot;
        ledger.cancel_where("the sensor left", |open| {
            open.start >= next_slot && matches!(&open.order, Order::Page(page) if page.sensor == id)
        });
        ledger.announce(EventKind::SensorDeleted(id.into()));
        Ok(())
    }
}
