//! A job as the relaxations see it: a weight, and the downloads that could serve it.

use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, Assignment, JobIx, Problem, Window};

use super::dominance::useful_windows;

/// A job that is still to be planned, with its [useful windows](useful_windows).
#[derive(Clone, Debug)]
pub struct Demand {
    /// The job's index in its problem or schedule.
    pub job: JobIx,
    /// What serving the job is worth.
    pub weight: f64,
    /// Each of these must be long enough for its download.
    pub windows: Vec<Window>,
}

impl Demand {
    /// The demands of the problem's jobs that are not pinned and can be served at all.
    pub fn all(problem: &Problem, air: &Air) -> Vec<Self> {
        let mut demands = Vec::new();
        for (index, job) in problem.jobs.iter().enumerate() {
            if !job.is_pinned
                && let Some(demand) =
                    Self::open(JobIx(index), job.weight, &job.windows, Slot(0), air)
            {
                demands.push(demand);
            }
        }
        demands
    }

    /// The demand of a job in the slots from `from` on, or `None` if no download fits in them.
    pub fn open<'a>(
        job: JobIx,
        weight: f64,
        windows: impl IntoIterator<Item = &'a Window>,
        from: Slot,
        air: &Air,
    ) -> Option<Self> {
        let open_part = |window: &Window| {
            let mut part = *window;
            part.release = window.release.max(from);
            part
        };
        let windows = useful_windows(air, windows.into_iter().map(open_part));
        if windows.is_empty() { None } else { Some(Self { job, weight, windows }) }
    }

    /// The number of downloads that could serve the job.
    pub fn instances(&self) -> u64 {
        self.windows.iter().map(start_count).fold(0, u64::saturating_add)
    }

    /// The sum of the demands' [`instances`](Self::instances).
    pub fn total_instances(demands: &[Self]) -> u64 {
        demands.iter().map(Self::instances).fold(0, u64::saturating_add)
    }

    /// The weight of a plan that serves all of the demands.
    pub fn total_weight(demands: &[Self]) -> f64 {
        // `sum` would give -0 for no demands, which prints with its sign.
        demands.iter().fold(0.0, |total, demand| total + demand.weight)
    }

    /// Every download that could serve the job, by window and then by start.
    pub(super) fn downloads(&self) -> impl Iterator<Item = Assignment> {
        self.windows.iter().flat_map(|window| {
            (0..start_count(window)).map(|delay| window.at(self.job, window.release + delay))
        })
    }
}

/// The number of starts in a window that is long enough for its download.
fn start_count(window: &Window) -> u64 {
    window.deadline.since(window.release) + 1 - window.length
}
