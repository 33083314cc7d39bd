//! Builds a whole broadcast or patrol plan from a strategy that only makes drafts.
//!
//! A rehearsal plays the host. It starts a fresh schedule, asks the strategy for one draft after
//! another, checks each, and takes it as carried out. The plan is a prefix of the result.

use std::time::Instant;

use crate::budget::Budget;
use crate::cycle::CycleLengths;
use crate::decline::Decline;
use crate::kind::Kind;
use crate::rows::Rows;
use crate::score::best;
use crate::strategy::{Strategy, Task};
use crate::units::{LONGEST_CYCLE, Slot};

/// The length of the first attempt to serve every item. Each further attempt doubles it.
const FIRST_ATTEMPT_SLOTS: u64 = 128;

/// A cycle serves every item about this many times, so that the fresh start weighs little.
const ROUNDS_IN_A_CYCLE: u64 = 4;

/// The slots that may be evaluated in all, over the cycle lengths that are compared.
const SLOTS_TO_EVALUATE: u64 = 1 << 20;

/// Whatever the budget, a rare item is waited for during this many round robins of all items.
const ROUND_ROBINS_ALLOWED: u64 = 64;

/// No time limit ends a rehearsal before it has drafted this many pages or looks.
const SERVICES_ALLOWED: u64 = 1 << 15;

/// What a rehearsal needs to know of a kind whose plans are [`Rows`].
pub(crate) trait Rehearsable: Kind<Plan = Rows<Self::Item>> {
    /// The index of a sensor or a site.
    type Item: Copy;

    /// The most slots that one draft covers, which bounds its memory.
    const SLOTS_PER_CALL: u64;

    /// Takes a checked draft as carried out and writes it into `rows`. Returns the changes that
    /// tell the strategy so.
    fn carry_out(
        live: &mut Self::Live,
        draft: Self::Draft,
        rows: &mut Self::Plan,
    ) -> Vec<Self::Change>;

    /// The id of an item that a cycle must serve, and that is not served before `until`.
    fn unserved<'a>(live: &'a Self::Live, rows: &Self::Plan, until: Slot) -> Option<&'a str>;

    /// The number of sensors or sites.
    fn item_count(problem: &Self::Problem) -> usize;

    /// About how long the rows are in which each item is served once.
    fn round_robin_slots(problem: &Self::Problem) -> u64;

    /// The cycle lengths that suit the problem's blackouts and pins.
    fn cycle_lengths(problem: &Self::Problem) -> CycleLengths;

    /// Adjusts the ends of a prefix so that it is valid when it repeats.
    fn join_ends(problem: &Self::Problem, live: &Self::Live, prefix: &mut Self::Plan);
}

/// A strategy that runs from a fresh start, and the slots that it has drafted so far.
pub(crate) struct Rehearsal<'a, K: Rehearsable, S> {
    strategy: &'a mut S,
    task: &'a Task<K>,
    live: K::Live,
    /// The changes that the strategy has not been told yet.
    changes: Vec<K::Change>,
    rows: K::Plan,
    drafted_until: Slot,
    /// How many pages or looks have been drafted.
    services: u64,
    began: Instant,
}

impl<'a, K: Rehearsable, S: Strategy<Kind = K>> Rehearsal<'a, K, S> {
    /// A rehearsal that starts from `live`, for a plan with `row_count` rows.
    pub fn new(strategy: &'a mut S, task: &'a Task<K>, live: K::Live, row_count: usize) -> Self {
        let rows = Rows::empty(row_count);
        let began = Instant::now();
        Self {
            strategy,
            task,
            live,
            changes: Vec::new(),
            rows,
            drafted_until: Slot(0),
            services: 0,
            began,
        }
    }

    /// The plan for a horizon: the first `length` slots as the strategy drafts them.
    pub fn into_prefix(mut self, length: u64) -> Result<K::Plan, Decline> {
        self.draft_until(Slot(length))?;
        Ok(self.rows.prefix(length))
    }

    /// The plan that repeats: of the length that the task asks for, or else of the cheapest length.
    pub fn into_cycle(mut self) -> Result<K::Plan, Decline> {
        let length = match self.task.slots {
            Some(length) => length,
            None => self.cheapest_length()?,
        };
        self.draft_until(Slot(length))?;
        Ok(self.cycle(length))
    }

    /// Asks for drafts until they cover the slots before `until`.
    fn draft_until(&mut self, until: Slot) -> Result<(), Decline> {
        while self.drafted_until < until {
            self.draft_towards(until)?;
        }
        Ok(())
    }

