//! Replaying what a live schedule was told to another strategy, to see how that one would have done.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use slotd_engine::{Clock, Problem, Refusal, Settings, broadcast, delivery, patrol};
use slotd_proto::v1::event::Change;
use slotd_proto::v1::{self, Event};
use slotd_sdk::{KindName, Slot};
use slotd_wire::{self as wire, Wire};

use super::items::RecordedItems;
use super::planner::{PlanError, Planner};
use super::run::Run;

/// The part of a live schedule's history that can be replayed.
pub struct Recording {
    clock: Clock,
    /// The problem after the last event, which supplies the items that no event describes.
    latest: Problem,
    events: Vec<Event>,
    /// Whether the events begin with the schedule's creation.
    pub is_whole: bool,
}

/// The result of a replay.
pub struct Replayed {
    /// The cost per slot, or for delivery the weight delivered, over the scored slots.
    pub value: f64,
    /// How many of the recorded changes the replayed schedule refused.
    pub refused: usize,
}

/// A change, and the slot that was the next to begin when it was made.
struct RecordedChange<'a> {
    slot: u64,
    change: &'a Change,
}

/// Turns a schedule's `achieved` after so many slots into a running total, so that the totals of two
/// moments can be subtracted. For delivery it is a total already, and otherwise a cost per slot.
pub fn total(kind: KindName, achieved: Option<f64>, slots: u64) -> f64 {
    let achieved = achieved.unwrap_or(0.0);
    match kind {
        KindName::Delivery => achieved,
        KindName::Broadcast | KindName::Patrol => achieved * slots as f64,
    }
}

impl Recording {
    /// `events` must be the schedule's own, up to the revision of the snapshot.
    pub fn new(snapshot: v1::Snapshot, mut events: Vec<Event>) -> Result<Self, Refusal> {
        // Events up to a deletion belong to an earlier schedule of the same name.
        let is_deletion = |event: &Event| matches!(event.change, Some(Change::ScheduleDeleted(_)));
        if let Some(last) = events.iter().rposition(is_deletion) {
            events.drain(..=last);
        }
        if let Some(last) = last_deletion_of_unknown_item(&events) {
            events.drain(..=last);
        }
        let is_whole = matches!(
            events.first(),
            Some(Event { slot: 0, change: Some(Change::ScheduleApplied(_)), .. })
        );

        let schedule = snapshot.schedule.unwrap_or_default();
        let clock =
            Clock { start: wire::utc(schedule.start_time), slot: wire::slot_length(&schedule) };
        let latest = Problem::from_wire(snapshot.problem.unwrap_or_default())?;
        Ok(Self { clock, latest, events, is_whole })
    }

    pub fn kind(&self) -> KindName {
        self.latest.kind()
    }

    /// The earliest slot at which a replay can begin.
    pub fn first_slot(&self) -> u64 {
        self.events.first().map_or(0, |event| event.slot)
    }

    /// Replays the recording from the slot `begin`, and gives the value of the `scored` slots.
    ///
    /// Every item starts afresh at `begin`, so the slots from there to the scored ones are a warm-up.
    /// Every commitment is taken as done. `on_progress` is called with each slot that the replay
    /// stops at.
    pub fn replay(
        &self,
        planner: &Planner,
        settings: Settings,
        (begin, scored): (u64, Range<u64>),
        mut on_progress: impl FnMut(u64),
    ) -> Result<Replayed, PlanError> {
        let mut items = self.items_before_first_event()?;
        let mut run = Run::with_clock(planner, idle_problem(&self.latest), self.clock, settings)?;

        let mut changes = self.changes_up_to(scored.end).peekable();
        while let Some(earlier) = changes.next_if(|recorded| recorded.slot < begin) {
            items.record(earlier.change.clone())?;
        }
        let mut commands = items.take_whole_state();
        if begin == 0 && self.is_whole {
            // The items are no valid problem until the events of the creation have been recorded.
            commands.clear();
        }

        // The replay stops wherever there is a change, and one slot after each end of the scored
        // range. At a stop, `next_slot` is the next to begin, so the slot before it is under way.
        let mut totals = BTreeMap::new();
        let mut refused = 0;
        let mut next_stop = Some(begin);
        while let Some(next_slot) = next_stop {
            if let Some(slot) = next_slot.checked_sub(1) {
                run.watched_until(Slot(slot))?;
                totals.insert(slot, total(self.kind(), run.schedule.achieved(), slot));
                on_progress(slot);
            }

            while let Some(due) = changes.next_if(|recorded| recorded.slot <= next_slot) {
                items.record(due.change.clone())?;
            }
            commands.extend(items.take_pending());
            for command in commands.drain(..) {
                if run.schedule.handle(command).is_err() {
                    refused += 1;
                }
            }

            let next_change = changes.peek().map(|recorded| recorded.slot);
            let stops = [next_change, Some(scored.start + 1), Some(scored.end + 1)];
            next_stop = stops.into_iter().flatten().filter(|&stop| stop > next_slot).min();
        }
        run.end();
        Ok(Replayed { value: self.value_over(scored, &totals), refused })
    }

