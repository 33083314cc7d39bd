//! Visits instances in the rules' order without ever listing them.
//!
//! An instance is a window with a start. The order is by end, then larger weight, later start, the
//! job's place and the window's place. At one end, the order of the windows is therefore always
//! the same, so it is enough to keep the windows that are open, sorted once.

use slotd_sdk::delivery::{ApIx, Assignment, JobIx, Live, Window};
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
    /// Something changed that may open the way on these access points, or for the jobs in these places.
    Unsettled { aps: Vec<ApIx>, places: Vec<usize> },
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
    let mut unopened: Vec<_> = candidates.iter().map(|it| it.first_end).zip(0_usize..).collect();
    unopened.sort_by_key(|&(first_end, _)| first_end);
    let mut unopened = unopened.into_iter().peekable();
    let mut open: Vec<Open> = Vec::new();
    let mut upsets = Upsets::default();
    let mut next_end = Slot::NEVER;
    loop {
        let opening = unopened.peek().map_or(Slot::NEVER, |&(first_end, _)| first_end);
        let end = std::mem::replace(&mut next_end, Slot::NEVER).min(opening);
        if end == Slot::NEVER {
            return;
        }
        open.retain(|window| end <= window.deadline);
        while let Some((_, rank)) = unopened.next_if(|&(first_end, _)| first_end == end) {
            let Candidate { place, window: Window { ap, deadline, .. }, .. } = candidates[rank];
            open.push(Open { rank, place, ap, deadline, next_end: end, upsets: upsets.count });
        }
        if end == opening {
            open.sort_by_key(|window| window.rank);
        }
        for entry in &mut open {
            if entry.next_end <= end || upsets.bear_on(entry) {
                let candidate @ Candidate { job, window, .. } = &candidates[entry.rank];
                entry.upsets = upsets.count;
                entry.next_end = match rule(candidate, window.at(*job, end - window.length)) {
                    Verdict::NotBefore(start) => start + window.length,
                    Verdict::Unsettled { aps, places } => {
                        upsets.add(aps, places);
                        next_end = end + 1;
                        next_end
                    }
                };
            }
            if entry.next_end <= entry.deadline {
                next_end = next_end.min(entry.next_end);
            }
        }
    }
}

/// A window with an instance at the present end.
struct Open {
    rank: usize,
    place: usize,
    ap: ApIx,
    deadline: Slot,
    next_end: Slot,
    /// How many there had been at its last verdict.
    upsets: u64,
}

/// Counts the unsettling verdicts, and keeps the last for each access point and each job.
#[derive(Default)]
struct Upsets {
    count: u64,
    of_aps: Vec<u64>,
    of_places: Vec<u64>,
}

impl Upsets {
    fn add(&mut self, aps: Vec<ApIx>, places: Vec<usize>) {
        self.count += 1;
        let mark = |last: &mut Vec<u64>, index: usize| {
            last.resize(last.len().max(index + 1), 0);
            last[index] = self.count;
        };
        aps.into_iter().for_each(|ap| mark(&mut self.of_aps, ap.0));
        places.into_iter().for_each(|place| mark(&mut self.of_places, place));
    }

    fn bear_on(&self, window: &Open) -> bool {
        let last = [self.of_aps.get(window.ap.0), self.of_places.get(window.place)];
        last.into_iter().flatten().any(|&last| last > window.upsets)
    }
}
