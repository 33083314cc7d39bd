//! Visits instances in the rules' order without ever listing them.
//!
//! An instance is a window with a start. The order is by end, then larger weight, later start, the
//! job's place and the window's place. At one end, the order of the windows is therefore always
//! the same, so it is enough to keep the windows that are open, sorted once.

use slotd_sdk::delivery::{Assignment, JobIx, Live, Window};
use slotd_sdk::{Slot, above};

use crate::modes::Usable;

/// A window that still has an instance.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub job: JobIx,
    /// The job's place among the open jobs, from 0.
    pub place: usize,
    pub weight: f64,
    pub window: Window,
    first_end: Slot,
}

/// What a rule made of an instance.
pub enum Verdict {
    /// Nothing changed, and nothing will for a start before this one, unless the rule is unsettled.
    NotBefore(Slot),
    /// Something changed that may open the way for any window.
    Unsettled,
}

/// The usable windows of the open jobs, in the order of instances that end together.
pub fn candidates(live: &Live, usable: &Usable, from: Slot) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (place, (&index, job)) in live.jobs().iter().enumerate() {
        candidates.extend(usable.windows(job).filter_map(|&window| {
            let first_end = window.release.max(from) + window.length;
            let candidate = Candidate { job: index, place, weight: job.weight, window, first_end };
            (first_end <= window.deadline).then_some(candidate)
        }));
    }
    // Both sorts are stable, so windows of equal weight and length stay in their listed order.
    candidates.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    for tied in candidates.chunk_by_mut(|a, b| !above(a.weight, b.weight)) {
        tied.sort_by_key(|candidate| (candidate.window.length, candidate.place));
    }
    candidates
}

/// Offers each instance to `rule`, except those that its own verdicts rule out.
pub fn sweep(candidates: &[Candidate], mut rule: impl FnMut(&Candidate, Assignment) -> Verdict) {
    let mut unopened: Vec<_> = (0..candidates.len()).collect();
    unopened.sort_by_key(|&rank| std::cmp::Reverse(candidates[rank].first_end));
    let mut open: Vec<Open> = Vec::new();
    // A verdict holds for as long as this count stays the same.
    let mut upsets = 0;
    let mut next_end = Slot::NEVER;
    loop {
        let opening = unopened.last().map_or(Slot::NEVER, |&rank| candidates[rank].first_end);
        let end = std::mem::replace(&mut next_end, Slot::NEVER).min(opening);
        if end == Slot::NEVER {
            return;
        }
        open.retain(|window| end <= candidates[window.rank].window.deadline);
        while let Some(rank) = unopened.pop_if(|rank| candidates[*rank].first_end == end) {
            open.push(Open { rank, next_end: end, upsets });
        }
        if end == opening {
            open.sort_by_key(|window| window.rank);
        }
        for entry in &mut open {
            let candidate @ Candidate { job, window, .. } = &candidates[entry.rank];
            if entry.next_end <= end || entry.upsets != upsets {
                entry.upsets = upsets;
                entry.next_end = match rule(candidate, window.at(*job, end - window.length)) {
                    Verdict::NotBefore(start) => start + window.length,
                    Verdict::Unsettled => {
                        upsets += 1;
                        next_end = end + 1;
                        next_end
                    }
                };
            }
            if entry.next_end <= window.deadline {
                next_end = next_end.min(entry.next_end);
            }
        }
    }
}

/// A window with an instance at the present end.
struct Open {
    rank: usize,
    next_end: Slot,
    upsets: u64,
}
