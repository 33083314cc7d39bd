//! The downloads of one access point, in order, each free to slide within its window.

use std::ops::Range;

/// One download. Times are slots.
#[derive(Clone, Copy)]
pub struct Entry {
    /// Its job's place on the board, and which of the job's ways it is.
    pub job: u32,
    pub way: u32,
    /// The first and the last start that its window allows.
    pub first: i64,
    pub last: i64,
    pub length: i64,
    /// The first and the last start that the others leave it.
    pub earliest: i64,
    pub latest: i64,
    pub worth: f64,
    /// What it loses for each slot that it starts later.
    pub haste: f64,
    /// No move up to this one may eject it.
    pub safe_until: u64,
}

impl Entry {
    pub fn end(&self) -> i64 {
        self.earliest + self.length
    }
}

#[derive(Clone, Default)]
pub struct Line {
    pub entries: Vec<Entry>,
}

/// The entries that must go to make room for a new one, which takes their place.
#[derive(Clone)]
pub struct Opening {
    pub ejected: Range<usize>,
    /// Their worth, and what the lateness of the start loses.
    pub cost: f64,
}

impl Line {
    /// The place of a job whose window begins at `first`.
    pub fn find(&self, job: u32, first: i64) -> usize {
        let from = self.entries.partition_point(|entry| entry.earliest < first);
        from + self.entries[from..].iter().take_while(|entry| entry.job != job).count()
    }

    /// Returns what the entries after it lose by starting later. No open entry starts before `now`.
    pub fn insert(&mut self, place: usize, entry: Entry, now: i64) -> f64 {
        let before = place.checked_sub(1).map_or(i64::MIN, |before| self.entries[before].end());
        let earliest = before.max(entry.first).max(now.min(entry.last));
        self.entries.insert(place, Entry { earliest, latest: i64::MIN, ..entry });
        self.pull(place + 1);
        self.push(place + 1, now)
    }

    /// Returns the entry, and what those after it lose, which is never above 0.
    pub fn remove(&mut self, place: usize, now: i64) -> (Entry, f64) {
        let entry = self.entries.remove(place);
        self.pull(place);
        (entry, self.push(place, now))
    }

    /// Works out the earliest starts from `place` on.
    fn push(&mut self, place: usize, now: i64) -> f64 {
        let mut free = place.checked_sub(1).map_or(i64::MIN, |before| self.entries[before].end());
        let mut loss = 0.0;
        for entry in &mut self.entries[place..] {
            let earliest = free.max(entry.first).max(now.min(entry.last));
            if earliest == entry.earliest {
                break;
            }
            loss += entry.haste * (earliest - entry.earliest) as f64;
            entry.earliest = earliest;
            free = entry.end();
        }
        loss
    }

    /// Works out the latest starts before `place`.
    fn pull(&mut self, place: usize) {
        let mut busy = self.entries.get(place).map_or(i64::MAX, |after| after.latest);
        for entry in self.entries[..place].iter_mut().rev() {
            busy = entry.last.min(busy - entry.length);
            if std::mem::replace(&mut entry.latest, busy) == busy {
                break;
            }
        }
    }

    /// The places at which a download could go that starts from `first` to `last`. An earlier one
    /// would eject what can end before it, and a later one has no start left.
    pub fn places(&self, first: i64, last: i64) -> Range<usize> {
        let from = self.entries.partition_point(|entry| entry.end() <= first);
        from..from + 1 + self.entries[from..].partition_point(|entry| entry.end() <= last)
    }

    /// What it takes for `new` to start as early as it can at `place`, if that costs less than
    /// `most` and ejects nothing that is safe from it.
    pub fn opening(&self, place: usize, new: &Entry, most: f64) -> Option<Opening> {
        let before = place.checked_sub(1).map_or(i64::MIN, |before| self.entries[before].end());
        let start = before.max(new.first);
        let (mut ejected, mut cost) = (place..place, new.haste * (start - new.first) as f64);
        for entry in self.entries[place..].iter().take_while(|it| it.latest < start + new.length) {
            (ejected.end, cost) = (ejected.end + 1, cost + entry.worth);
            if cost >= most || entry.safe_until >= new.safe_until {
                return None;
            }
        }
        (cost < most).then_some(Opening { ejected, cost })
    }

    /// The entries that would overlap these slots if all started as early as they can.
    pub fn during(&self, slots: Range<i64>) -> impl Iterator<Item = &Entry> {
        let from = self.entries.partition_point(|entry| entry.end() <= slots.start);
        self.entries[from..].iter().take_while(move |entry| entry.earliest < slots.end)
    }
}
