//! Gathers the facts that explain why a job has no assignment.

use std::collections::{BTreeMap, BTreeSet, HashMap};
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

/// Only this many windows are searched for competitors, since a request may be waiting meanwhile.
const MAX_SEARCHED: usize = 2000;

pub struct JobDiagnosis {
    pub state: JobState,
    pub failures: u32,
    /// The rest is known only while the job is unfinished, or for a while after it went unserved.
    pub job: Option<Job>,
    /// The first and the last slot in which it could start, by access point.
    pub start_slots: BTreeMap<String, Range<Slot>>,
    pub near_miss: Option<NearMiss>,
    pub competitors: Vec<CompetingJob>,
    /// The access points whose duty cycle keeps it out.
    pub out_of_airtime: BTreeSet<String>,
}

pub struct CompetingJob {
    pub placement: Placement,
    pub weight: Option<f64>,
}

impl Jobs {
    pub(super) fn keep_unserved(&mut self, index: JobIx, job: Job) {
        if job.windows.len() + job.route.len() <= LARGEST_KEPT {
            self.unserved.push_back((index, job.into()));
        }
        if self.unserved.len() > UNSERVED_KEPT {
            self.unserved.pop_front();
        }
    }

    /// `commitments` are those that may have been in the job's way, ended or not.
    pub fn diagnose<'a>(
        &self,
        id: &str,
        commitments: impl Iterator<Item = &'a Commitment>,
    ) -> Checked<JobDiagnosis> {
        let index = self.find(id)?;
        let mut diagnosis = JobDiagnosis {
            state: self.get(id)?.clone(),
            failures: self.progress[&index].failures,
            job: None,
            start_slots: BTreeMap::new(),
            near_miss: None,
            competitors: Vec::new(),
            out_of_airtime: BTreeSet::new(),
        };
        let Some(job) = self.unfinished_or_unserved(index) else { return Ok(diagnosis) };
        diagnosis.job = Some(job.clone());

        let windows = self.coverage.usable_windows(job).unwrap_or_default().windows;
        for window in &windows {
            let Some(last_start) = window.last_start() else { continue };
            let ap = self.coverage.network().access_points[window.ap].id.clone();
            let slots = diagnosis.start_slots.entry(ap).or_insert(window.release..last_start);
            *slots = slots.start.min(window.release)..slots.end.max(last_start);
        }
        if diagnosis.start_slots.is_empty() && diagnosis.state != JobState::Expired(Reason::TooLate)
        {
            diagnosis.near_miss = self.coverage.near_miss(job);
        }
        if let JobState::Waiting(Reason::Outbid) | JobState::Expired(Reason::Outbid) =
            diagnosis.state
        {
            diagnosis.competitors = self.competitors(id, &windows, commitments);
            diagnosis.out_of_airtime = self.out_of_airtime(index, &windows);
        }
        Ok(diagnosis)
    }

    /// Finds the access points that are free at the last start of a window, but whose duty cycle has
    /// no room for the download then.
    fn out_of_airtime(&self, job: JobIx, windows: &[Window]) -> BTreeSet<String> {
        let air = self.live().air();
        let mut access_points = BTreeSet::new();
        for window in windows.iter().take(MAX_SEARCHED) {
            let Some(last_start) = window.last_start() else { continue };
            let download = window.at(job, last_start);
            if air.clashes(download).next().is_none() && air.excess(download).is_some() {
                access_points.insert(self.coverage.network().access_points[window.ap].id.clone());
            }
        }
        access_points
    }

    fn unfinished_or_unserved(&self, index: JobIx) -> Option<&Job> {
        if let Some(request) = self.requests.get(&index) {
            return Some(&request.job);
        }
        let (_, job) = self.unserved.iter().find(|(kept, _)| *kept == index)?;
        Some(job)
    }

    /// Finds the downloads that share a slot with one of these windows, on its access point or on
    /// one that interferes with it.
    fn competitors<'a>(
        &self,
        id: &str,
        windows: &[Window],
        commitments: impl Iterator<Item = &'a Commitment>,
    ) -> Vec<CompetingJob> {
        let contested = self.contested_slots(windows);
        let is_in_the_way = |ap, mode, slots: Range<Slot>| {
            let mut windows = contested.get(&(ap, mode)).into_iter().flatten();
            windows.any(|window| window.start < slots.end && slots.start < window.end)
        };

        // A job that was on air more than once is shown with its latest download.
        let mut by_job = BTreeMap::new();
        for &Commitment { start, end, ref order, .. } in commitments {
            if let Order::Download(order) = order
                && let Ok((ap, mode)) = self.coverage.find_radio(&order.ap, &order.mode)
                && is_in_the_way(ap, mode, start..end)
            {
                by_job.insert(&order.job, Placement { order: order.clone(), start, end });
            }
        }
        for drafted in self.live().draft().values() {
            if is_in_the_way(drafted.ap, drafted.mode, drafted.start..drafted.end) {
                let job = &self.progress[&drafted.job].id;
                by_job.insert(job, Placement::new(job, drafted, &self.coverage));
            }
        }
        let others = by_job.into_iter().filter(|(job, _)| *job != id);
        others
            .map(|(job, placement)| CompetingJob { placement, weight: self.weight(job) })
            .collect()
    }

    /// For each access point and mode, the slots in which a download would clash with these windows.
    fn contested_slots(&self, windows: &[Window]) -> HashMap<(ApIx, ModeIx), Vec<Range<Slot>>> {
        let modes = self.coverage.network().modes.len();
        let mut contested = HashMap::<_, Vec<_>>::new();
        for window in
            windows.iter().filter(|window| window.last_start().is_some()).take(MAX_SEARCHED)
        {
            let same_ap = (0..modes).map(|mode| (window.ap, ModeIx(mode)));
            for radio in same_ap.chain(self.live().air().rivals(window.ap, window.mode)) {
                contested.entry(radio).or_default().push(window.release..window.deadline);
            }
        }
        contested
    }

    fn weight(&self, id: &str) -> Option<f64> {
        let index = self.by_id.get(id)?;
        let request = self.requests.get(index);
        Some(request.map_or(self.progress[index].weight, |request| request.job.weight()))
    }
}
