//! `optimize` in a running schedule.
//!
//! After a change the [index rule](super::whittle) takes over, because it copes with any promises.
//! What happens next depends on the number of sensors.
//!
//! - With few sensors on one channel without constraints, a cycle is annealed in the background.
//!   Switching to it disturbs every gap, so the switch waits until the cycle would have saved that
//!   much since the last change.
//! - With many sensors the rule is as good as a cycle, but slow to project. So changes are collected,
//!   and a new projection is made a slice at a time. Most sensors sleep much longer than that takes.

use fastrand::Rng;
use slotd_anneal::BackgroundRuns;
use slotd_bounds::cycle::Tour;
use slotd_sdk::broadcast::{Broadcast, Change, Draft, Live, SleepLimits};
use slotd_sdk::{Call, Decline, Kind, LONGEST_CYCLE, Meter, Slot};

use super::costs::{Costs, Owner};
use super::cycle::PageCycle;
use super::drift::Drift;
use super::search::{Search, ample_length};
use super::whittle::WhittleIndex;
use crate::lookahead::Lookahead;
use crate::rule::Rule;
use crate::timetable::{JoinedTour, Timetable};

/// Up to this many sensors count as few.
const FEW_SENSORS: usize = 128;

/// The longest cycle that is worth switching to.
const LONGEST_TOUR: u64 = 8000;

/// Projections are at least `sensors / SENSORS_A_SLOT_OF_INTERVAL` slots apart.
const SENSORS_A_SLOT_OF_INTERVAL: usize = 32;

#[derive(Default)]
pub struct LiveOptimizer {
    lookahead: Lookahead<Timetable<JoinedTour, WhittleIndex>>,
    /// Whether there has been a call. The first one brings a snapshot, which lists no changes.
    has_started: bool,
    /// The slot of the first change that the projection's rule does not know of.
    stale_since: Option<Slot>,
    /// Whether there has been a change since the rule of the next projection was made.
    successor_is_stale: bool,
    /// The next projection is not begun before this slot.
    next_projection: Slot,
    /// Whether that slot had come at the last call. `can_improve` is not told the time.
    may_project: bool,
    /// The price of a slot, which is kept as the first guess for the next rule.
    price: Option<f64>,
    drift: Drift,
    cycles: Option<CycleSearch>,
}

/// The background search for a cycle. It starts over whenever the costs change.
struct CycleSearch {
    search: Search,
    runs: BackgroundRuns,
    /// The cycle that the schedule follows, if it does not follow the index rule.
    followed: Option<Tour>,
    /// The cost per slot of the followed cycle, or else of the index rule, once it is worked out.
    followed_cost: Option<f64>,
    /// Since when the costs and what is followed have stayed the same.
    unchanged_since: Slot,
    pending: Option<PendingSwitch>,
}

/// A cheaper cycle, and the slot from which it is worth switching to it.
struct PendingSwitch {
    tour: Tour,
    cost: f64,
    due: Slot,
}

impl LiveOptimizer {
    pub fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        let live = call.live;
        self.observe_changes(call);
        let has_switched =
            self.cycles.as_mut().is_some_and(|cycles| cycles.switch_if_due(call.from));
        // The host may have no time to give for `improve`, which would renew a stale projection.
        let interval = projection_interval(live);
        let is_too_stale = self.stale_since.is_some_and(|since| call.from > since + 2 * interval);
        if has_switched || is_too_stale {
            self.lookahead = Lookahead::default();
        }

