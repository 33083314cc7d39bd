//! Visits instances in the rules' order without ever listing them.
//!
//! An instance is a window with a start. The order is by end, then larger weight, later start, the
//! job's position and the window's position. At one end, the order of the windows is therefore always
//! the same, so it is enough to keep the windows that are open, sorted once.

use slotd_sdk::delivery::{ApIx, Assignment, JobIx, Live, Window};
use slotd_sdk::{Slot, above};

use crate::modes::UsableModes;

/// A window that still has an instance.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub job: JobIx,
    /// The job's position among the open jobs, from 0.
    pub job_position: usize,
    pub weight: f64,
    pub window: Window,
    first_end: Slot,
}

/// What a rule made of an instance.
pub enum Verdict {
    /// The window need not be offered again for a start before this one, unless an eviction bears on it.
    NotBefore(Slot),
    /// Instances were evicted. That may make room on these access points, and lets these jobs in again.
    Evicted { aps: Vec<ApIx>, job_positions: Vec<usize> },
}

/// Lists the usable windows of the open jobs, in the order of instances that end together.
pub fn candidates(live: &Live, usable: &UsableModes, from: Slot) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (job_position, (&index, job)) in live.jobs().iter().enumerate() {
        for &window in usable.windows(job) {
            let first_end = window.release.max(from) + window.length;
            if first_end <= window.deadline {
                candidates.push(Candidate {
                    job: index,
                    job_position,
                    weight: job.weight,
                    window,
                    first_end,
                });
            }
        }
    }
    // Both sorts are stable, so windows of equal weight and length stay in their listed order.
    candidates.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    for tied in candidates.chunk_by_mut(|a, b| !above(a.weight, b.weight)) {
        tied.sort_by_key(|candidate| (candidate.window.length, candidate.job_position));
    }
    candidates
}

/// Offers each instance to `rule`, except those that its own verdicts rule out.
pub fn sweep(candidates: &[Candidate], mut rule: impl FnMut(&Candidate, Assignment) -> Verdict) {
    let mut unopened: Vec<_> =
        candidates.iter().map(|candidate| candidate.first_end).zip(0_usize..).collect();
    unopened.sort_by_key(|&(first_end, _)| first_end);
    let mut unopened = unopened.into_iter().peekable();
    let mut open: Vec<OpenWindow> = Vec::new();
    let mut evictions = Evictions::default();
    let mut next_end = Slot::NEVER;
    loop {
        // The sweep jumps to the next end at which a window opens or wants another try.
        let next_opening = unopened.peek().map_or(Slot::NEVER, |&(first_end, _)| first_end);
        let end = next_end.min(next_opening);
        if end == Slot::NEVER {
            return;
        }
        open.retain(|window| end <= window.deadline);
        while let Some((_, rank)) = unopened.next_if(|&(first_end, _)| first_end == end) {
            let Candidate { job_position, window: Window { ap, deadline, .. }, .. } =
                candidates[rank];
            open.push(OpenWindow {
                rank,
                job_position,
                ap,
                deadline,
                next_end: end,
                evictions_seen: evictions.count,
            });
        }
        if end == next_opening {
            open.sort_by_key(|window| window.rank);
        }

        next_end = Slot::NEVER;
        for entry in &mut open {
            if entry.next_end <= end || evictions.bear_on(entry) {
                let candidate @ Candidate { job, window, .. } = &candidates[entry.rank];
                entry.evictions_seen = evictions.count;
                match rule(candidate, window.at(*job, end - window.length)) {
                    Verdict::NotBefore(start) => entry.next_end = start + window.length,
                    Verdict::Evicted { aps, job_positions } => {
                        evictions.record(aps, job_positions);
                        entry.next_end = end + 1;
                        next_end = end + 1;
                    }
                }
            }
            if entry.next_end <= entry.deadline {
                next_end = next_end.min(entry.next_end);
            }
        }
    }
}

/// A window with an instance at the present end.
struct OpenWindow {
    /// Its position among the candidates.
    rank: usize,
    job_position: usize,
    ap: ApIx,
    deadline: Slot,
    /// The end at which it is offered again.
    next_end: Slot,
    /// How many evictions there had been at its last verdict.
    evictions_seen: u64,
}

/// Numbers the evictions, and keeps the number of the last that bore on each access point and job.
#[derive(Default)]
struct Evictions {
    count: u64,
    last_by_ap: Vec<u64>,
    last_by_job: Vec<u64>,
}

impl Evictions {
    fn record(&mut self, aps: Vec<ApIx>, job_positions: Vec<usize>) {
        self.count += 1;
        let mark = |last: &mut Vec<u64>, index: usize| {
            last.resize(last.len().max(index + 1), 0);
            last[index] = self.count;
        };
        for ap in aps {
            mark(&mut self.last_by_ap, ap.0);
        }
        for position in job_positions {
            mark(&mut self.last_by_job, position);
        }
    }

    fn bear_on(&self, window: &OpenWindow) -> bool {
        let last = [self.last_by_ap.get(window.ap.0), self.last_by_job.get(window.job_position)];
        last.into_iter().flatten().any(|&last| last > window.evictions_seen)
    }
}
