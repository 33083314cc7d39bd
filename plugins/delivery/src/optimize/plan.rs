//! The plan that the search works on, with the means to take changes back.
//!
//! A single move is undone from a log. A [`Checkpoint`] is copy-on-write: it saves a timeline the
//! first time that it changes. So neither costs time in proportion to the network.

use slotd_sdk::delivery::{Assignment, Earshot, JobIx, Network};

use super::options::ServiceOption;
use super::timeline::{Entry, LocalJob, Timeline};

/// Keeping a job where its client was told adds this share to its score.
const STABILITY_BONUS: f64 = 0.005;

#[derive(Clone)]
pub struct Job {
    /// Its index in the schedule.
    pub index: JobIx,
    pub weight: f64,
    /// These are sorted by score, the best first.
    pub options: Vec<ServiceOption>,
    pub earshot: Earshot,
    /// The option by which it is on a timeline.
    pub chosen: Option<u32>,
    /// Its download as the schedule has it.
    pub published: Option<Assignment>,
    pub is_committed: bool,
}

/// What a plan's downloads add up to. Only differences between two totals mean anything.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub weight: f64,
    pub score: f64,
}

/// The two plans that the search can go back to.
#[derive(Clone, Copy)]
pub enum Checkpoint {
    /// The plan that the schedule has.
    Published,
    Best,
}

#[derive(Clone)]
struct SavedPlan {
    totals: Totals,
    /// The access points whose timelines have changed since the checkpoint.
    changed: Vec<usize>,
    /// For each access point, whether it is one of those, and if so its timeline as it was. The
    /// others keep their memory for the next time.
    timelines: Vec<(bool, Timeline)>,
}

/// One change of the present move.
#[derive(Clone)]
struct Undo {
    ap: usize,
    position: usize,
    /// The entry that was removed there. Without one, an entry was inserted.
    removed: Option<Entry>,
}

#[derive(Clone)]
pub struct WorkingPlan {
    pub jobs: Vec<Job>,
    /// There is one for each access point.
    pub timelines: Vec<Timeline>,
    /// The first open slot.
    pub now: i64,
    pub guard_slots: i64,
    pub totals: Totals,
    /// The number of the present move, from 1.
    move_number: u64,
    undo_log: Vec<Undo>,
    totals_before_move: Totals,
    /// These are indexed by [`Checkpoint`].
    saved: [SavedPlan; 2],
}

impl WorkingPlan {
    pub fn new(network: &Network) -> Self {
        let access_points = network.access_points.len();
        let timelines = vec![(false, Timeline::default()); access_points];
        let saved = SavedPlan { totals: Totals::default(), changed: Vec::new(), timelines };
        Self {
            jobs: Vec::new(),
            timelines: vec![Timeline::default(); access_points],
            now: 0,
            guard_slots: network.guard_slots as i64,
            totals: Totals::default(),
            move_number: 1,
            undo_log: Vec::new(),
            totals_before_move: Totals::default(),
            saved: [saved.clone(), saved],
        }
    }

    pub fn job(&self, job: LocalJob) -> &Job {
        &self.jobs[job as usize]
    }

    pub fn is_served(&self, job: LocalJob) -> bool {
        self.job(job).chosen.is_some()
    }

    pub fn option_of(&self, entry: &Entry) -> &ServiceOption {
        &self.job(entry.job).options[entry.option as usize]
    }

    /// Makes the entry for one of a job's options. Without a `fixed_start`, it may slide over the open
    /// slots of its window.
    pub fn entry(&self, job: LocalJob, option: u32, fixed_start: Option<i64>) -> Entry {
        let Job { options, published, is_committed, .. } = self.job(job);
        let offered = &options[option as usize];
        let (first_start, last_start) = match fixed_start {
            Some(start) => (start, start),
            None => (offered.first_start.max(self.now), offered.last_start),
        };
        let can_stay = published.is_some_and(|download| {
            offered.allows(&download)
                && (first_start..=last_start).contains(&(download.start.0 as i64))
        });
        let bonus = if can_stay { STABILITY_BONUS * offered.score.abs() } else { 0.0 };
        let lateness = offered.delay_cost * (first_start - offered.first_start) as f64;
        Entry {
            job,
            option,
            first_start,
            last_start,
            length: offered.length,
            earliest: first_start,
            latest: last_start,
            score: offered.score + bonus - lateness,
            delay_cost: offered.delay_cost,
            safe_until_move: if *is_committed { u64::MAX } else { self.move_number },
        }
    }

    pub fn insert(&mut self, position: usize, entry: Entry) {
        debug_assert!(!self.is_served(entry.job), "a job has one download at most");
        let ap = self.option_of(&entry).ap;
        self.save_timeline(ap);
        let others_lose = self.timelines[ap].insert(position, entry, self.now);
        let inserted = self.timelines[ap].entries[position];
        self.add_to_totals(&inserted, 1.0, others_lose);
        self.jobs[entry.job as usize].chosen = Some(entry.option);
        self.undo_log.push(Undo { ap, position, removed: None });
    }

