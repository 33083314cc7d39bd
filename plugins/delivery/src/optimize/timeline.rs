//! The downloads of one access point, in order, each free to slide within its window.
//!
//! Only the order is chosen. Each entry keeps its earliest and its latest start in that order, as in
//! the critical path method, so whether another download fits can be read off its neighbours.

use std::ops::Range;

/// A job's position in the working plan's list.
pub type LocalJob = u32;

/// One download. Times are slots.
#[derive(Clone, Copy)]
pub struct Entry {
    pub job: LocalJob,
    /// Which of the job's options it is.
    pub option: u32,
    /// The first and the last start that its window allows.
    pub first_start: i64,
    pub last_start: i64,
    pub length: i64,
    /// The first and the last start that the other entries leave it.
    pub earliest: i64,
    pub latest: i64,
    /// Its score at `first_start`.
    pub score: f64,
    /// What it loses for each slot that it starts later.
    pub delay_cost: f64,
    /// No move up to this number may eject it. So a chain never ejects what it has just inserted.
    pub safe_until_move: u64,
}

impl Entry {
    /// Its end, if it starts as early as it can.
    pub fn end(&self) -> i64 {
        self.earliest + self.length
    }

    pub fn may_eject(&self, other: &Self) -> bool {
        other.safe_until_move < self.safe_until_move
    }

    /// Its earliest start if the access point is free from `free_from`. An entry whose last start is
    /// before `now` is committed, and stays where it is.
    fn earliest_after(&self, free_from: i64, now: i64) -> i64 {
        free_from.max(self.first_start).max(now.min(self.last_start))
    }
}

#[derive(Clone, Default)]
pub struct Timeline {
    pub entries: Vec<Entry>,
}

/// The entries that must go to make room for a new one.
#[derive(Clone)]
pub struct Ejection {
    /// The new entry gets the first of these positions, even if there are none.
    pub positions: Range<usize>,
    /// Their scores, and what the new entry loses by starting late.
    pub cost: f64,
}

impl Timeline {
    /// The position of a job that is on this timeline, in a window that begins at `first_start`.
    pub fn position_of(&self, job: LocalJob, first_start: i64) -> usize {
        let from = self.entries.partition_point(|entry| entry.earliest < first_start);
        let position =
            from + self.entries[from..].iter().take_while(|entry| entry.job != job).count();
        debug_assert!(position < self.entries.len());
        position
    }

    /// Returns what the entries after it lose by starting later.
    pub fn insert(&mut self, position: usize, entry: Entry, now: i64) -> f64 {
        let earliest = entry.earliest_after(self.free_from(position), now);
        self.entries.insert(position, Entry { earliest, latest: i64::MIN, ..entry });
        self.update_latest_before(position + 1);
        self.update_earliest_from(position + 1, now)
    }

    /// Returns the entry, and what those after it lose, which is never above 0.
    pub fn remove(&mut self, position: usize, now: i64) -> (Entry, f64) {
        let entry = self.entries.remove(position);
        self.update_latest_before(position);
        (entry, self.update_earliest_from(position, now))
    }

    /// When the entries before this position end.
    fn free_from(&self, position: usize) -> i64 {
        position.checked_sub(1).map_or(i64::MIN, |before| self.entries[before].end())
    }

    /// Returns the score that the changes lose. It stops at the first entry that does not move.
    fn update_earliest_from(&mut self, position: usize, now: i64) -> f64 {
        let mut free_from = self.free_from(position);
        let mut loss = 0.0;
        for entry in &mut self.entries[position..] {
            let earliest = entry.earliest_after(free_from, now);
            if earliest == entry.earliest {
                break;
            }
            loss += entry.delay_cost * (earliest - entry.earliest) as f64;
            entry.earliest = earliest;
            free_from = entry.end();
        }
        loss
    }

    fn update_latest_before(&mut self, position: usize) {
        let mut next_start = self.entries.get(position).map_or(i64::MAX, |after| after.latest);
        for entry in self.entries[..position].iter_mut().rev() {
            let latest = entry.last_start.min(next_start - entry.length);
            if latest == entry.latest {
                break;
            }
            entry.latest = latest;
            next_start = latest;
        }
    }

    /// The positions that are worth trying for a download with these starts. An earlier one would
    /// eject what can end before the download, and a later one has no start left.
    pub fn positions_for(&self, first_start: i64, last_start: i64) -> Range<usize> {
        let from = self.entries.partition_point(|entry| entry.end() <= first_start);
        from..from + 1 + self.entries[from..].partition_point(|entry| entry.end() <= last_start)
    }

    /// What it takes for `new` to start as early as it can at `position`. Returns `None` if that costs
    /// `max_cost` or more, or would eject an entry that is safe from it.
    pub fn ejection_for(&self, position: usize, new: &Entry, max_cost: f64) -> Option<Ejection> {
        let start = self.free_from(position).max(new.first_start);
        let mut positions = position..position;
        let mut cost = new.delay_cost * (start - new.first_start) as f64;
        for entry in
            self.entries[position..].iter().take_while(|entry| entry.latest < start + new.length)
        {
            positions.end += 1;
            cost += entry.score;
            if cost >= max_cost || !new.may_eject(entry) {
                return None;
            }
        }
        (cost < max_cost).then_some(Ejection { positions, cost })
    }

    /// The entries that would overlap these slots if all started as early as they can.
    pub fn during(&self, slots: Range<i64>) -> impl Iterator<Item = &Entry> {
        let from = self.entries.partition_point(|entry| entry.end() <= slots.start);
        self.entries[from..].iter().take_while(move |entry| entry.earliest < slots.end)
    }
}