    /// Asks for one draft, which ends at `until` or before.
    fn draft_towards(&mut self, until: Slot) -> Result<(), Decline> {
        let open = self.drafted_until..until.min(self.drafted_until + K::SLOTS_PER_CALL);
        let mut call = self.task.call(&self.live, &self.changes, open.clone());
        // A time limit is for the whole plan, so each draft gets only what is left of it.
        if let Budget::Time(limit) = &mut call.budget {
            *limit = limit.saturating_sub(self.began.elapsed());
        }
        let draft = self.strategy.draft(&call)?;
        K::check(&mut self.live, &draft, open.clone())?;
        self.changes = K::carry_out(&mut self.live, draft, &mut self.rows);
        self.services += self.changes.len() as u64;
        self.drafted_until = open.end;
        K::close(&mut self.live, open.end);
        Ok(())
    }

    /// Whether the time limit has passed, and more has been drafted than the items could need if
    /// none of them were rare.
    fn is_out_of_time(&self) -> bool {
        let items = K::item_count(&self.task.problem) as u64;
        self.services > SERVICES_ALLOWED.max(ROUND_ROBINS_ALLOWED * items)
            && matches!(self.task.budget, Budget::Time(limit) if self.began.elapsed() >= limit)
    }

    /// The length that a cycle may reach for the sake of a rare item.
    fn length_limit(&self) -> u64 {
        let problem = &self.task.problem;
        let lengths = K::cycle_lengths(problem);
        let round_robin = K::round_robin_slots(problem).max(lengths.step);
        let needed = ROUND_ROBINS_ALLOWED.saturating_mul(round_robin).saturating_add(lengths.least);
        let affordable = self.task.budget.affordable_slots() / self.rows.slots.len() as u64;
        needed.max(affordable).min(LONGEST_CYCLE)
    }

    /// Drafts on until every item has been served, and returns the number of slots drafted.
    fn draft_until_all_are_served(&mut self) -> Result<u64, Decline> {
        let limit = self.length_limit();
        let mut attempt_end = Slot(FIRST_ATTEMPT_SLOTS);
        loop {
            while self.drafted_until < attempt_end && !self.is_out_of_time() {
                self.draft_towards(attempt_end)?;
            }
            let slots = self.drafted_until.0;
            let Some(item) = K::unserved(&self.live, &self.rows, self.drafted_until) else {
                return Ok(slots);
            };
            if slots >= limit || self.is_out_of_time() {
                let mut reason = format!("it does not serve {item:?} within {slots} slots");
                if slots < LONGEST_CYCLE {
                    reason += ", and a longer cycle needs more time or steps";
                }
                return Err(Decline::new(reason));
            }
            attempt_end = Slot(limit.min(slots * 2));
        }
    }

    /// Drafts several rounds of all items, and finds the point near their end at which to cut the
    /// cycle so that it costs least.
    fn cheapest_length(&mut self) -> Result<u64, Decline> {
        let allowed = K::cycle_lengths(&self.task.problem);
        // Nothing is drafted for a problem whose blackouts and pins fit into no cycle.
        allowed.checked(1)?;
        let one_round = self.draft_until_all_are_served()?;
        let limit = if self.is_out_of_time() { one_round } else { self.length_limit() };
        let rounds = limit.min(one_round * ROUNDS_IN_A_CYCLE);
        // At least one whole round must follow the last blackout or pin that does not repeat.
        let wanted = rounds.max(allowed.least + one_round);
        let longest = allowed.checked(wanted.min(LONGEST_CYCLE))?;
        self.draft_until(Slot(longest))?;

        let shorter_candidates = SLOTS_TO_EVALUATE / longest;
        let shortest = allowed.at_least(longest.saturating_sub(shorter_candidates * allowed.step));
        let mut scored = Vec::new();
        for length in (shortest..=longest).step_by(allowed.step as usize) {
            if let Ok(cost) = K::value(&self.task.problem, &self.cycle(length)) {
                scored.push((length, -cost));
            }
        }
        // If no length is valid, the host's checker will say what is wrong with the longest.
        Ok(best(scored.into_iter()).unwrap_or(longest))
    }

    /// The first `length` slots, made fit to repeat.
    fn cycle(&self, length: u64) -> K::Plan {
        let mut plan = self.rows.prefix(length);
        K::join_ends(&self.task.problem, &self.live, &mut plan);
        plan
    }
}
