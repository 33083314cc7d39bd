//! `global-admission`: go through the instances by end, and admit one if its job is not admitted
//! and its weight is above `factor` times that of the admitted instances that it clashes with.
//! Those are dropped, and their jobs may come in again.
//!
//! In a running schedule it plans all open jobs afresh around the commitments, which makes it
//! Centralized-Online. It has no guarantee under interference. Memory grows with the windows, and
//! time at most with the instances.

use slotd_sdk::delivery::{Air, Assignment, Delivery, Draft, JobIx, Live};
use slotd_sdk::{About, Call, Decline, Param, Params, Slot, Strategy, above};

use crate::modes::ModeFilter;
use crate::sweep::{Candidate, Verdict, candidates, sweep};

pub struct GlobalAdmission {
    factor: f64,
    modes: ModeFilter,
}

impl Strategy for GlobalAdmission {
    type Kind = Delivery;

    fn about() -> About {
        let summary = "Admits downloads by their end, and lets a much heavier one evict others";
        let help = "How many times heavier a download must be than those that it evicts";
        let about = About::new("global-admission", summary);
        ModeFilter::declare(about.param(Param::number("factor", help, 2.0, 1.0)))
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        Ok(Self { factor: params.get("factor")?, modes: ModeFilter::new(params)? })
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<Draft, Decline> {
        let live = call.live;
        let usable = self.modes.on(live.network())?;
        let mut admission = Admission::new(live, self.factor);
        sweep(&candidates(live, &usable, call.from), |candidate, instance| {
            admission.offer(candidate, instance)
        });
        Ok(live.redraft(admission.admitted.into_iter().flatten()))
    }
}

struct Admission {
    factor: f64,
    /// The commitments and the admitted instances.
    air: Air,
    /// The open jobs in order, with their weights.
    jobs: Vec<(JobIx, f64)>,
    admitted: Vec<Option<Assignment>>,
}

impl Admission {
    fn new(live: &Live, factor: f64) -> Self {
        let jobs: Vec<_> = live.jobs().iter().map(|(&index, job)| (index, job.weight)).collect();
        Self { factor, air: live.committed_air(), admitted: vec![None; jobs.len()], jobs }
    }

    fn offer(&mut self, candidate: &Candidate, instance: Assignment) -> Verdict {
        if self.admitted[candidate.place].is_some() {
            return Verdict::NotBefore(Slot::NEVER);
        }
        let mut evicted = Vec::new();
        let (mut weight, mut first_end) = (0.0, Slot::NEVER);
        for other in self.air.clashes(instance) {
            let Ok(place) = self.jobs.binary_search_by_key(&other.job, |&(job, _)| job) else {
                // A commitment yields to no weight.
                return Verdict::NotBefore(other.end);
            };
            weight += self.jobs[place].1;
            first_end = first_end.min(other.end);
            if !above(candidate.weight, self.factor * weight) {
                return Verdict::NotBefore(first_end);
            }
            evicted.push((place, *other));
        }
        for (place, other) in &evicted {
            self.admitted[*place] = None;
            self.air.remove(other);
        }
        self.air.insert(instance);
        self.admitted[candidate.place] = Some(instance);
        if evicted.is_empty() { Verdict::NotBefore(Slot::NEVER) } else { Verdict::Unsettled }
    }
}
