//! Tries a strategy on a copy of a schedule, before it may take over.

use std::time::{Duration, Instant};

use slotd_engine::{Cause, DraftOptions, Fault, Fork, Schedule};
use slotd_sdk::Budget;

use crate::plugin::{Selection, Worker};
use crate::setup::Terms;

/// What any strategy may take beyond its budget, however short the lead.
const LEAST_GRACE: Duration = Duration::from_millis(40);
/// The same when its worker has yet to start.
pub(super) const STARTING_GRACE: Duration = Duration::from_millis(200);
/// The same in a trial, where no slot waits for it, and the most that a long lead allows.
const MAX_GRACE: Duration = Duration::from_secs(2);

/// How many drafts a strategy has to show that it can be in time. The first carries a snapshot.
const TRIES: usize = 4;

/// A worker that has passed its trial, and has the schedule as it was at the fork.
pub struct Candidate {
    pub(super) worker: Worker,
    pub(super) fork: Fork,
    pub(super) took: Duration,
}

/// How long a draft may take: half of the lead, which leaves the rest to the fallback and the disk.
pub(super) fn patience(schedule: &Schedule, terms: &Terms) -> Duration {
    let half_lead = schedule.status().clock.slot.mul_f64(terms.settings.lead as f64 / 2.0);
    half_lead.clamp(terms.budget + LEAST_GRACE, terms.budget + MAX_GRACE)
}

/// Passes a strategy whose drafts are valid, and as quick as the schedule's new terms need.
pub fn trial(
    strategy: &Selection,
    terms: &Terms,
    (mut copy, fork): (Schedule, Fork),
) -> Result<Candidate, Fault> {
    strategy.handles(&copy.features())?;
    let allowed = patience(&copy, terms);

    let started = Instant::now();
    let mut worker = Worker::start(strategy, MAX_GRACE)?;
    for _ in 0..TRIES {
        let began = Instant::now();
        let reply = worker.ask(
            &mut copy,
            DraftOptions::draft(Budget::Time(terms.budget), 0),
            terms.budget + MAX_GRACE,
        )?;
        let in_time = began.elapsed() <= allowed || *strategy == terms.fallback;
        // The worker must come to see no change that the original lacks.
        copy.clone().accept(&reply)?;
        if in_time {
            return Ok(Candidate { worker, fork, took: started.elapsed() });
        }
    }
    Err(Fault::new(Cause::Late, format_args!("each draft took over {allowed:.0?}; raise the lead")))
}
