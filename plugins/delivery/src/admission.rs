//! What both admission rules do with an instance.

use slotd_sdk::delivery::{Air, Assignment, Delivery, Draft, JobIx};
use slotd_sdk::{About, Call, Decline, Param, Params, Slot, above};

use crate::modes::ModeFilter;
use crate::sweep::{Candidate, Verdict, candidates, sweep};

/// A window whose duty cycle is used up is tried again at most so many times in a period.
const DUTY_STRIDES: u64 = 64;

/// The parameters of an admission rule.
pub struct Terms {
    factor: f64,
    modes: ModeFilter,
}

impl Terms {
    pub fn declare(about: About) -> About {
        let help = "How many times heavier a download must be than those that it evicts";
        ModeFilter::declare(about.param(Param::number("factor", help, 2.0, 1.0)))
    }

    pub fn new(params: &Params) -> Result<Self, Decline> {
        Ok(Self { factor: params.get("factor")?, modes: ModeFilter::new(params)? })
    }

    /// Plans all open jobs afresh, one `round` of windows after another. What a round admits is
    /// final for the later ones.
    pub fn draft(
        &self,
        call: &Call<Delivery>,
        round: impl Fn(&Candidate) -> usize,
    ) -> Result<Draft, Decline> {
        let live = call.live;
        let mut candidates = candidates(live, &self.modes.on(live.network())?, call.from);
        candidates.sort_by_key(&round);
        let jobs: Vec<_> = live.jobs().iter().map(|(&index, job)| (index, job.weight)).collect();
        let (air, admitted) = (live.committed_air(), vec![None; jobs.len()]);
        let mut admission = Admission { factor: self.factor, air, jobs, admitted, round: 0 };
        for candidates in candidates.chunk_by(|a, b| round(a) == round(b)) {
            admission.round += 1;
            sweep(candidates, |candidate, instance| admission.offer(candidate, instance));
        }
        Ok(live.redraft(admission.admitted.into_iter().flatten().map(|(instance, _)| instance)))
    }
}

struct Admission {
    factor: f64,
    /// The commitments and the admitted instances.
    air: Air,
    /// The open jobs in order, with their weights.
    jobs: Vec<(JobIx, f64)>,
    /// For each of them, its instance and the round that admitted it.
    admitted: Vec<Option<(Assignment, usize)>>,
    round: usize,
}

impl Admission {
    fn offer(&mut self, candidate: &Candidate, instance: Assignment) -> Verdict {
        if self.admitted[candidate.place].is_some() {
            return Verdict::NotBefore(Slot::NEVER);
        }
        let mut evicted = Vec::new();
        let (mut weight, mut first_end) = (0.0, Slot::NEVER);
        for other in self.air.clashes(instance) {
            let Some(place) = self.evictable(other.job) else {
                return Verdict::NotBefore(other.end);
            };
            weight += self.jobs[place].1;
            first_end = first_end.min(other.end);
            if !above(candidate.weight, self.factor * weight) {
                return Verdict::NotBefore(first_end);
            }
            evicted.push((place, *other));
        }
        evicted.iter().for_each(|(_, other)| self.air.remove(other));
        if let Some((period, excess)) = self.air.excess(instance) {
            evicted.iter().for_each(|&(_, other)| self.air.insert(other));
            return Verdict::NotBefore(
                instance.start + excess.max(period.end.since(period.start) / DUTY_STRIDES),
            );
        }
        evicted.iter().for_each(|&(place, _)| self.admitted[place] = None);
        self.air.insert(instance);
        self.admitted[candidate.place] = Some((instance, self.round));
        if evicted.is_empty() {
            return Verdict::NotBefore(Slot::NEVER);
        }
        let disturbed = evicted
            .iter()
            .flat_map(|(_, it)| self.air.rivals(it.ap, it.mode).map(|(ap, _)| ap).chain([it.ap]));
        let places = evicted.iter().map(|&(place, _)| place).collect();
        Verdict::Unsettled { aps: disturbed.collect(), places }
    }

    /// The place of a job on air, unless it is committed or an earlier round admitted it.
    fn evictable(&self, job: JobIx) -> Option<usize> {
        let place = self.jobs.binary_search_by_key(&job, |&(job, _)| job).ok()?;
        self.admitted[place].is_some_and(|(_, round)| round == self.round).then_some(place)
    }
}
