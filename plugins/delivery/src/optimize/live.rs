//! `optimize` in a running schedule.
//!
//! An answer only fits the newcomers in. The access points that a change bears on are then annealed
//! in episodes: first briefly, and at more length once nothing is more pressing. An episode changes
//! the draft only if that adds weight, or keeps it and frees enough air time or later slots to be
//! worth telling the clients.

use std::collections::{BTreeSet, VecDeque};

use slotd_anneal::Anneal;
use slotd_sdk::delivery::{Change, Delivery, Draft, JobIx, Live};
use slotd_sdk::{Budget, Call};

use super::annealer::MOVES_A_STEP;
use super::options::Purpose;
use super::plan::Checkpoint;
use super::sync::PlanSync;

/// How many calls an access point's first episode takes, and its second.
const EPISODE_CALLS: [u32; 2] = [1, 16];

/// An episode takes on more access points while it has this many moves for each job.
const MOVES_A_JOB: f64 = 20.0;

/// With fewer moves than this for each job, there is no time to cool from the full heat.
const MOVES_TO_COOL: f64 = 60.0;

const MOVES_A_SECOND: f64 = 1e6;

pub struct LiveOptimizer {
    sync: PlanSync,
    /// The jobs of the last answer, which the schedule may not have taken.
    unconfirmed: Vec<JobIx>,
    /// The access points that wait for their first episode, and those that wait for their second.
    waiting: [ApQueue; 2],
    episode: Option<Episode>,
}

/// One cooling of the jobs of a few access points, spread over several calls.
struct Episode {
    calls: u32,
    calls_done: u32,
}

impl LiveOptimizer {
    pub fn new(live: &Live) -> Self {
        let access_points = live.network().access_points.len();
        Self {
            sync: PlanSync::new(live, Purpose::LiveSchedule),
            // Taking every job as unconfirmed makes the first draft load them all.
            unconfirmed: live.jobs().keys().chain(live.committed().keys()).copied().collect(),
            waiting: [ApQueue::new(access_points), ApQueue::new(access_points)],
            episode: None,
        }
    }

    pub fn can_improve(&self) -> bool {
        self.episode.is_some() || self.waiting.iter().any(|queue| !queue.order.is_empty())
    }

    pub fn draft(&mut self, call: &Call<Delivery>) -> Draft {
        // An episode that is under way has not seen the changes, so it is thrown away.
        self.end_episode(Checkpoint::Published);
        let changed = self.changed_jobs(call);
        let freed: Vec<_> =
            changed.iter().filter_map(|&job| self.sync.freed_ap(call, job)).collect();
        let open = self.sync.load(call.live, &changed, call.from);

        let annealer = &mut self.sync.annealer;
        let options = open.iter().flat_map(|&job| &annealer.plan.job(job).options);
        for ap in options.map(|option| option.ap).chain(freed) {
            self.waiting[0].push(ap);
        }
        annealer.random.seed(call.seed ^ call.from.0);
        annealer.fill(open);
        self.publish()
    }

    /// The jobs that the working plan must read anew.
    fn changed_jobs(&mut self, call: &Call<Delivery>) -> BTreeSet<JobIx> {
        let mut changed = BTreeSet::new();
        let mut unconfirmed = std::mem::take(&mut self.unconfirmed);
        for change in call.changes {
            match change {
                Change::Put(job, _) | Change::Remove(job) => {
                    changed.insert(*job);
                }
                Change::Committed(download) => {
                    changed.insert(download.job);
                }
                Change::Drafted(draft) => unconfirmed.extend(draft.jobs()),
                _ => {}
            }
        }
        changed.extend(
            unconfirmed.into_iter().filter(|&job| !self.sync.is_up_to_date(call.live, job)),
        );
        changed
    }

    pub fn improve(&mut self, call: &Call<Delivery>) -> Option<Draft> {
        let mut meter = call.budget.start();
        let has_time_passed = call.from.0 as i64 != self.sync.annealer.plan.now;
        if !call.changes.is_empty() || !self.unconfirmed.is_empty() || has_time_passed {
            let draft = self.draft(call);
            if draft != Draft::default() {
                return Some(draft);
            }
        }

        let Episode { calls, calls_done } =
            self.episode.take().or_else(|| self.begin_episode(call.budget))?;
        while meter.step() {
            self.sync
                .annealer
                .step((f64::from(calls_done) + meter.spent().min(1.0)) / f64::from(calls));
        }
        self.episode = Some(Episode { calls, calls_done: calls_done + 1 });
        if calls_done + 1 < calls {
            return None;
        }
        self.end_episode(Checkpoint::Best);
        if !self.sync.is_worth_publishing() {
            self.sync.annealer.plan.restore(Checkpoint::Published);
        }
        let draft = self.publish();
        (draft != Draft::default()).then_some(draft)
    }

    /// Takes as many access points from the most pressing queue as the episode has moves for.
    fn begin_episode(&mut self, budget: Budget) -> Option<Episode> {
        let level = self.waiting.iter().position(|queue| !queue.order.is_empty())?;
        let calls = EPISODE_CALLS[level];
        let moves_a_call = match budget {
            Budget::Time(limit) => limit.as_secs_f64() * MOVES_A_SECOND,
            Budget::Steps(steps) => steps as f64 * MOVES_A_STEP as f64,
        };
        let moves = f64::from(calls) * moves_a_call;

        let annealer = &mut self.sync.annealer;
        let mut focus = BTreeSet::new();
        while let Some(ap) = self.waiting[level].pop() {
            focus.extend(&annealer.jobs_by_ap[ap]);
            if let Some(next_level) = self.waiting.get_mut(level + 1) {
                next_level.push(ap);
            }
            if focus.len() as f64 * MOVES_A_JOB >= moves {
                break;
            }
        }
        annealer.heat = (moves / (MOVES_TO_COOL * focus.len() as f64)).min(1.0);
        annealer.focus = focus.into_iter().collect();
        (!annealer.focus.is_empty()).then_some(Episode { calls, calls_done: 0 })
    }

    fn end_episode(&mut self, keep: Checkpoint) {
        if self.episode.take().is_some() {
            self.sync.annealer.plan.restore(keep);
        }
    }

    fn publish(&mut self) -> Draft {
        let draft = self.sync.publish();
        self.unconfirmed = draft.jobs().collect();
        draft
    }
}

/// Access points in the order in which they came, each once.
struct ApQueue {
    order: VecDeque<usize>,
    is_queued: Vec<bool>,
}

impl ApQueue {
    fn new(access_points: usize) -> Self {
        Self { order: VecDeque::new(), is_queued: vec![false; access_points] }
    }

    fn push(&mut self, ap: usize) {
        if !self.is_queued[ap] {
            self.is_queued[ap] = true;
            self.order.push_back(ap);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        let ap = self.order.pop_front()?;
        self.is_queued[ap] = false;
        Some(ap)
    }
}
