//! What bears on why a job has no place.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use slotd_sdk::Slot;
use slotd_sdk::delivery::{ApIx, JobIx, ModeIx, Window};

use super::Jobs;
use crate::delivery::{Job, JobState, NearMiss, Placement, Reason};
use crate::refusal::Checked;
use crate::{Commitment, Order};

const UNSERVED_KEPT: usize = 256;

/// A job with more windows and waypoints is not kept once it has ended.
const LARGEST_KEPT: usize = 1000;

/// The windows that are searched for rivals, since a request may be waiting meanwhile.
const MOST_SEARCHED: usize = 2000;

pub struct JobDiagnosis {
    pub state: JobState,
    pub failures: u32,
    /// The rest is known only while the job is unfinished, or for a while after it went unserved.
    pub job: Option<Job>,
    /// The first slot of its windows and the last in which it could start, by access point.
    pub chances: BTreeMap<String, Range<Slot>>,
    pub near_miss: Option<NearMiss>,
    pub rivals: Vec<CompetingJob>,
}

pub struct CompetingJob {
    pub placement: Placement,
    pub weight: Option<f64>,
}

impl Jobs {
    pub(super) fn keep_unserved(&mut self, index: JobIx, job: Option<Job>) {
        let job = job.filter(|job| job.windows.len() + job.route.len() <= LARGEST_KEPT);
        self.unserved.extend(job.map(|job| (index, job.into())));
        if self.unserved.len() > UNSERVED_KEPT {
            self.unserved.pop_front();
        }
    }

    /// `commitments` are those that may have been in its way, ended or not.
    pub fn case<'a>(
        &self,
        id: &str,
        commitments: impl Iterator<Item = &'a Commitment>,
    ) -> Checked<JobDiagnosis> {
        let (index, state) = (self.find(id)?, self.get(id)?.clone());
        let kept = || self.unserved.iter().find(|it| it.0 == index).map(|it| &*it.1);
        let job = self.wishes.get(&index).map(|wish| &wish.job).or_else(kept);
        let windows =
            job.and_then(|job| self.coverage.chances(job).ok()).unwrap_or_default().windows;
        let mut chances = BTreeMap::<_, Range<Slot>>::new();
        for (window, last) in windows.iter().filter_map(|it| Some((it, it.last_start()?))) {
            let ap = self.coverage.network().access_points[window.ap].id.clone();
            let known = chances.entry(ap).or_insert(window.release..last);
            *known = known.start.min(window.release)..known.end.max(last);
        }
        let is_outbid =
            matches!(state, JobState::Waiting(Reason::Outbid) | JobState::Expired(Reason::Outbid));
        Ok(JobDiagnosis {
            failures: self.progress[&index].failures,
            near_miss: job
                .filter(|_| chances.is_empty())
                .and_then(|job| self.coverage.near_miss(job)),
            rivals: if is_outbid { self.rivals(id, &windows, commitments) } else { Vec::new() },
            job: job.cloned(),
            chances,
            state,
        })
    }

    /// The downloads that share a slot with one of these windows, on its access point or in earshot.
    fn rivals<'a>(
        &self,
        id: &str,
        windows: &[Window],
        commitments: impl Iterator<Item = &'a Commitment>,
    ) -> Vec<CompetingJob> {
        let mut wanted = HashMap::<(ApIx, ModeIx), Vec<Range<Slot>>>::new();
        for window in windows.iter().filter(|it| it.last_start().is_some()).take(MOST_SEARCHED) {
            let own =
                (0..self.coverage.network().modes.len()).map(|mode| (window.ap, ModeIx(mode)));
            for radio in own.chain(self.live().air().rivals(window.ap, window.mode)) {
                wanted.entry(radio).or_default().push(window.release..window.deadline);
            }
        }
        let is_in_the_way = |radio, slots: Range<Slot>| {
            let mut windows = wanted.get(&radio).into_iter().flatten();
            windows.any(|window| window.start < slots.end && slots.start < window.end)
        };
        let committed = commitments.filter_map(|&Commitment { start, end, ref order, .. }| {
            let Order::Download(order) = order else { return None };
            let radio = (self.coverage.ap(&order.ap)?, self.coverage.mode(&order.mode)?);
            is_in_the_way(radio, start..end).then(|| Placement { order: order.clone(), start, end })
        });
        let drafted = self
            .live()
            .draft()
            .values()
            .filter(|it| is_in_the_way((it.ap, it.mode), it.start..it.end));
        let drafted =
            drafted.map(|it| Placement::new(&self.progress[&it.job].id, it, &self.coverage));
        let others = committed.chain(drafted).filter(|it| it.order.job != id);
        let by_job: BTreeMap<_, _> = others.map(|it| (it.order.job.clone(), it)).collect();
        let rival = |(job, placement): (String, _)| {
            let weight = |index| {
                self.wishes.get(index).map_or(self.progress[index].weight, |it| it.job.weight())
            };
            CompetingJob { placement, weight: self.by_id.get(&job).map(weight) }
        };
        by_job.into_iter().map(rival).collect()
    }
}
