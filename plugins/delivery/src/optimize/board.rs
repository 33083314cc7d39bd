//! The plan that the search works on, with the means to take changes back.
//!
//! A download that can disturb another access point, or that counts towards a duty cycle, is pinned to
//! its start, so that sliding along a line never breaks a rule.

use slotd_sdk::delivery::{Assignment, Earshot, JobIx, Network};

use super::line::{Entry, Line};
use super::ways::Way;

/// What keeping a job where its client was told is worth, as a share of the way's worth.
const STEADINESS: f64 = 0.005;

#[derive(Clone)]
pub struct Job {
    pub index: JobIx,
    pub weight: f64,
    pub ways: Vec<Way>,
    pub earshot: Earshot,
    /// The way by which it is on a line.
    pub placed: Option<u32>,
    /// Its download in the schedule.
    pub told: Option<Assignment>,
    pub committed: bool,
}

/// What a plan is worth. Only differences mean anything.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub weight: f64,
    pub worth: f64,
}

/// A plan to go back to, as the lines that have changed since.
#[derive(Clone, Default)]
struct Checkpoint {
    tally: Tally,
    changed: Vec<usize>,
    saved: Vec<(bool, Line)>,
}

#[derive(Clone, Copy)]
pub enum Mark {
    /// What the schedule has.
    Told,
    Best,
}

#[derive(Clone)]
pub struct Board {
    pub jobs: Vec<Job>,
    pub lines: Vec<Line>,
    /// The first open slot.
    pub now: i64,
    pub guard_slots: i64,
    pub tally: Tally,
    /// Counts the moves, from 1.
    moves: u64,
    /// The move so far: each line and place, with the entry if it was removed there.
    log: Vec<(usize, usize, Option<Entry>)>,
    before_move: Tally,
    checkpoints: [Checkpoint; 2],
}

impl Board {
    pub fn new(network: &Network) -> Self {
        let access_points = network.access_points.len();
        let saved = vec![(false, Line::default()); access_points];
        let checkpoint = Checkpoint { saved, ..Checkpoint::default() };
        Self {
            jobs: Vec::new(),
            lines: vec![Line::default(); access_points],
            now: 0,
            guard_slots: network.guard_slots as i64,
            tally: Tally::default(),
            moves: 1,
            log: Vec::new(),
            before_move: Tally::default(),
            checkpoints: [checkpoint.clone(), checkpoint],
        }
    }

    pub fn way(&self, entry: &Entry) -> &Way {
        &self.jobs[entry.job as usize].ways[entry.way as usize]
    }

    /// The entry for one of a job's ways, `pinned` to a start or else free in the open slots.
    pub fn entry(&self, job: u32, way: u32, pinned: Option<i64>) -> Entry {
        let Job { ways, told, committed, .. } = &self.jobs[job as usize];
        let its = &ways[way as usize];
        let (first, last) =
            pinned.map_or((its.first.max(self.now), its.last), |start| (start, start));
        let is_told =
            |told: Assignment| its.allows(&told) && (first..=last).contains(&(told.start.0 as i64));
        let steadiness = if told.is_some_and(is_told) { STEADINESS * its.worth.abs() } else { 0.0 };
        Entry {
            job,
            way,
            first,
            last,
            length: its.length,
            earliest: first,
            latest: last,
            worth: its.worth + steadiness - its.haste * (first - its.first) as f64,
            haste: its.haste,
            safe_until: if *committed { u64::MAX } else { self.moves },
        }
    }

    pub fn insert(&mut self, place: usize, entry: Entry) {
        let ap = self.way(&entry).ap;
        self.save(ap);
        let others_lose = self.lines[ap].insert(place, entry, self.now);
        self.count(&self.lines[ap].entries[place].clone(), 1.0, others_lose);
        self.jobs[entry.job as usize].placed = Some(entry.way);
        self.log.push((ap, place, None));
    }

