//! `optimize` in a running schedule.
//!
//! After a change the [index rule](super::index) takes over, as it copes with any promises. For a
//! small field of one channel with no limits, a cycle is annealed behind it. Joining one disturbs every gap, so it is put off until
//! the cycle would have saved that much since the last change. In a large field
//! the rule is as good as a cycle, but slow to play ahead, so it heeds new missions in batches,
//! a slice at a time. Most of its sensors sleep for much longer than that takes.

use fastrand::Rng;
use slotd_anneal::BackgroundRuns;
use slotd_bounds::cycle::Tour;
use slotd_sdk::broadcast::{Broadcast, Change, Draft, Live, SleepLimits};
use slotd_sdk::{Call, Decline, Kind, Slot};

use super::costs::Costs;
use super::drift::Drift;
use super::index::Index;
use super::row::Row;
use super::search::{Search, ample};
use crate::lookahead::{Lookahead, Rule};
use crate::timetable::{Cycle, Timetable};

/// The most sensors of a small field, and the most slots of a cycle that is worth joining.
const SMALL: usize = 128;
const LONGEST_TOUR: u64 = 8000;

/// A large field is played ahead anew at most once in a slot for each so many sensors.
const SENSORS_A_SLOT_OF_WAIT: usize = 32;

#[derive(Default)]
pub struct Running {
    lookahead: Lookahead<Timetable<Cycle, Index>>,
    /// Since when the rule has yet to hear of a change.
    stale_since: Option<Slot>,
    /// Whether there has been one since the rule that is being played ahead was made.
    has_news: bool,
    /// Until this slot that may wait, and whether it has come.
    may_wait_until: Slot,
    has_waited: bool,
    price: Option<f64>,
    drift: Drift,
    /// Whether the field is as it was when the search began.
    is_known: bool,
    search: Option<Search>,
    rounds: BackgroundRuns,
    tour: Option<Tour>,
    /// The cost per slot of what is being followed, once it is worked out.
    cost: Option<f64>,
    /// Since when the field and what is being followed have stayed the same.
    calm_since: Slot,
    offer: Option<Offer>,
}

/// A cheaper cycle, and the slot from which it is worth joining.
struct Offer {
    tour: Tour,
    cost: f64,
    due: Slot,
}

impl Running {
    pub fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        let live = call.live;
        let is_large = live.problem().sensors.len() > SMALL;
        let changes = |change: &Change| matches!(change, Change::Put(..) | Change::Remove(_));
        let has_settled = self.drift.follow(call);
        if has_settled || !self.is_known || call.changes.iter().any(changes) {
            let known = self.search.as_ref().is_some_and(|it| it.costs.are_of(live.problem()));
            if !known {
                (self.search, self.tour, self.cost, self.is_known) = (None, None, None, true);
                (self.rounds, self.offer, self.calm_since) =
                    (BackgroundRuns::default(), None, call.from);
                let is_plain = || Broadcast::features(live.problem()).is_empty();
                if !is_large && !live.problem().sensors.is_empty() && is_plain() {
                    let costs =
                        Some(Costs::new(live.problem())).filter(|it| ample(it) <= LONGEST_TOUR);
                    self.search =
                        costs.and_then(|it| Search::new(it, None, Rng::with_seed(call.seed)));
                }
            }
            self.stale_since.get_or_insert(call.from);
            self.has_news = true;
        }
        if let Some(Offer { tour, cost, .. }) = self.offer.take_if(|it| it.due <= call.from) {
            (self.tour, self.cost, self.calm_since) = (Some(tour), Some(cost), call.from);
            self.lookahead = Lookahead::default();
        }
        let wait = wait(live);
        // The host may have no time to give for `improve`.
        if self.stale_since.is_some_and(|since| call.from > since + 2 * wait) {
            self.lookahead = Lookahead::default();
        }
        (self.lookahead.is_patient, self.has_waited) = (is_large, call.from >= self.may_wait_until);
        self.lookahead.draft(call, || {
            (self.stale_since, self.may_wait_until) = (None, call.from + wait);
            let cycle = self.tour.as_ref().map(|tour| Cycle::joined(tour, call));
            Ok(Timetable::new(cycle, Index::new(live, &self.drift, &mut self.price)))
        })
    }

    pub fn can_improve(&self) -> bool {
        self.stale_since.is_some() && self.has_waited
            || self.search.is_some() && !self.rounds.are_finished()
    }

    pub fn improve(&mut self, call: &Call<Broadcast>) -> Result<Option<Draft>, Decline> {
        let mut meter = call.budget.start();
        self.draft(call)?;
        if let Some(search) = &mut self.search {
            let ended_a_round = self.rounds.resume(search, &mut meter);
            let (best, sensors) = (search.best(), search.costs.sensors());
            let cost = *self.cost.get_or_insert_with(|| cost_of_index(&search.costs, call.live));
            if ended_a_round && best.mean() < cost {
                let slots = best.order().map(|it| Some(it as usize).filter(|&it| it < sensors));
                let due =
                    self.calm_since + (search.costs.of_joining() / (cost - best.mean())) as u64;
                let tour = Tour::new(slots.collect(), sensors);
                self.offer = Some(Offer { tour, cost: best.mean(), due });
            }
        }
        if self.stale_since.is_none() {
            return Ok(None);
        }
        if !self.lookahead.is_patient {
            self.lookahead = Lookahead::default();
            return self.draft(call).map(Some);
        }
        let wait = wait(call.live);
        let draft = self.lookahead.renew((call, &mut meter), wait / 2, |live| {
            self.has_news = false;
            Timetable::new(None, Index::new(live, &self.drift, &mut self.price))
        });
        if draft.is_some() {
            self.stale_since = self.has_news.then_some(call.from);
            (self.may_wait_until, self.has_waited) = (call.from + wait, false);
        }
        Ok(draft)
    }
}

/// The slots from one playing ahead to the next.
fn wait(live: &Live) -> u64 {
    let sensors = live.problem().sensors.len();
    if sensors > SMALL { (sensors / SENSORS_A_SLOT_OF_WAIT) as u64 } else { 0 }
}

/// What the rule costs for each slot if nothing disturbs it.
fn cost_of_index(costs: &Costs, live: &Live) -> f64 {
    let (slots, silence) = (LONGEST_TOUR, costs.sensors() as u32);
    let fresh = Live::new(live.problem().clone(), SleepLimits::default());
    let mut rule = Index::new(&fresh, &Drift::default(), &mut None);
    let order = (0..slots).map(Slot).map(|slot| {
        let sensor = rule.choose(slot).inspect(|&sensor| rule.sent(sensor, slot));
        sensor.map_or(silence, |sensor| sensor.0 as u32)
    });
    Row::new(costs, order).mean()
}
