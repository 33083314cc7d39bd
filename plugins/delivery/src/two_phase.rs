//! `two-phase`: the local-ratio method. Go through the instances by end, and stack each one that is worth more than the
//! stacked ones that it rules out, valued at the difference. Then pop them, and keep each whose job
//! is unserved and that clashes with none kept.
//!
//! It gets 1/(2 + I) of the optimum, where I is the most access points that can interfere with one
//! other but not with each other. Memory grows with the windows and the stack, and time at most
//! with the instances.

use slotd_sdk::delivery::{Air, ApIx, Assignment, Delivery, Draft, Live, ModeIx};
use slotd_sdk::{About, Call, Decline, Params, Slot, Strategy, above};

use crate::modes::{ModeFilter, UsableModes};
use crate::sweep::{Candidate, Verdict, candidates, sweep};

pub struct TwoPhase(ModeFilter);

impl Strategy for TwoPhase {
    type Kind = Delivery;

    fn about() -> About {
        let summary = "Stacks downloads by what they would add, then keeps the last that fit";
        ModeFilter::declare(About::new("two-phase", summary))
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        ModeFilter::new(params).map(Self)
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<Draft, Decline> {
        let usable = self.0.on(call.live.network())?;
        Ok(call.live.redraft(two_phase(call.live, &usable, call.from)))
    }
}

/// Plans all open jobs afresh around the commitments.
pub fn two_phase(live: &Live, usable: &UsableModes, from: Slot) -> Vec<Assignment> {
    let mut stack = Stack::new(live);
    sweep(&candidates(live, usable, from), |candidate, instance| stack.offer(candidate, instance));

    let mut air = stack.committed;
    let mut kept = vec![None; live.jobs().len()];
    for Entry { instance, job_position, .. } in stack.entries.into_iter().rev() {
        if kept[job_position].is_none() && air.clashes(instance).next().is_none() {
            air.insert(instance);
            kept[job_position] = Some(instance);
        }
    }
    kept.into_iter().flatten().collect()
}

struct Entry {
    instance: Assignment,
    job_position: usize,
    value: f64,
    /// The same job's entry before this one.
    earlier: Option<usize>,
}

/// One job's entries on the stack.
#[derive(Clone, Copy, Default)]
struct JobEntries {
    value: f64,
    last: Option<usize>,
}

struct Stack {
    committed: Air,
    entries: Vec<Entry>,
    jobs: Vec<JobEntries>,
    modes: usize,
    /// For each access point and mode, the ends of the entries that would disturb it, with the
    /// running total of their values.
    disturbing: Vec<Vec<(Slot, f64)>>,
}

impl Stack {
    fn new(live: &Live) -> Self {
        let modes = live.network().modes.len();
        Self {
            committed: live.committed_air(),
            entries: Vec::new(),
            jobs: vec![JobEntries::default(); live.jobs().len()],
            modes,
            disturbing: vec![Vec::new(); live.network().access_points.len() * modes],
        }
    }

    fn offer(&mut self, candidate: &Candidate, instance: Assignment) -> Verdict {
        let own = self.jobs[candidate.job_position];
        if !above(candidate.weight, own.value) {
            return Verdict::NotBefore(Slot::NEVER);
        }
        if let Some(commitment) = self.committed.clashes(instance).next() {
            return Verdict::NotBefore(commitment.end);
        }
        // No entry ends after this instance, so it overlaps those that end after its start.
        let disturbing = &self.disturbing[instance.ap.0 * self.modes + instance.mode.0];
        let ended = disturbing.partition_point(|&(end, _)| end <= instance.start);
        let total_of_first =
            |count: usize| count.checked_sub(1).map_or(0.0, |last| disturbing[last].1);
        let clashing = total_of_first(disturbing.len()) - total_of_first(ended);
        // A later start gains only once one of them is out of its way.
        let next_chance = disturbing.get(ended).map_or(Slot::NEVER, |&(end, _)| end);

        if above(candidate.weight, clashing) {
            // The job's own entries that also clash must count only once.
            let ruled_out = own.value + (clashing - self.own_clashing(own.last, instance));
            if above(candidate.weight, ruled_out) {
                self.push(candidate.job_position, instance, candidate.weight - ruled_out);
            }
        }
        Verdict::NotBefore(next_chance)
    }

    /// The value of the entries from the job's `last` one back that clash with its instance.
    fn own_clashing(&self, last: Option<usize>, instance: Assignment) -> f64 {
        let own = std::iter::successors(last, |&entry| self.entries[entry].earlier);
        let own = own.map(|entry| &self.entries[entry]);
        let overlapping = own.take_while(|entry| entry.instance.end > instance.start);
        let clashing = overlapping.filter(|Entry { instance: other, .. }| {
            let mut rivals = self.committed.rivals(instance.ap, instance.mode);
            other.ap == instance.ap || rivals.any(|rival| rival == (other.ap, other.mode))
        });
        clashing.map(|entry| entry.value).sum()
    }

    fn push(&mut self, job_position: usize, instance: Assignment, value: f64) {
        let own = &mut self.jobs[job_position];
        own.value += value;
        let earlier = own.last.replace(self.entries.len());
        self.entries.push(Entry { instance, job_position, value, earlier });

        let same_ap = (0..self.modes).map(|mode| (instance.ap, ModeIx(mode)));
        let disturbed = same_ap.chain(self.committed.rivals(instance.ap, instance.mode));
        for (ApIx(ap), ModeIx(mode)) in disturbed {
            let disturbing = &mut self.disturbing[ap * self.modes + mode];
            match disturbing.last_mut() {
                Some((end, total)) if *end == instance.end => *total += value,
                last => {
                    let total = last.map_or(0.0, |&mut (_, total)| total) + value;
                    disturbing.push((instance.end, total));
                }
            }
        }
    }
}
