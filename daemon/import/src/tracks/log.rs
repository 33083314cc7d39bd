//! One file's fixes, and the checks that all formats of logs share.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use slotd_engine::delivery::{LatLon, Location};
use slotd_wire::count;

use crate::places::{self, NOWHERE};
use crate::skipped::{Tally, first_and_more, quoted_list};
use crate::{Moment, Reader};

/// The latitude and longitude by which AIS says that it has no place.
pub(super) const NOT_AVAILABLE: [f64; 2] = [91.0, 181.0];

/// About this many fixes of a log are enough to tell where its trips are.
const SAMPLE_FIXES: usize = 1000;

/// Unix time at the start of 1990 and of 2100. A date outside them is most likely a misreading.
const PLAUSIBLE_UNIX_S: std::ops::Range<f64> = 631_152_000.0..4_102_444_800.0;

#[derive(Clone, Copy)]
pub(super) struct Fix {
    pub time: Moment,
    pub place: Location,
    /// No line joins fixes of different segments, as the receiver was off between them.
    pub segment: usize,
}

#[derive(Default)]
pub(super) struct Log {
    pub vehicles: BTreeMap<String, Vec<Fix>>,
    /// Whether a name only tells the file's own tracks apart, as GPX's "Morning ride" does.
    pub has_local_names: bool,
    /// Whether the file says that its x and y are lengths.
    pub states_lengths: bool,
    /// What the file calls the thing that [`Log::without_fix`] counts, such as "line".
    pub row_noun: &'static str,
    /// The lines that have no vehicle, time or place. They are not bad, and have no limit.
    pub without_fix: Vec<u64>,
    /// The lines in which the receiver says that it has no fix. They are not bad either.
    pub marked_invalid: Vec<u64>,
    /// The good and the bad records. A table keeps this count itself.
    pub tally: Tally,
    /// The elements, attributes or sentences that were not read. A table lists its own columns.
    passed_over: BTreeSet<String>,
}

impl Log {
    pub fn new(row_noun: &'static str) -> Self {
        Self { row_noun, ..Self::default() }
    }

    /// Adds a fix, or counts the line as having none.
    pub fn add(&mut self, vehicle: &str, line: u64, fix: Option<Fix>) {
        let Some(fix) = fix.filter(|fix| fix.place != Location::Degrees(NOWHERE)) else {
            return self.without_fix.push(line);
        };
        match self.vehicles.get_mut(vehicle) {
            Some(fixes) => fixes.push(fix),
            None => drop(self.vehicles.insert(vehicle.into(), vec![fix])),
        }
    }

    pub fn pass_over(&mut self, name: &str) {
        if !self.passed_over.contains(name) {
            self.passed_over.insert(name.into());
        }
    }

    pub fn fixes(&self) -> impl Iterator<Item = &Fix> + Clone {
        self.vehicles.values().flatten()
    }

    /// Tells what was read and skipped, and refuses a log that makes no sense.
    pub fn check(&mut self, reader: &Reader, name: &str) -> Result<(), String> {
        let note = |note: String| reader.note_on(name, note);
        if !self.passed_over.is_empty() {
            note(format!("passed over {}", quoted_list(&self.passed_over)));
        }
        if let Some(warning) = self.tally.judge("record", reader.hints.max_skipped_percent)? {
            note(warning);
        }
        if let Some(lines) = first_and_more(self.row_noun, &self.without_fix) {
            note(format!("skipped {lines}: no vehicle, time or place"));
        }
        if let Some(lines) = first_and_more(self.row_noun, &self.marked_invalid) {
            note(format!("skipped {lines}: the receiver says that it has no fix"));
        }
        if let undated @ 1.. = self.drop_undated() {
            note(format!(
                "skipped {} without a date, as the others have one",
                count(undated, "fix")
            ));
        }
        if self.vehicles.is_empty() {
            return Err("it has no fix with both a time and a place".into());
        }
        let times = self.fixes().map(|fix| fix.time);
        let mut odd = times.filter(|time| time.has_date() && !PLAUSIBLE_UNIX_S.contains(&time.0));
        if let Some(time) = odd.next() {
            note(format!("warning: a fix is dated {time}; check how the times are written"));
        }
        if let Some([first, second]) = self.names_alike().filter(|_| !self.has_local_names) {
            note(format!("warning: took {first:?} and {second:?} for two vehicles"));
        }
        let fixes = count(self.fixes().count(), "fix");
        note(format!("{fixes} of {}", count(self.vehicles.len(), "vehicle")));
        Ok(())
    }

    /// Two names that differ only in case, spaces, or punctuation at their ends.
    fn names_alike(&self) -> Option<[&String; 2]> {
        let mut by_essence = HashMap::new();
        self.vehicles.keys().find_map(|name| {
            let essence = name.trim_matches(['.', ',', ';', '*', '\'']).replace(' ', "");
            Some([by_essence.insert(essence.to_lowercase(), name)?, name])
        })
    }

    /// A receiver that has just started may log times from 0. Returns how many it dropped.
    fn drop_undated(&mut self) -> usize {
        let undated = self.fixes().filter(|fix| !fix.time.has_date()).count();
        if undated == 0 || 2 * undated >= self.fixes().count() {
            return 0;
        }
        self.vehicles.retain(|_, fixes| {
            fixes.retain(|fix| fix.time.has_date());
            !fixes.is_empty()
        });
        undated
    }

    /// Whether all its places are x and y that could be longitude and latitude.
    pub fn could_be_degrees(&self) -> bool {
        !self.states_lengths && self.fixes().all(|fix| places::as_degrees(fix.place).is_some())
    }

    pub fn take_as_degrees(&mut self) {
        self.vehicles.retain(|_, fixes| {
            for fix in fixes.iter_mut() {
                fix.place = places::as_degrees(fix.place).unwrap_or(fix.place);
            }
            fixes.retain(|fix| fix.place != Location::Degrees(NOWHERE));
            !fixes.is_empty()
        });
    }

    /// The median speed between fixes that differ, in metres a second.
    pub fn usual_speed(&self) -> Option<f64> {
        let mut speeds = Vec::new();
        for pair in self.vehicles.values().flat_map(|fixes| fixes.windows(2)) {
            let speed = places::distance_m(pair[0].place, pair[1].place)
                / (pair[1].time.0 - pair[0].time.0);
            if speed.is_normal() {
                speeds.push(speed.abs());
            }
        }
        places::median(speeds)
    }
}

/// Some places of the logs, all of one kind: in degrees if any are.
pub(super) fn sample(logs: &[Log]) -> Vec<Location> {
    let mut sample = Vec::new();
    for log in logs {
        let step = 1 + log.fixes().count() / SAMPLE_FIXES;
        sample.extend(log.fixes().step_by(step).map(|fix| fix.place));
    }
    if sample.iter().any(is_degrees) {
        sample.retain(is_degrees);
    }
    sample
}

pub(super) fn is_degrees(place: &Location) -> bool {
    matches!(place, Location::Degrees(_))
}

/// A place in degrees, or `None` if it is [`NOT_AVAILABLE`].
pub(super) fn degrees(lat: f64, lon: f64) -> Result<Option<Location>, String> {
    if [lat, lon] == NOT_AVAILABLE {
        return Ok(None);
    }
    let place = LatLon { lat, lon }.check().map_err(|why| why.to_string())?;
    Ok(Some(Location::Degrees(place)))
}
