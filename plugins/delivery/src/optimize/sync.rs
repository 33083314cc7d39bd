//! Keeps a working plan in step with a schedule, at a cost that grows only with what has changed.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use slotd_sdk::delivery::{Assignment, Delivery, Draft, JobIx, Live, Window};
use slotd_sdk::{Call, Slot};

use super::annealer::Annealer;
use super::options::{OptionScorer, Purpose, ServiceOption};
use super::plan::{Checkpoint, Job, WorkingPlan};
use super::timeline::LocalJob;

/// A draft that adds no weight must gain this many usual weights of score for each job that it moves.
const REASSIGNMENT_COST: f64 = 0.002;

#[derive(Clone)]
pub struct PlanSync {
    pub annealer: Annealer,
    scorer: OptionScorer,
    /// The plan's id for each of the schedule's jobs.
    ids: FxHashMap<JobIx, LocalJob>,
    /// The ids of jobs that have left, which are used again.
    free_ids: Vec<LocalJob>,
    /// The jobs that came with a download since the plan was last published. No saved timeline has
    /// them, so nothing else would show that the search has dropped one.
    arrived_with_download: Vec<LocalJob>,
}

impl PlanSync {
    /// It knows none of the schedule's jobs until they are [loaded](Self::load).
    pub fn new(live: &Live, purpose: Purpose) -> Self {
        Self {
            annealer: Annealer::new(WorkingPlan::new(live.network()), purpose),
            scorer: OptionScorer::new(live.network(), live.air(), purpose),
            ids: FxHashMap::default(),
            free_ids: Vec::new(),
            arrived_with_download: Vec::new(),
        }
    }

    fn job(&self, index: JobIx) -> Option<&Job> {
        Some(self.annealer.plan.job(*self.ids.get(&index)?))
    }

    /// Whether the plan knows the job's download as the schedule has it.
    pub fn is_up_to_date(&self, live: &Live, index: JobIx) -> bool {
        self.job(index).is_some_and(|job| job.published == download_in(live, index))
    }

    /// The access point on which the job has given up open slots, if it has.
    pub fn freed_ap(&self, call: &Call<Delivery>, index: JobIx) -> Option<usize> {
        let old = self.job(index)?.published?;
        (old.end > call.from && download_in(call.live, index) != Some(old)).then_some(old.ap.0)
    }

    /// Reads these jobs anew from the schedule. Returns those that are open and can be served.
    pub fn load(&mut self, live: &Live, jobs: &BTreeSet<JobIx>, from: Slot) -> Vec<LocalJob> {
        self.annealer.plan.now = from.0 as i64;
        // All old downloads go before any new one comes, since two jobs may have traded slots.
        for index in jobs {
            if let Some(id) = self.ids.remove(index) {
                self.forget(id);
            } else if let Some(job) = live.jobs().get(index) {
                self.scorer.observe_job(job.weight, &job.windows);
            }
        }
        self.annealer.usual_weight = self.scorer.usual_weight;

        let mut open = Vec::new();
        for &index in jobs {
            let Some(job) = self.read_job(live, index, from) else { continue };
            let is_open = !job.is_committed;
            let id = self.add(job);
            if is_open {
                open.push(id);
            }
        }
        self.annealer.plan.keep_move();
        open
    }

    fn forget(&mut self, id: LocalJob) {
        let Annealer { plan, jobs_by_ap, .. } = &mut self.annealer;
        plan.remove_job(id);
        for option in std::mem::take(&mut plan.jobs[id as usize].options) {
            jobs_by_ap[option.ap].retain(|&other| other != id);
        }
        self.free_ids.push(id);
    }

