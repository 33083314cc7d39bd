//! What operators do to a broadcast schedule.

use std::collections::{BTreeMap, HashMap, HashSet};

use slotd_sdk::broadcast::{
    self as sdk, Broadcast, Change, ChannelIx, Live, SensorIx, SensorState,
};
use slotd_sdk::{Kind, Slot};

use super::{Record, Sensors, limits, unknown};
use crate::broadcast::link::Link;
use crate::broadcast::{Problem, Sensor, arrange_turns};
use crate::ledger::Ledger;
use crate::mirror::Mirror;
use crate::refusal::{Checked, rename};
use crate::service::Service;
use crate::{EventKind, Order, Refusal, Table};

const OVERRULED: &str = "a change of the limits took its slot";

impl Sensors {
    pub(crate) fn apply(&mut self, ledger: &mut Ledger, problem: Problem) -> Checked {
        ledger.settings.has_room("sensors", problem.sensors.len())?;
        let mut resolved = problem.resolve(ledger.header.clock.slot)?;
        let running = ledger.header.frontier > Slot(0);
        let channels = self.live().channels().len();
        if resolved.channels != channels && (running || !self.records.is_empty()) {
            let remedy = format!("this schedule has {channels}; keep them, or delete it first");
            return Err(Refusal::conflict("channels", resolved.channels, remedy));
        }
        self.arrange(ledger, &mut resolved)?;
        if resolved.channels != channels {
            let mut empty = sdk::Problem::new(Vec::new());
            empty.channels = resolved.channels;
            self.mirror = Mirror::new(Live::new(empty, limits(&ledger.settings)));
        }
        ledger.touch(Table::RESOURCES, 0);
        if problem.channel_limits != self.channel_limits {
            self.channel_limits = problem.channel_limits;
            ledger.touch(Table::NETWORK, 0);
            ledger.announce(EventKind::ChannelLimitsPut(self.channel_limits.clone()));
        }

        let is_plain = self.features.is_empty() && Broadcast::features(&resolved).is_empty();
        let longest_page = self.live().problem().longest_page();
        let listed: HashSet<_> = problem.sensors.iter().map(|sensor| &sensor.id).collect();
        let gone: Vec<_> = self.by_id.keys().filter(|id| !listed.contains(id)).cloned().collect();
        gone.iter().try_for_each(|id| self.remove(ledger, id))?;
        problem.sensors.into_iter().for_each(|sensor| self.store(ledger, sensor, running));
        if !is_plain {
            self.rebuild(ledger, resolved, longest_page);
        }
        Ok(())
    }

    pub(crate) fn put(&mut self, ledger: &mut Ledger, sensor: Sensor) -> Checked {
        let old = self.by_id.get(&sensor.id).copied();
        if old.is_none() {
            ledger.settings.has_room("sensors", self.records.len() + 1)?;
        }
        let resolved = sensor.resolve().map_err(|refusal| refusal.within("sensor"))?;
        let moves_nothing = match old {
            Some(index) => self.records[index].sensor.fits_as(&sensor),
            None => self.features.is_empty() && resolved.features().is_empty(),
        };
        if moves_nothing {
            self.store(ledger, sensor, true);
            return Ok(());
        }
        let (mut problem, longest_page) = (self.problem(), self.live().problem().longest_page());
        let place = old.map_or(self.records.len(), |index| index.0);
        problem.sensors.splice(place..self.records.len().min(place + 1), [sensor.clone()]);
        let named = |refusal| rename(refusal, "sensors", place, "sensor");
        let mut problem = problem.resolve(ledger.header.clock.slot).map_err(named)?;
        let mut paced =
            (0..problem.channels).map(ChannelIx).filter(|&it| problem.duty(it).is_some());
        if resolved.page_slots > longest_page
            && paced.any(|it| self.live().promises(it).next().is_some())
        {
            let remedy = format!(
                "under a duty cycle, a page of over {longest_page} takes slots that are promised; apply the problem to overrule them"
            );
            return Err(Refusal::conflict("sensor.page_slots", resolved.page_slots, remedy));
        }
        self.arrange(ledger, &mut problem).map_err(named)?;
        self.store(ledger, sensor, true);
        self.rebuild(ledger, problem, longest_page);
        Ok(())
    }

