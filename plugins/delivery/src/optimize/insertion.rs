//! Finds where a job can go into the plan at the lowest cost.

use fastrand::Rng;

use super::clashes::{eject_for_duty, interfering};
use super::plan::WorkingPlan;
use super::timeline::{Ejection, Entry, LocalJob};

/// The most starts of one option that are tried.
pub const MAX_STARTS: usize = 24;

/// Where an entry can go, and what must be ejected for it.
pub struct Insertion {
    pub entry: Entry,
    /// This is for its own timeline. Its cost includes the entries ejected for any other reason.
    pub ejection: Ejection,
    /// The further jobs that must go for the duty cycle.
    pub over_duty: Vec<LocalJob>,
}

impl Insertion {
    fn ejects_on_own_timeline(&self) -> bool {
        !self.ejection.positions.is_empty() || !self.over_duty.is_empty()
    }
}

/// Finds the best [`Insertion`] of a job into a plan, without changing the plan.
pub struct InsertionFinder<'a> {
    pub plan: &'a WorkingPlan,
    pub random: &'a mut Rng,
    /// Whether the starts that are tried in a long window are its first ones, and not random ones.
    pub prefers_early: bool,
}

impl InsertionFinder<'_> {
    /// Returns the insertion that gains most, among about `max_options` of the job's options.
    pub fn best(
        &mut self,
        job: LocalJob,
        max_options: usize,
        may_eject_on_own_timeline: bool,
    ) -> Option<Insertion> {
        let options = &self.plan.job(job).options;
        let mut best = None;
        let mut best_gain = 0.0;
        for (index, option) in options.iter().enumerate() {
            // The options are sorted, so no later one can gain more either.
            if option.score <= best_gain {
                break;
            }
            if options.len() > max_options && self.random.usize(..options.len()) >= max_options {
                continue;
            }
            if let Some(insertion) =
                self.cheapest(job, index as u32, option.score - best_gain, MAX_STARTS)
                && (may_eject_on_own_timeline || !insertion.ejects_on_own_timeline())
            {
                best_gain = option.score - insertion.ejection.cost;
                best = Some(insertion);
            }
        }
        best
    }

    /// Returns the cheapest of so many neighbouring starts of one option, if it is below `max_cost`.
    pub fn cheapest(
        &mut self,
        job: LocalJob,
        option: u32,
        max_cost: f64,
        starts: usize,
    ) -> Option<Insertion> {
        let entry = self.plan.entry(job, option, None);
        if entry.first_start > entry.last_start {
            None
        } else if self.plan.option_of(&entry).needs_fixed_start() {
            self.cheapest_fixed(&entry, max_cost, starts)
        } else {
            self.cheapest_sliding(entry, max_cost, starts)
        }
    }

    fn cheapest_sliding(
        &mut self,
        entry: Entry,
        mut max_cost: f64,
        starts: usize,
    ) -> Option<Insertion> {
        let timeline = &self.plan.timelines[self.plan.option_of(&entry).ap];
        let positions = timeline.positions_for(entry.first_start, entry.last_start);
        let skippable = if self.prefers_early { 0 } else { positions.len().saturating_sub(starts) };
        let first = positions.start + self.random.usize(..=skippable);
        let mut best = None;
        for position in first..positions.end.min(first + starts) {
            if let Some(ejection) = timeline.ejection_for(position, &entry, max_cost) {
                max_cost = ejection.cost;
                best = Some(ejection);
            }
        }
        best.map(|ejection| Insertion { entry, ejection, over_duty: Vec::new() })
    }

    /// Tries each start at which a clash has just ended. `sliding` spans the starts that are allowed.
    fn cheapest_fixed(
        &mut self,
        sliding: &Entry,
        mut max_cost: f64,
        starts: usize,
    ) -> Option<Insertion> {
        let plan = self.plan;
        let option = plan.option_of(sliding);
        let timeline = &plan.timelines[option.ap];
        let mut best = None;
        let mut start = self.first_start_to_try(sliding, starts);
        for _ in 0..starts {
            let entry = plan.entry(sliding.job, sliding.option, Some(start));
            let position = timeline.positions_for(start, start).start;
            let lateness = sliding.delay_cost * (start - sliding.first_start) as f64;
            let mut next_start = timeline.entries.get(position).map_or(i64::MAX, Entry::end);
            let mut cost = lateness;
            for other in interfering(plan, &entry) {
                next_start = next_start.min(other.end());
                cost += if entry.may_eject(other) { other.score } else { f64::INFINITY };
            }

            if let Some(mut ejection) = timeline.ejection_for(position, &entry, max_cost - cost) {
                ejection.cost += cost;
                let over_duty = eject_for_duty(plan, &entry, &mut ejection, max_cost);
                if over_duty.as_ref().is_none_or(|jobs| !jobs.is_empty()) {
                    // The next few starts would fill much the same period.
                    let period = option.duty.map_or(0, |duty| duty.period_slots as i64);
                    next_start =
                        start + (period / 8).max(1).min((sliding.last_start - start).max(1));
                }
                if let Some(over_duty) = over_duty {
                    max_cost = ejection.cost;
                    best = Some(Insertion { entry, ejection, over_duty });
                    if max_cost <= lateness {
                        // It ejects nothing, so any later start would only cost more.
                        break;
                    }
                }
            }
            if next_start > sliding.last_start {
                break;
            }
            start = next_start;
        }
        best
    }

    fn first_start_to_try(&mut self, sliding: &Entry, starts: usize) -> i64 {
        let Entry { first_start, last_start, length, .. } = *sliding;
        // The draw reaches beyond the window, so that its two ends come up more often.
        let drawn = self.random.i64(first_start - length / 2..=last_start + length / 2);
        let can_try_all = last_start - first_start < length * starts as i64;
        if starts > 1 && (can_try_all || self.prefers_early) {
            first_start
        } else {
            drawn.clamp(first_start, last_start)
        }
    }
}