    /// Returns `None` for a job that has neither a download nor a way to get one.
    fn read_job(&mut self, live: &Live, index: JobIx, from: Slot) -> Option<Job> {
        let open = live.jobs().get(&index);
        let weight = open.map_or(0.0, |job| job.weight);
        let mut options =
            open.map_or(Vec::new(), |job| self.scorer.options(weight, &job.windows, from));

        // A commitment, or a download that another strategy chose, needs an option of its own.
        let published = download_in(live, index);
        if let Some(download) = published
            && !options.iter().any(|option| option.allows(&download))
        {
            let Assignment { ap, mode, start, end, .. } = download;
            let only = Window::new(ap, mode, start..end, end.since(start));
            options.push(self.scorer.option(weight, &only, start..start + 1));
        }
        if options.is_empty() {
            return None;
        }
        let earshot = live.air().earshot(index);
        Some(Job {
            index,
            weight,
            options,
            earshot,
            chosen: None,
            published,
            is_committed: open.is_none(),
        })
    }

    fn add(&mut self, job: Job) -> LocalJob {
        let Annealer { plan, jobs_by_ap, .. } = &mut self.annealer;
        let id = self.free_ids.pop().unwrap_or(plan.jobs.len() as LocalJob);
        if !job.is_committed {
            for ServiceOption { ap, .. } in &job.options {
                if jobs_by_ap[*ap].last() != Some(&id) {
                    jobs_by_ap[*ap].push(id);
                }
            }
        }
        self.ids.insert(job.index, id);
        if job.published.is_some() {
            self.arrived_with_download.push(id);
        }
        match plan.jobs.get_mut(id as usize) {
            Some(vacant) => *vacant = job,
            None => plan.jobs.push(job),
        }
        insert_as_published(plan, id);
        id
    }

    /// Whether the plan gains enough on the schedule's, for the jobs that it moves.
    pub fn is_worth_publishing(&self) -> bool {
        let Annealer { plan, usual_weight, .. } = &self.annealer;
        let changed = plan.changed_since(Checkpoint::Published);
        let moved = changed.flat_map(|(ap, _)| plan.unpublished_downloads(ap)).count();
        let published = plan.totals_at(Checkpoint::Published);
        plan.totals.weight > published.weight + 1e-9 * usual_weight
            || plan.totals.score > published.score + REASSIGNMENT_COST * usual_weight * moved as f64
    }

    /// Returns how the plan differs from the schedule's, and takes the schedule to have it from now on.
    pub fn publish(&mut self) -> Draft {
        let plan = &mut self.annealer.plan;
        let mut moved = Vec::new();
        let mut maybe_dropped = std::mem::take(&mut self.arrived_with_download);
        for (ap, before) in plan.changed_since(Checkpoint::Published) {
            moved.extend(plan.unpublished_downloads(ap));
            maybe_dropped.extend(before.entries.iter().map(|entry| entry.job));
        }

        let mut draft = Draft::default();
        for id in maybe_dropped {
            let job = &mut plan.jobs[id as usize];
            let has_left = job.options.is_empty();
            if job.chosen.is_none() && !has_left && job.published.take().is_some() {
                draft.dropped.push(job.index);
            }
        }
        for &(id, download) in &moved {
            plan.jobs[id as usize].published = Some(download);
            draft.placed.push(download);
        }
        // Their entries are made anew, so that the bonus for staying goes to the new downloads.
        for (id, _) in moved {
            plan.remove_job(id);
            insert_as_published(plan, id);
        }
        plan.keep_move();
        plan.set_checkpoint(Checkpoint::Published);
        plan.set_checkpoint(Checkpoint::Best);
        draft
    }
}

/// Puts a job on its timeline where the schedule has it, if it has a download there.
fn insert_as_published(plan: &mut WorkingPlan, id: LocalJob) {
    let job = plan.job(id);
    let Some(download) = &job.published else { return };
    let Some(option) = job.options.iter().position(|option| option.allows(download)) else {
        return;
    };
    let is_fixed = job.is_committed || job.options[option].needs_fixed_start();
    let entry = plan.entry(id, option as u32, is_fixed.then_some(download.start.0 as i64));
    let position = plan.timelines[download.ap.0].entries.partition_point(|other| {
        plan.job(other.job).published.is_some_and(|other| other.start < download.start)
    });
    plan.insert(position, entry);
}

fn download_in(live: &Live, index: JobIx) -> Option<Assignment> {
    live.draft().get(&index).or(live.committed().get(&index)).copied()
}