    /// The changes that were made no later than `last_slot`, in order.
    fn changes_up_to(&self, last_slot: u64) -> impl Iterator<Item = RecordedChange<'_>> {
        self.events.iter().filter_map(move |event| match event.change.as_ref()? {
            // Commitments change no item, and there are so many that the replay would stop in
            // nearly every slot.
            Change::Committed(_) | Change::Settled(_) => None,
            _ if event.slot > last_slot => None,
            change => Some(RecordedChange { slot: event.slot, change }),
        })
    }

    /// The value of a range of slots, from the running totals at its two ends.
    fn value_over(&self, slots: Range<u64>, totals: &BTreeMap<u64, f64>) -> f64 {
        let total_at = |slot| totals.get(&slot).copied().unwrap_or(0.0);
        let difference = total_at(slots.end) - total_at(slots.start);
        match self.kind() {
            KindName::Delivery => difference,
            KindName::Broadcast | KindName::Patrol => difference / (slots.end - slots.start) as f64,
        }
    }

    /// The schedule's items before the first event.
    ///
    /// If that event is not the creation, they can only be estimated. A sensor or site is then taken
    /// to have been there all along, as the first event that names it describes it.
    fn items_before_first_event(&self) -> Result<RecordedItems, Refusal> {
        let mut items = RecordedItems::new(self.latest.clone());
        let mut seen = HashSet::new();
        for change in self.events.iter().filter_map(|event| event.change.as_ref()) {
            match change {
                // The job's own event will bring it in at the right time.
                Change::JobPut(job) => items.forget_job(&job.id),
                Change::SensorPut(v1::Sensor { id, .. }) | Change::SitePut(v1::Site { id, .. }) => {
                    let is_first_mention = seen.insert(id);
                    if is_first_mention {
                        items.record(change.clone())?;
                    }
                }
                _ => {}
            }
        }
        if self.is_whole {
            items.clear_for_creation();
        }
        Ok(items)
    }
}

/// The index of the last event that deletes an item which no earlier event describes. The snapshot
/// lacks that item as well, so the time before its deletion cannot be replayed.
fn last_deletion_of_unknown_item(events: &[Event]) -> Option<usize> {
    let mut known_items = HashSet::new();
    let mut known_cameras = HashSet::new();
    let mut last = None;
    for (index, event) in events.iter().enumerate() {
        let Some(change) = &event.change else { continue };
        match change {
            Change::SensorPut(v1::Sensor { id, .. }) | Change::SitePut(v1::Site { id, .. }) => {
                known_items.insert(id);
            }
            Change::CameraPut(camera) => {
                known_cameras.insert(&camera.id);
            }
            Change::SensorDeleted(id) | Change::SiteDeleted(id) if !known_items.contains(id) => {
                last = Some(index);
            }
            Change::CameraDeleted(id) if !known_cameras.contains(id) => last = Some(index),
            _ => {}
        }
    }
    last
}

/// A problem of the same kind with nothing to do, for the slots before a replay begins.
fn idle_problem(problem: &Problem) -> Problem {
    match problem {
        Problem::Broadcast(problem) => Problem::Broadcast(broadcast::Problem {
            channels: problem.channels,
            ..broadcast::Problem::default()
        }),
        Problem::Patrol(_) => {
            // A patrol must have at least one camera.
            let placeholder = patrol::Camera { id: "-".into(), ..patrol::Camera::default() };
            Problem::Patrol(patrol::Problem {
                cameras: vec![placeholder],
                ..patrol::Problem::default()
            })
        }
        Problem::Delivery(_) => Problem::Delivery(delivery::Problem::default()),
    }
}