    /// Returns the job.
    pub fn remove(&mut self, ap: usize, place: usize) -> u32 {
        self.save(ap);
        let (entry, others_lose) = self.lines[ap].remove(place, self.now);
        self.count(&entry, -1.0, others_lose);
        self.jobs[entry.job as usize].placed = None;
        self.log.push((ap, place, Some(entry)));
        entry.job
    }

    /// Takes a job off its line, if it is on one.
    pub fn lift(&mut self, job: u32) {
        let Job { ways, placed, .. } = &self.jobs[job as usize];
        if let Some(way) = placed.map(|way| &ways[way as usize]) {
            self.remove(way.ap, self.lines[way.ap].find(job, way.first));
        }
    }

    fn count(&mut self, entry: &Entry, sign: f64, others_lose: f64) {
        let lateness = entry.haste * (entry.earliest - entry.first) as f64;
        self.tally.weight += sign * self.jobs[entry.job as usize].weight;
        self.tally.worth += sign * (entry.worth - lateness) - others_lose;
    }

    /// What the move so far has lost.
    pub fn loss(&self) -> f64 {
        self.before_move.worth - self.tally.worth
    }

    /// Ends the move, and takes it back unless it is to be kept.
    pub fn end_move(&mut self, keep: bool) {
        while let Some((ap, place, removed)) = self.log.pop().filter(|_| !keep) {
            let (entry, placed) = match removed {
                Some(entry) => {
                    self.lines[ap].insert(place, entry, self.now);
                    (entry, Some(entry.way))
                }
                None => (self.lines[ap].remove(place, self.now).0, None),
            };
            self.jobs[entry.job as usize].placed = placed;
            self.tally = self.before_move;
        }
        self.log.clear();
        (self.before_move, self.moves) = (self.tally, self.moves + 1);
    }

    fn save(&mut self, ap: usize) {
        for Checkpoint { changed, saved, .. } in &mut self.checkpoints {
            if !std::mem::replace(&mut saved[ap].0, true) {
                saved[ap].1.entries.clone_from(&self.lines[ap].entries);
                changed.push(ap);
            }
        }
    }

    pub fn tally_at(&self, mark: Mark) -> Tally {
        self.checkpoints[mark as usize].tally
    }

    /// The lines that may differ from those at the mark, each as it was there.
    pub fn changed_since(&self, mark: Mark) -> impl Iterator<Item = (usize, &Line)> {
        let Checkpoint { changed, saved, .. } = &self.checkpoints[mark as usize];
        changed.iter().map(|&ap| (ap, &saved[ap].1))
    }

    /// Moves the mark to the present plan.
    pub fn mark(&mut self, mark: Mark) {
        let Checkpoint { tally, changed, saved } = &mut self.checkpoints[mark as usize];
        changed.drain(..).for_each(|ap| saved[ap].0 = false);
        *tally = self.tally;
    }

    /// Goes back to the plan at the mark, which becomes the best.
    pub fn restore(&mut self, mark: Mark) {
        let Checkpoint { tally, changed, saved } = &mut self.checkpoints[mark as usize];
        for entry in changed.iter().flat_map(|&ap| &self.lines[ap].entries) {
            self.jobs[entry.job as usize].placed = None;
        }
        for &ap in changed.iter() {
            std::mem::swap(&mut self.lines[ap], &mut saved[ap].1);
            for entry in &self.lines[ap].entries {
                self.jobs[entry.job as usize].placed = Some(entry.way);
            }
        }
        (self.tally, self.before_move) = (*tally, *tally);
        self.mark(mark);
        self.mark(Mark::Best);
    }

    /// Those of a line's [downloads](Self::downloads) that are not what their jobs were told.
    pub fn moved(&self, ap: usize) -> impl Iterator<Item = (u32, Assignment)> {
        self.downloads(ap).filter(|(job, new)| self.jobs[*job as usize].told != Some(*new))
    }

    /// The downloads of a line, each as early as it can be.
    pub fn downloads(&self, ap: usize) -> impl Iterator<Item = (u32, Assignment)> {
        self.lines[ap].entries.iter().map(|entry| {
            (entry.job, self.way(entry).at(self.jobs[entry.job as usize].index, entry.earliest))
        })
    }
}