        self.lookahead.tolerates_changes = has_many_sensors(live);
        self.may_project = call.from >= self.next_projection;
        self.lookahead.draft(call, || {
            self.stale_since = None;
            self.next_projection = call.from + interval;
            let followed = self.cycles.as_ref().and_then(|cycles| cycles.followed.as_ref());
            let rule = WhittleIndex::new(live, &self.drift, &mut self.price);
            Ok(Timetable::new(followed.map(|tour| JoinedTour::new(tour, call)), rule))
        })
    }

    fn observe_changes(&mut self, call: &Call<Broadcast>) {
        let drift_has_ended = self.drift.observe(call);
        let changes_sensor =
            |change: &Change| matches!(change, Change::Put(..) | Change::Remove(_));
        if self.has_started && !drift_has_ended && !call.changes.iter().any(changes_sensor) {
            return;
        }
        self.has_started = true;
        self.stale_since.get_or_insert(call.from);
        self.successor_is_stale = true;
        // A new page or a failed one leaves the costs as they are, and so the search goes on.
        let problem = call.live.problem();
        if !self.cycles.as_ref().is_some_and(|cycles| cycles.search.costs.matches(problem)) {
            self.cycles = CycleSearch::new(call);
        }
    }

    pub fn can_improve(&self) -> bool {
        let can_project = self.stale_since.is_some() && self.may_project;
        can_project || self.cycles.as_ref().is_some_and(|cycles| !cycles.runs.are_finished())
    }

    pub fn improve(&mut self, call: &Call<Broadcast>) -> Result<Option<Draft>, Decline> {
        let mut meter = call.budget.start();
        self.draft(call)?;
        if let Some(cycles) = &mut self.cycles {
            cycles.resume(call.live, &mut meter);
        }
        if self.stale_since.is_none() {
            return Ok(None);
        }
        if !has_many_sensors(call.live) {
            self.lookahead = Lookahead::default();
            return self.draft(call).map(Some);
        }

        let interval = projection_interval(call.live);
        let draft = self.lookahead.renew(call, &mut meter, interval / 2, |live| {
            self.successor_is_stale = false;
            Timetable::new(None, WhittleIndex::new(live, &self.drift, &mut self.price))
        });
        if draft.is_some() {
            self.stale_since = self.successor_is_stale.then_some(call.from);
            self.next_projection = call.from + interval;
            self.may_project = false;
        }
        Ok(draft)
    }
}

impl CycleSearch {
    /// Returns `None` if the schedule is not one that could follow a cycle.
    fn new(call: &Call<Broadcast>) -> Option<Self> {
        let problem = call.live.problem();
        if problem.sensors.is_empty()
            || has_many_sensors(call.live)
            || !Broadcast::features(problem).is_empty()
        {
            return None;
        }
        let costs = Costs::new(problem, LONGEST_CYCLE);
        if ample_length(&costs) > LONGEST_TOUR {
            return None;
        }
        Some(Self {
            search: Search::new(costs, None, None, Rng::with_seed(call.seed))?,
            runs: BackgroundRuns::default(),
            followed: None,
            followed_cost: None,
            unchanged_since: call.from,
            pending: None,
        })
    }

    /// Anneals for as long as the meter allows, and plans a switch if it has found a cheaper cycle.
    fn resume(&mut self, live: &Live, meter: &mut Meter) {
        let has_ended_a_run = self.runs.resume(&mut self.search, meter);
        let costs = &self.search.costs;
        let best = self.search.best();
        let followed_cost =
            *self.followed_cost.get_or_insert_with(|| cost_of_index_rule(costs, live));
        let cost = best.cost_per_slot();
        if has_ended_a_run && cost < followed_cost {
            let slots =
                best.order().map(|owner| (owner != costs.silence()).then_some(owner as usize));
            let tour = Tour::new(slots.collect(), costs.sensors());
            let slots_to_break_even = (costs.of_switching() / (followed_cost - cost)) as u64;
            self.pending =
                Some(PendingSwitch { tour, cost, due: self.unchanged_since + slots_to_break_even });
        }
    }

    /// Returns whether the schedule now follows another cycle.
    fn switch_if_due(&mut self, slot: Slot) -> bool {
        let Some(switch) = self.pending.take_if(|switch| switch.due <= slot) else { return false };
        self.followed = Some(switch.tour);
        self.followed_cost = Some(switch.cost);
        self.unchanged_since = slot;
        true
    }
}

fn has_many_sensors(live: &Live) -> bool {
    live.problem().sensors.len() > FEW_SENSORS
}

/// The least number of slots from one projection to the next.
fn projection_interval(live: &Live) -> u64 {
    let sensors = live.problem().sensors.len();
    if has_many_sensors(live) { (sensors / SENSORS_A_SLOT_OF_INTERVAL) as u64 } else { 0 }
}

/// What the index rule costs for each slot if nothing disturbs it.
fn cost_of_index_rule(costs: &Costs, live: &Live) -> f64 {
    let fresh = Live::new(live.problem().clone(), SleepLimits::default());
    let mut rule = WhittleIndex::new(&fresh, &Drift::default(), &mut None);
    let mut order = Vec::new();
    for slot in (0..LONGEST_TOUR).map(Slot) {
        match rule.choose(slot) {
            Some(sensor) => {
                rule.sent(sensor, slot);
                order.push(sensor.0 as Owner);
            }
            None => order.push(costs.silence()),
        }
    }
    PageCycle::new(costs, order.into_iter()).cost_per_slot()
}
