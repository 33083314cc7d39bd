//! What both admission rules do with an instance.

use slotd_sdk::delivery::{Air, Assignment, Delivery, Draft, JobIx};
use slotd_sdk::{About, Call, Decline, Param, Params, Slot, above};

use crate::modes::ModeFilter;
use crate::sweep::{Candidate, Verdict, candidates, sweep};

/// A window whose duty cycle is used up is tried again at most so many times in a period.
const DUTY_STRIDES: u64 = 64;

/// The parameters of an admission rule.
pub struct AdmissionRule {
    factor: f64,
    modes: ModeFilter,
}

impl AdmissionRule {
    pub fn declare(about: About) -> About {
        let help = "How many times heavier a download must be than those that it evicts";
        ModeFilter::declare(about.param(Param::number("factor", help, 2.0, 1.0)))
    }

    pub fn new(params: &Params) -> Result<Self, Decline> {
        Ok(Self { factor: params.get("factor")?, modes: ModeFilter::new(params)? })
    }

    /// Plans all open jobs afresh, one round of windows after another. `round` gives a window's
    /// round, and what a round admits is final for the later ones.
    pub fn draft(
        &self,
        call: &Call<Delivery>,
        round: impl Fn(&Candidate) -> usize,
    ) -> Result<Draft, Decline> {
        let live = call.live;
        let mut candidates = candidates(live, &self.modes.on(live.network())?, call.from);
        candidates.sort_by_key(&round);
        let jobs = live.jobs().iter().map(|(&index, job)| OpenJob {
            index,
            weight: job.weight,
            admitted: None,
        });
        let mut admission = Admission {
            factor: self.factor,
            air: live.committed_air(),
            jobs: jobs.collect(),
            round: 0,
        };
        for candidates in candidates.chunk_by(|a, b| round(a) == round(b)) {
            admission.round += 1;
            sweep(candidates, |candidate, instance| admission.offer(candidate, instance));
        }
        let admitted = admission.jobs.into_iter().filter_map(|job| job.admitted);
        Ok(live.redraft(admitted.map(|admitted| admitted.instance)))
    }
}

struct Admission {
    factor: f64,
    /// The commitments and the admitted instances.
    air: Air,
    /// The open jobs, in order.
    jobs: Vec<OpenJob>,
    round: usize,
}

struct OpenJob {
    index: JobIx,
    weight: f64,
    admitted: Option<Admitted>,
}

#[derive(Clone, Copy)]
struct Admitted {
    instance: Assignment,
    round: usize,
}

impl Admission {
    fn offer(&mut self, candidate: &Candidate, instance: Assignment) -> Verdict {
        if self.jobs[candidate.job_position].admitted.is_some() {
            return Verdict::NotBefore(Slot::NEVER);
        }
        let mut evicted = Vec::new();
        let mut evicted_weight = 0.0;
        let mut first_end = Slot::NEVER;
        for other in self.air.clashes(instance) {
            let Some(position) = self.evictable(other.job) else {
                return Verdict::NotBefore(other.end);
            };
            evicted_weight += self.jobs[position].weight;
            first_end = first_end.min(other.end);
            if !above(candidate.weight, self.factor * evicted_weight) {
                return Verdict::NotBefore(first_end);
            }
            evicted.push((position, *other));
        }

        // The duty cycle can be judged only without the evicted instances.
        for (_, other) in &evicted {
            self.air.remove(other);
        }
        if let Some((period, excess)) = self.air.excess(instance) {
            for &(_, other) in &evicted {
                self.air.insert(other);
            }
            let stride = period.end.since(period.start) / DUTY_STRIDES;
            return Verdict::NotBefore(instance.start + excess.max(stride));
        }
        self.air.insert(instance);
        self.jobs[candidate.job_position].admitted = Some(Admitted { instance, round: self.round });
        if evicted.is_empty() {
            return Verdict::NotBefore(Slot::NEVER);
        }

        let mut aps = Vec::new();
        let mut job_positions = Vec::new();
        for (position, other) in evicted {
            self.jobs[position].admitted = None;
            job_positions.push(position);
            aps.push(other.ap);
            aps.extend(self.air.rivals(other.ap, other.mode).map(|(ap, _)| ap));
        }
        Verdict::Evicted { aps, job_positions }
    }

    /// Returns the position of a job on air, unless it is committed or an earlier round admitted it.
    fn evictable(&self, job: JobIx) -> Option<usize> {
        let position = self.jobs.binary_search_by_key(&job, |open| open.index).ok()?;
        (self.jobs[position].admitted?.round == self.round).then_some(position)
    }
}
