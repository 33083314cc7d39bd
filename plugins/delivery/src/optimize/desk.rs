//! Keeps a board in step with a schedule, at a cost that grows only with what has changed.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use slotd_sdk::delivery::{Assignment, Delivery, Draft, JobIx, Live, Window};
use slotd_sdk::{Call, Slot};

use super::board::{Board, Job, Mark};
use super::moves::Mover;
use super::ways::{Aim, Appraiser};

/// What a draft that adds no weight must gain for each job that it moves, in usual weights.
const REASSIGNMENT: f64 = 0.002;

#[derive(Clone)]
pub struct Desk {
    pub mover: Mover,
    appraiser: Appraiser,
    /// Each job's place on the board, and the places that are free.
    places: FxHashMap<JobIx, u32>,
    vacant: Vec<u32>,
    /// The jobs that have been put on their lines since the schedule was last told.
    seated: Vec<u32>,
}

impl Desk {
    /// A desk that knows none of the schedule's jobs yet.
    pub fn new(live: &Live, aim: Aim) -> Self {
        Self {
            mover: Mover::new(Board::new(live.network()), aim == Aim::Running),
            appraiser: Appraiser::new(live.network(), live.air(), aim),
            places: FxHashMap::default(),
            vacant: Vec::new(),
            seated: Vec::new(),
        }
    }

    /// Whether the board has the job's download as the schedule has it.
    pub fn agrees(&self, live: &Live, index: JobIx) -> bool {
        let job = self.places.get(&index).map(|&place| &self.mover.board.jobs[place as usize]);
        job.is_some_and(|job| job.told == download(live, index))
    }

    /// The access point on which the job gives up open slots, if it does.
    pub fn frees(&self, call: &Call<Delivery>, index: JobIx) -> Option<usize> {
        let told = self.mover.board.jobs[*self.places.get(&index)? as usize].told?;
        (told.end > call.from && download(call.live, index) != Some(told)).then_some(told.ap.0)
    }

    /// Reads these jobs anew. Returns the places of those that are open and can be served.
    pub fn read(&mut self, live: &Live, jobs: &BTreeSet<JobIx>, from: Slot) -> Vec<u32> {
        self.mover.board.now = from.0 as i64;
        for index in jobs {
            let is_new = !self.forget(*index);
            if let Some(job) = live.jobs().get(index).filter(|_| is_new) {
                self.appraiser.learn(job.weight, &job.windows);
            }
        }
        self.mover.scale = self.appraiser.usual_weight;
        let places = jobs.iter().filter_map(|&index| self.enter(live, index, from));
        let open = places.collect();
        self.mover.board.end_move(true);
        open
    }

    /// Returns whether the job was known.
    fn forget(&mut self, index: JobIx) -> bool {
        let Some(place) = self.places.remove(&index) else { return false };
        self.mover.board.lift(place);
        for way in std::mem::take(&mut self.mover.board.jobs[place as usize].ways) {
            self.mover.wanted_by[way.ap].retain(|&other| other != place);
        }
        self.vacant.push(place);
        true
    }

    fn enter(&mut self, live: &Live, index: JobIx, from: Slot) -> Option<u32> {
        let (open, told) = (live.jobs().get(&index), download(live, index));
        let weight = open.map_or(0.0, |job| job.weight);
        let mut ways =
            open.map_or(Vec::new(), |job| self.appraiser.ways(weight, &job.windows, from));
        if let Some(told) = told.filter(|told| !ways.iter().any(|way| way.allows(told))) {
            let Assignment { ap, mode, start, end, .. } = told;
            let only = Window::new(ap, mode, start..end, end.since(start));
            ways.push(self.appraiser.way(weight, &only, start..start + 1));
        }
        if ways.is_empty() {
            return None;
        }
        let jobs = &mut self.mover.board.jobs;
        let place = self.vacant.pop().unwrap_or(jobs.len() as u32);
        for way in ways.iter().filter(|_| open.is_some()) {
            let wanted_by = &mut self.mover.wanted_by[way.ap];
            wanted_by.extend((wanted_by.last() != Some(&place)).then_some(place));
        }
        let earshot = live.air().earshot(index);
        let job =
            Job { index, weight, ways, earshot, placed: None, told, committed: open.is_none() };
        match jobs.get_mut(place as usize) {
            Some(vacant) => *vacant = job,
            None => jobs.push(job),
        }
        self.places.insert(index, place);
        self.seated.extend(told.map(|_| place));
        self.seat(place);
        open.map(|_| place)
    }

    /// Puts a job on its line where it was told to be.
    fn seat(&mut self, job: u32) {
        let board = &mut self.mover.board;
        let Job { ways, told, committed, .. } = &board.jobs[job as usize];
        let Some(told) = told else { return };
        let Some(way) = ways.iter().position(|way| way.allows(told)) else { return };
        let is_pinned = *committed || ways[way].is_rigid();
        let entry = board.entry(job, way as u32, is_pinned.then_some(told.start.0 as i64));
        let place = board.lines[told.ap.0].entries.partition_point(|other| {
            board.jobs[other.job as usize].told.is_some_and(|other| other.start < told.start)
        });
        board.insert(place, entry);
    }

    /// Whether the board gains enough on what the schedule was told, for the jobs that it moves.
    pub fn is_worth_telling(&self) -> bool {
        let (board, scale) = (&self.mover.board, self.mover.scale);
        let moved = board.changed_since(Mark::Told).flat_map(|(ap, _)| board.moved(ap)).count();
        let (now, told) = (board.tally, board.tally_at(Mark::Told));
        now.weight > told.weight + 1e-9 * scale
            || now.worth > told.worth + REASSIGNMENT * scale * moved as f64
    }

    /// How the board differs from what the schedule was told, which it now takes as told.
    pub fn tell(&mut self) -> Draft {
        let (board, mut draft, mut moved) = (&mut self.mover.board, Draft::default(), Vec::new());
        let mut dropped = std::mem::take(&mut self.seated);
        for (ap, before) in board.changed_since(Mark::Told) {
            moved.extend(board.moved(ap));
            dropped.extend(before.entries.iter().map(|entry| entry.job));
        }
        for job in dropped {
            let Job { index, placed, told, ways, .. } = &mut board.jobs[job as usize];
            if placed.is_none() && !ways.is_empty() && told.take().is_some() {
                draft.dropped.push(*index);
            }
        }
        for &(job, download) in &moved {
            board.jobs[job as usize].told = Some(download);
            draft.placed.push(download);
        }
        // Their entries must now count the new places as the steady ones.
        for (job, _) in moved {
            self.mover.board.lift(job);
            self.seat(job);
        }
        let board = &mut self.mover.board;
        board.end_move(true);
        board.mark(Mark::Told);
        board.mark(Mark::Best);
        draft
    }
}

fn download(live: &Live, index: JobIx) -> Option<Assignment> {
    live.draft().get(&index).or(live.committed().get(&index)).copied()
}
