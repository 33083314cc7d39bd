//! What a running schedule was told, told again to another strategy.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use slotd_engine::{Clock, Problem, Refusal, Settings, patrol};
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, Event};
use slotd_sdk::{KindName, Slot};
use slotd_wire::{self as wire, Wire};

use super::items::Items;
use super::{PlanError, Planner, Run};

pub struct Recording {
    clock: Clock,
    /// As it is now, for what no event tells.
    latest: Problem,
    events: Vec<Event>,
    /// Whether the events begin with the schedule's creation.
    pub is_whole: bool,
}

pub struct Replayed {
    /// The cost per slot, or the weight delivered.
    pub value: f64,
    /// Recorded changes that did not fit the replay as it then stood.
    pub refused: usize,
}

/// What `achieved` over so many slots comes to, so that two such can be subtracted.
pub fn total(kind: KindName, achieved: Option<f64>, slots: u64) -> f64 {
    achieved.unwrap_or(0.0) * if kind == KindName::Delivery { 1.0 } else { slots as f64 }
}

impl Recording {
    /// `events` are the schedule's own, up to the snapshot.
    pub fn new(snapshot: v1::Snapshot, mut events: Vec<Event>) -> Result<Self, Refusal> {
        let deleted =
            events.iter().rposition(|it| matches!(it.change, Some(Change::ScheduleDeleted(_))));
        events.drain(..deleted.map_or(0, |last| last + 1));
        events.drain(..last_unknown_to_leave(&events).map_or(0, |last| last + 1));
        let is_whole = matches!(
            events.first(),
            Some(Event { slot: 0, change: Some(Change::ScheduleApplied(_)), .. })
        );
        let schedule = snapshot.schedule.unwrap_or_default();
        let clock =
            Clock { start: wire::utc(schedule.start_time), slot: wire::slot_length(&schedule) };
        Ok(Self {
            clock,
            latest: Wire::from_wire(snapshot.problem.unwrap_or_default())?,
            events,
            is_whole,
        })
    }

    pub fn kind(&self) -> KindName {
        self.latest.kind()
    }

    /// No replay can begin earlier.
    pub fn first_slot(&self) -> u64 {
        self.events.first().map_or(0, |event| event.slot)
    }

    /// Runs from `begin`, with fresh items, and gives the value of the `scored` slots. Every order
    /// is taken as done. `passed` hears of its progress.
    pub fn replay(
        &self,
        planner: &Planner,
        settings: Settings,
        (begin, scored): (u64, Range<u64>),
        mut passed: impl FnMut(u64),
    ) -> Result<Replayed, PlanError> {
        let mut items = self.opening()?;
        let mut run = Run::starting(planner, emptied(&self.latest), self.clock, settings)?;
        let is_routine =
            |it: &Event| matches!(it.change, Some(Change::Committed(_) | Change::Settled(_)));
        let changes =
            self.events.iter().filter(|event| event.slot <= scored.end && !is_routine(event));
        let mut changes =
            changes.filter_map(|event| Some((event.slot, event.change.as_ref()?))).peekable();
        while let Some((_, change)) = changes.next_if(|change| change.0 < begin) {
            items.note(change.clone())?;
        }
        let (mut totals, mut refused, mut slot) = (BTreeMap::new(), 0, begin);
        loop {
            // `slot` is the next to begin, so the one before it is under way.
            if let Some(over) = slot.checked_sub(1) {
                run.watched_until(Slot(over))?;
                totals.insert(over, total(self.kind(), run.schedule.achieved(), over));
                passed(over);
            }
            let mut commands = if slot == begin { items.take_all() } else { Vec::new() };
            // Until its creation has been noted, the field is not a whole problem.
            commands.retain(|_| begin > 0 || !self.is_whole);
            while let Some((_, change)) = changes.next_if(|change| change.0 <= slot) {
                items.note(change.clone())?;
            }
            commands.extend(items.take_changes());
            refused += commands.into_iter().filter_map(|it| run.schedule.handle(it).err()).count();
            let stops =
                [scored.start + 1, scored.end + 1].into_iter().chain(changes.peek().map(|it| it.0));
            match stops.filter(|&stop| stop > slot).min() {
                Some(next) => slot = next,
                None => break,
            }
        }
        run.end();
        let [before, after] =
            [scored.start, scored.end].map(|slot| totals.get(&slot).copied().unwrap_or(0.0));
        let value = (after - before) / total(self.kind(), Some(1.0), scored.end - scored.start);
        Ok(Replayed { value, refused })
    }

    /// The field before the first event. If that is not the creation, an item is taken to have been
    /// there all along, as the first event that names it has it.
    fn opening(&self) -> Result<Items, Refusal> {
        let mut items = Items::new(self.latest.clone());
        let mut named = HashSet::new();
        for change in self.events.iter().filter_map(|event| event.change.as_ref()) {
            match change {
                Change::JobPut(job) => drop(items.jobs.remove(&job.id)),
                Change::SensorPut(v1::Sensor { id, .. }) | Change::SitePut(v1::Site { id, .. })
                    if named.insert(id) =>
                {
                    items.note(change.clone())?;
                }
                _ => {}
            }
        }
        match &mut items.problem {
            Problem::Broadcast(problem) if self.is_whole => {
                (problem.sensors, problem.channel_limits) = Default::default()
            }
            Problem::Patrol(problem) if self.is_whole => {
                (problem.sites, problem.cameras) = Default::default()
            }
            _ => {}
        }
        Ok(items)
    }
}

/// The last deletion of an item that no event describes. What came before it cannot be replayed.
fn last_unknown_to_leave(events: &[Event]) -> Option<usize> {
    let (mut items, mut cameras) = (HashSet::new(), HashSet::new());
    let unknown = events.iter().enumerate().filter(|(_, event)| match &event.change {
        Some(Change::SensorDeleted(id) | Change::SiteDeleted(id)) => !items.contains(id),
        Some(Change::CameraDeleted(id)) => !cameras.contains(id),
        Some(Change::SensorPut(v1::Sensor { id, .. }) | Change::SitePut(v1::Site { id, .. })) => {
            items.insert(id);
            false
        }
        Some(Change::CameraPut(camera)) => {
            cameras.insert(&camera.id);
            false
        }
        _ => false,
    });
    unknown.map(|(place, _)| place).max()
}

/// A problem of the same kind with nothing to do, for the slots before a replay begins.
fn emptied(problem: &Problem) -> Problem {
    match problem {
        Problem::Broadcast(it) => Problem::Broadcast(slotd_engine::broadcast::Problem {
            channels: it.channels,
            ..Default::default()
        }),
        Problem::Patrol(_) => {
            let cameras = vec![patrol::Camera { id: "-".into(), ..Default::default() }];
            Problem::Patrol(patrol::Problem { cameras, ..Default::default() })
        }
        Problem::Delivery(_) => Problem::Delivery(Default::default()),
    }
}