    /// Gives a new problem its turns, unless it or one of its new pins cannot be kept.
    fn arrange(&self, ledger: &Ledger, problem: &mut sdk::Problem) -> Checked {
        let live = self.live();
        for (place, sensor) in problem.sensors.iter_mut().enumerate() {
            let old = self.by_id.get(&sensor.id).copied();
            sensor.turn = old.and_then(|index| self.records[index].turn);
            let state = old.map(|index| live.state(index));
            let awake =
                state.map_or(Slot(0), |it| it.promise().map_or(it.resting_since, |it| it.wake));
            let is_new = |pin: &&sdk::Pin| {
                old.is_none_or(|it| !live.problem().sensors[it].pins.contains(pin))
            };
            for pin in sensor.pins.iter().filter(is_new).filter(|pin| pin.every.is_none()) {
                let free_from =
                    live.channels().get(pin.channel.0).map_or(Slot(0), |it| it.free_from);
                let open = awake.max(free_from).max(ledger.header.frontier);
                if pin.start < open {
                    let remedy = format!(
                        "the sensor or the channel is bound until slot {open}; pin a later one"
                    );
                    return Err(Refusal::conflict(
                        format_args!("sensors[{place}].pins.start"),
                        pin.start.0,
                        remedy,
                    ));
                }
            }
        }
        Ok(arrange_turns(problem, ledger.header.frontier)?)
    }

    /// Makes the mirror anew for an arranged problem whose sensors are stored. New turns wait for the
    /// promises in their way, while pins and blackouts overrule them.
    fn rebuild(&mut self, ledger: &mut Ledger, mut problem: sdk::Problem, longest_before: u64) {
        self.mirror.close(ledger.header.frontier);
        let (longest, mut channels) = (problem.longest_page(), self.live().channels().to_vec());
        for (channel, state) in channels.iter_mut().enumerate().filter(|_| longest > longest_before)
        {
            // The silences so far were too short for a period that ends in so long a page.
            let duty =
                problem.duty(ChannelIx(channel)).filter(|_| ledger.header.totals.committed > 0);
            state.free_from =
                state.free_from + duty.map_or(0, |duty| duty.slots_with_silence(longest, longest));
        }
        let turns: HashMap<_, _> = problem.sensors.drain(..).map(|it| (it.id, it.turn)).collect();
        problem.sensors = self.records.iter().map(Record::resolved).collect();
        let states = Vec::from_iter(problem.sensor_indices().map(|it| *self.live().state(it)));
        let resume = |problem| {
            Live::resume(problem, limits(&ledger.settings), states.clone(), channels.clone())
        };
        let live = resume(problem.clone());
        let promised = Vec::from_iter((0..problem.channels).map(ChannelIx).map(|channel| {
            let ends = live
                .promises(channel)
                .map(|(it, promise)| (promise.wake, promise.wake + live.busy_slots(it, channel)));
            BTreeMap::from_iter(ends)
        }));
        let mut moved = Vec::new();
        for (index, record) in self.records.iter_mut().enumerate() {
            let turn = turns[&record.sensor.id];
            if record.turn != turn {
                let busy = |turn: sdk::Pin| live.busy_slots(SensorIx(index), turn.channel);
                record.turn = turn.map(|it| after_promises(it, busy(it), &promised[it.channel]));
                problem.sensors[index].turn = record.turn;
                moved.push(index);
            }
        }
        self.features = Broadcast::features(&problem);
        self.mirror = Mirror::new(resume(problem));
        moved.into_iter().for_each(|index| ledger.touch(Table::ITEMS, index));
        ledger.touch(Table::RESOURCES, 0);
        self.give_up_overruled(ledger);
    }

