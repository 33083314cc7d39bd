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

use super::board::Mark;
use super::desk::Desk;
use super::moves::MOVES_A_STEP;
use super::ways::Aim;

/// The calls that an access point's first episode takes, and its second.
const CALLS: [u32; 2] = [1, 16];

/// An episode takes on more access points while it has this many moves for each job.
const MOVES_A_JOB: f64 = 20.0;

/// With fewer moves than this for each job, there is no time to cool from the full heat.
const MOVES_TO_COOL: f64 = 60.0;

const MOVES_A_SECOND: f64 = 1e6;

pub struct Running {
    desk: Desk,
    /// The jobs of the last answer, which the schedule may not have taken.
    answered: Vec<JobIx>,
    /// The access points that wait for each kind of episode.
    waiting: [Queue; 2],
    episode: Option<Episode>,
}

struct Episode {
    calls: u32,
    done: u32,
}

impl Running {
    pub fn new(live: &Live) -> Self {
        let answered = live.jobs().keys().chain(live.committed().keys()).copied().collect();
        let waiting = [(); 2].map(|()| Queue::new(live.network().access_points.len()));
        Self { desk: Desk::new(live, Aim::Running), answered, waiting, episode: None }
    }

    pub fn can_improve(&self) -> bool {
        self.episode.is_some() || self.waiting.iter().any(|queue| !queue.order.is_empty())
    }

    pub fn draft(&mut self, call: &Call<Delivery>) -> Draft {
        self.end_episode(Mark::Told);
        let (mut changed, mut doubtful) = (BTreeSet::new(), std::mem::take(&mut self.answered));
        for change in call.changes {
            match change {
                Change::Put(job, _) | Change::Remove(job) => changed.extend([*job]),
                Change::Committed(download) => changed.extend([download.job]),
                Change::Drafted(draft) => doubtful.extend(draft.jobs()),
                _ => {}
            }
        }
        changed.extend(doubtful.into_iter().filter(|&job| !self.desk.agrees(call.live, job)));
        let freed: Vec<_> = changed.iter().filter_map(|&job| self.desk.frees(call, job)).collect();
        let open = self.desk.read(call.live, &changed, call.from);

        let ways = open.iter().flat_map(|&job| &self.desk.mover.board.jobs[job as usize].ways);
        ways.map(|way| way.ap).chain(freed).for_each(|ap| self.waiting[0].push(ap));
        self.desk.mover.random.seed(call.seed ^ call.from.0);
        self.desk.mover.fill(open);
        self.tell()
    }

    pub fn improve(&mut self, call: &Call<Delivery>) -> Option<Draft> {
        let mut meter = call.budget.start();
        if !call.changes.is_empty()
            || !self.answered.is_empty()
            || call.from.0 as i64 != self.desk.mover.board.now
        {
            let draft = self.draft(call);
            if draft != Draft::default() {
                return Some(draft);
            }
        }
        let Episode { calls, done } = self.episode.take().or_else(|| self.begin(call.budget))?;
        while meter.step() {
            self.desk.mover.step((f64::from(done) + meter.spent().min(1.0)) / f64::from(calls));
        }
        self.episode = Some(Episode { calls, done: done + 1 });
        if done + 1 < calls {
            return None;
        }
        self.end_episode(Mark::Best);
        if !self.desk.is_worth_telling() {
            self.desk.mover.board.restore(Mark::Told);
        }
        Some(self.tell()).filter(|draft| *draft != Draft::default())
    }

    fn begin(&mut self, budget: Budget) -> Option<Episode> {
        let level = self.waiting.iter().position(|queue| !queue.order.is_empty())?;
        let moves = f64::from(CALLS[level])
            * match budget {
                Budget::Time(limit) => limit.as_secs_f64() * MOVES_A_SECOND,
                Budget::Steps(steps) => steps as f64 * MOVES_A_STEP as f64,
            };
        let mut focus = BTreeSet::new();
        while let Some(ap) = self.waiting[level].pop() {
            focus.extend(&self.desk.mover.wanted_by[ap]);
            if let Some(next) = self.waiting.get_mut(level + 1) {
                next.push(ap);
            }
            if focus.len() as f64 * MOVES_A_JOB >= moves {
                break;
            }
        }
        let heat = (moves / (MOVES_TO_COOL * focus.len() as f64)).min(1.0);
        self.desk.mover.heat = heat;
        self.desk.mover.focus = focus.into_iter().collect();
        let is_empty = self.desk.mover.focus.is_empty();
        (!is_empty).then_some(Episode { calls: CALLS[level], done: 0 })
    }

    fn end_episode(&mut self, at: Mark) {
        if self.episode.take().is_some() {
            self.desk.mover.board.restore(at);
        }
    }

    fn tell(&mut self) -> Draft {
        let draft = self.desk.tell();
        self.answered = draft.jobs().collect();
        draft
    }
}

/// Access points in the order in which they came, each once.
struct Queue {
    order: VecDeque<usize>,
    holds: Vec<bool>,
}

impl Queue {
    fn new(access_points: usize) -> Self {
        Self { order: VecDeque::new(), holds: vec![false; access_points] }
    }

    fn push(&mut self, ap: usize) {
        if !std::mem::replace(&mut self.holds[ap], true) {
            self.order.push_back(ap);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        self.order.pop_front().inspect(|&ap| self.holds[ap] = false)
    }
}
