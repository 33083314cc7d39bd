//! Tries a strategy on a copy of a schedule, before it may take over.

use std::time::{Duration, Instant};

use slotd_engine::{Cause, DraftOptions, Fault, Fork, Schedule};
use slotd_sdk::Budget;

use crate::plugin::{Selection, Worker};
use crate::setup::ScheduleSetup;

/// What any strategy may take beyond its budget, however short the lead.
const MIN_GRACE: Duration = Duration::from_millis(40);

/// What a strategy may take beyond its budget in a trial, where no slot waits for it. A long lead
/// allows no more than this either.
const MAX_GRACE: Duration = Duration::from_secs(2);

/// How many drafts a strategy has to show that it can be in time. The first carries a snapshot.
const TRIES: usize = 4;

/// A worker that has passed its trial, and has the schedule as it was at the fork.
pub struct Candidate {
    pub(super) worker: Worker,
    pub(super) fork: Fork,
    /// How long the whole trial took, with the worker's start and its snapshot.
    pub(super) took: Duration,
}

/// How long a draft may take: half of the lead, which leaves the rest to the fallback and the disk.
pub(super) fn draft_timeout(schedule: &Schedule, setup: &ScheduleSetup) -> Duration {
    let half_lead = schedule.status().clock.slot.mul_f64(setup.settings.lead as f64 / 2.0);
    half_lead.clamp(setup.budget + MIN_GRACE, setup.budget + MAX_GRACE)
}

/// Passes a strategy whose drafts of `copy` are valid, and as quick as the new setup needs.
pub fn trial(
    strategy: &Selection,
    setup: &ScheduleSetup,
    mut copy: Schedule,
    fork: Fork,
) -> Result<Candidate, Fault> {
    strategy.handles(&copy.features())?;
    let allowed = draft_timeout(&copy, setup);
    let options = DraftOptions::draft(Budget::Time(setup.budget), 0);

    let started = Instant::now();
    let mut worker = Worker::start(strategy, MAX_GRACE)?;
    for _ in 0..TRIES {
        let began = Instant::now();
        let reply = worker.ask(&mut copy, options, setup.budget + MAX_GRACE)?;
        let is_in_time = began.elapsed() <= allowed || *strategy == setup.fallback;
        // The reply is checked on another copy. Accepting it here would send the worker a change
        // that the real schedule never had.
        copy.clone().accept(&reply)?;
        if is_in_time {
            return Ok(Candidate { worker, fork, took: started.elapsed() });
        }
    }
    Err(Fault::new(Cause::Late, format_args!("each draft took over {allowed:.0?}; raise the lead")))
}