    fn give_up_overruled(&mut self, ledger: &mut Ledger) {
        let (live, mut overruled) = (self.live(), Vec::new());
        for channel in (0..live.channels().len()).map(ChannelIx) {
            let mut free = Slot(0);
            for (sensor, promise) in live.promises(channel) {
                match promise.wake >= free && live.obstacle(sensor, channel, promise.wake).is_none()
                {
                    true => free = promise.wake + live.busy_slots(sensor, channel),
                    false => overruled.push(sensor),
                }
            }
        }
        overruled.into_iter().for_each(|sensor| self.give_up_promise(ledger, sensor, OVERRULED));
        self.give_up_overdue(ledger, OVERRULED);
    }

    /// In a schedule that is `running`, a newcomer must not wait for its turn.
    fn store(&mut self, ledger: &mut Ledger, sensor: Sensor, running: bool) {
        let (now, link) = (ledger.header.next_slot, sensor.hear_chance.map(Link::new));
        let (index, mut state, urgent) = match self.by_id.get(&sensor.id) {
            Some(&index) if self.records[index].sensor == sensor => return,
            Some(&index) => {
                let record = &mut self.records[index];
                record.charge(ledger, ledger.present());
                let old = std::mem::replace(&mut record.sensor, sensor.clone());
                record.link =
                    if old.hear_chance == sensor.hear_chance { record.link } else { link };
                (index, *self.live().state(index), old.page != sensor.page)
            }
            None => {
                let index = SensorIx(self.records.len());
                self.by_id.insert(sensor.id.clone(), index);
                let service = Service::new(now);
                self.records.push(Record {
                    sensor: sensor.clone(),
                    service,
                    energy: 0.0,
                    turn: None,
                    link,
                });
                (index, SensorState::new(now), running)
            }
        };
        let planned = self.live().problem().sensors.get(index.0).map(|it| it.page_slots);
        let has_grown = planned.is_some_and(|slots| slots < sensor.page_slots.unwrap_or(1));
        state.urgent_since = state.urgent_since.or(urgent.then_some(now));
        self.set_state(ledger, index, state);
        ledger.announce(EventKind::SensorPut(sensor));
        if has_grown {
            self.give_up_promise(ledger, index, "its page has outgrown its slots");
        }
    }

    pub(crate) fn delete(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        self.remove(ledger, id)?;
        if !self.features.is_empty() {
            self.features = Broadcast::features(self.live().problem());
        }
        Ok(())
    }

    fn remove(&mut self, ledger: &mut Ledger, id: &str) -> Checked {
        let index = self.by_id.remove(id).ok_or_else(|| unknown("sensor", id))?;
        self.records.swap_remove(index.0).charge(ledger, ledger.present());
        if let Some(moved) = self.records.get(index.0) {
            self.by_id.insert(moved.sensor.id.clone(), index);
        }
        self.mirror.disturb(Change::Remove(index));
        ledger.touch(Table::ITEMS, index.0);
        ledger.touch(Table::ITEMS, self.records.len());
        let next_slot = ledger.header.next_slot;
        ledger.cancel("the sensor left", |open| {
            open.start >= next_slot && matches!(&open.order, Order::Page(page) if page.sensor == id)
        });
        ledger.announce(EventKind::SensorDeleted(id.into()));
        Ok(())
    }
}

/// The turn from its first run after the last that meets a promise. These are by start, with their ends.
fn after_promises(
    mut turn: sdk::Pin,
    busy_slots: u64,
    promised: &BTreeMap<Slot, Slot>,
) -> sdk::Pin {
    let span = turn.span(busy_slots);
    let met = promised
        .iter()
        .rev()
        .find_map(|(&start, &end)| span.next(start).filter(|it| it.start < end).map(|_| end));
    turn.start = met.and_then(|end| turn.span(1).next(end)).map_or(turn.start, |run| run.start);
    turn
}