    pub fn remove(&mut self, ap: usize, position: usize) -> LocalJob {
        self.save_timeline(ap);
        let (entry, others_lose) = self.timelines[ap].remove(position, self.now);
        self.add_to_totals(&entry, -1.0, others_lose);
        self.jobs[entry.job as usize].chosen = None;
        self.undo_log.push(Undo { ap, position, removed: Some(entry) });
        entry.job
    }

    /// Takes a job off its timeline, if it is on one.
    pub fn remove_job(&mut self, job: LocalJob) {
        let Job { options, chosen, .. } = self.job(job);
        if let Some(chosen) = chosen {
            let ServiceOption { ap, first_start, .. } = options[*chosen as usize];
            self.remove(ap, self.timelines[ap].position_of(job, first_start));
        }
    }

    fn add_to_totals(&mut self, entry: &Entry, sign: f64, others_lose: f64) {
        let lateness = entry.delay_cost * (entry.earliest - entry.first_start) as f64;
        self.totals.weight += sign * self.job(entry.job).weight;
        self.totals.score += sign * (entry.score - lateness) - others_lose;
    }

    /// The score that the present move has lost so far.
    pub fn loss(&self) -> f64 {
        self.totals_before_move.score - self.totals.score
    }

    pub fn keep_move(&mut self) {
        self.undo_log.clear();
        self.totals_before_move = self.totals;
        self.move_number += 1;
    }

    pub fn undo_move(&mut self) {
        while let Some(Undo { ap, position, removed }) = self.undo_log.pop() {
            if let Some(entry) = removed {
                self.timelines[ap].insert(position, entry, self.now);
                self.jobs[entry.job as usize].chosen = Some(entry.option);
            } else {
                let (entry, _) = self.timelines[ap].remove(position, self.now);
                self.jobs[entry.job as usize].chosen = None;
            }
        }
        self.totals = self.totals_before_move;
        self.move_number += 1;
    }

    /// This must be called before a timeline changes.
    fn save_timeline(&mut self, ap: usize) {
        for SavedPlan { changed, timelines, .. } in &mut self.saved {
            let (is_saved, timeline) = &mut timelines[ap];
            if !*is_saved {
                *is_saved = true;
                timeline.entries.clone_from(&self.timelines[ap].entries);
                changed.push(ap);
            }
        }
    }

    pub fn totals_at(&self, checkpoint: Checkpoint) -> Totals {
        self.saved[checkpoint as usize].totals
    }

    /// The timelines that may have changed since the checkpoint, each as it was then.
    pub fn changed_since(
        &self,
        checkpoint: Checkpoint,
    ) -> impl Iterator<Item = (usize, &Timeline)> {
        let SavedPlan { changed, timelines, .. } = &self.saved[checkpoint as usize];
        changed.iter().map(|&ap| (ap, &timelines[ap].1))
    }

    /// Moves the checkpoint to the present plan.
    pub fn set_checkpoint(&mut self, checkpoint: Checkpoint) {
        let saved = &mut self.saved[checkpoint as usize];
        for ap in saved.changed.drain(..) {
            saved.timelines[ap].0 = false;
        }
        saved.totals = self.totals;
    }

    /// Goes back to the plan at the checkpoint, which also becomes the best.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        let saved = &mut self.saved[checkpoint as usize];
        // A job may have moved between two of the timelines, so all are cleared first.
        for entry in saved.changed.iter().flat_map(|&ap| &self.timelines[ap].entries) {
            self.jobs[entry.job as usize].chosen = None;
        }
        for &ap in &saved.changed {
            std::mem::swap(&mut self.timelines[ap], &mut saved.timelines[ap].1);
            for entry in &self.timelines[ap].entries {
                self.jobs[entry.job as usize].chosen = Some(entry.option);
            }
        }
        self.totals = saved.totals;
        self.totals_before_move = saved.totals;
        self.set_checkpoint(checkpoint);
        self.set_checkpoint(Checkpoint::Best);
    }

    /// The downloads on an access point, each as early as it can be.
    pub fn downloads(&self, ap: usize) -> impl Iterator<Item = (LocalJob, Assignment)> {
        self.timelines[ap].entries.iter().map(|entry| {
            (entry.job, self.option_of(entry).at(self.job(entry.job).index, entry.earliest))
        })
    }

    /// Those of them that differ from what the schedule has.
    pub fn unpublished_downloads(&self, ap: usize) -> impl Iterator<Item = (LocalJob, Assignment)> {
        self.downloads(ap).filter(|&(job, download)| self.job(job).published != Some(download))
    }
}
