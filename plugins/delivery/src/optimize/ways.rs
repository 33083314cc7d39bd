//! The ways in which a job can be served, and what the search takes each to be worth.
//!
//! A way is worth its job's weight less a rent on its air time, so that of two plans of equal weight
//! the one that leaves more room wins. In a running schedule a late start loses a little too: only
//! the jobs that are known can use the next slots, while later ones may be wanted by newcomers.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use slotd_bounds::delivery::useful_windows;
use slotd_sdk::delivery::{Air, ApIx, Assignment, JobIx, ModeIx, Network, Window};
use slotd_sdk::{Duty, Slot};

/// What a search is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    Whole,
    /// A problem whose wasteful ways are already gone.
    Shortlist,
    Running,
}

impl Aim {
    /// The rent, as a share of what the usual job pays for its air time.
    fn rent(self) -> f64 {
        match self {
            Self::Whole => 0.15,
            Self::Shortlist => 0.02,
            Self::Running => 0.3,
        }
    }
}

/// The most of a job's weight that its rent comes to.
const MOST_RENT: f64 = 0.6;

/// The air time that a download takes from each access point that it disturbs, for each of its slots.
const DISTURBANCE: f64 = 0.1;

/// What a job's last start loses against its first, as a share of its rent.
const HASTE: f64 = 0.4;

/// The running means follow about this many jobs.
const MEMORY: f64 = 1000.0;

/// The other access points that a mode can disturb, each with the least range at which it does.
pub type Rivals = Arc<[(usize, f64)]>;

#[derive(Clone)]
pub struct Way {
    pub ap: usize,
    pub mode: ModeIx,
    pub range_m: f64,
    /// Its first and last start.
    pub first: i64,
    pub last: i64,
    pub length: i64,
    pub worth: f64,
    pub haste: f64,
    pub rivals: Rivals,
    pub duty: Option<Duty>,
}

impl Way {
    /// Whether a download could break a rule by sliding along its line.
    pub fn is_rigid(&self) -> bool {
        !self.rivals.is_empty() || self.duty.is_some()
    }

    pub fn at(&self, job: JobIx, start: i64) -> Assignment {
        let slots = Slot(start as u64)..Slot((start + self.length) as u64);
        Assignment::new(job, ApIx(self.ap), self.mode, slots)
    }

    pub fn allows(&self, download: &Assignment) -> bool {
        let start = download.start.0 as i64;
        (self.first..=self.last).contains(&start) && self.at(download.job, start) == *download
    }
}

#[derive(Clone)]
pub struct Appraiser {
    air: Air,
    ranges_m: Vec<f64>,
    duties: Vec<Option<Duty>>,
    rivals: FxHashMap<(ApIx, ModeIx), Rivals>,
    aim: Aim,
    jobs: f64,
    pub usual_weight: f64,
    usual_length: f64,
}

impl Appraiser {
    pub fn new(network: &Network, air: &Air, aim: Aim) -> Self {
        Self {
            air: air.silenced(),
            ranges_m: network.modes.iter().map(|mode| mode.range_m).collect(),
            duties: network.access_points.iter().map(|ap| ap.duty).collect(),
            rivals: FxHashMap::default(),
            aim,
            jobs: 0.0,
            usual_weight: 0.0,
            usual_length: 0.0,
        }
    }

    /// Takes a job into the means by which all are appraised.
    pub fn learn(&mut self, weight: f64, windows: &[Window]) {
        let fitting = windows.iter().filter(|window| window.last_start().is_some());
        let Some(length) = fitting.map(|window| window.length).min() else { return };
        self.jobs = MEMORY.min(self.jobs + 1.0);
        self.usual_weight += (weight - self.usual_weight) / self.jobs;
        self.usual_length += (length as f64 - self.usual_length) / self.jobs;
    }

    /// The ways that no other of the job's beats outright, the most worth first.
    pub fn ways(&mut self, weight: f64, windows: &[Window], from: Slot) -> Vec<Way> {
        let open = windows.iter().map(|&(mut window)| {
            window.release = window.release.max(from);
            window
        });
        let mut useful = useful_windows(&self.air, open.clone());
        // The parts of one window are joined again, which leaves a download more room to slide.
        useful.dedup_by(|later, earlier| {
            let (mut joined, alike) = (*earlier, |it: &Window| (it.ap, it.mode, it.length));
            joined.deadline = later.deadline;
            let spans = |it: Window| {
                alike(&it) == alike(&joined)
                    && it.release <= joined.release
                    && it.deadline >= joined.deadline
            };
            let joins = alike(later) == alike(earlier)
                && later.deadline > earlier.deadline
                && later.release > earlier.release
                && open.clone().any(spans);
            *earlier = if joins { joined } else { *earlier };
            joins
        });
        let soonest = useful.iter().map(|window| window.release).min().unwrap_or(from);
        let latest = useful.iter().filter_map(Window::last_start).max().unwrap_or(from);
        let ways = useful.iter().map(|window| self.way(weight, window, soonest..latest + 1));
        let mut ways: Vec<_> = ways.collect();
        ways.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        ways
    }

    /// A way for a job whose `starts` are these, over all its ways.
    pub fn way(&mut self, weight: f64, window: &Window, starts: std::ops::Range<Slot>) -> Way {
        let rivals = self.rivals(window.ap, window.mode);
        let air_time = window.length as f64 * (1.0 + DISTURBANCE * rivals.len() as f64);
        let asked = self.aim.rent() * self.usual_weight * air_time / self.usual_length.max(1.0);
        let rent = 1.0 / (1.0 / asked + 1.0 / (MOST_RENT * weight));
        let haste = if self.aim == Aim::Running {
            HASTE * rent / starts.end.since(starts.start) as f64
        } else {
            0.0
        };
        Way {
            ap: window.ap.0,
            mode: window.mode,
            range_m: self.ranges_m[window.mode],
            first: window.release.0 as i64,
            last: (window.deadline - window.length).0 as i64,
            length: window.length as i64,
            worth: weight - rent - haste * window.release.since(starts.start) as f64,
            haste,
            rivals,
            duty: self.duties[window.ap],
        }
    }

    fn rivals(&mut self, ap: ApIx, mode: ModeIx) -> Rivals {
        let rivals = self.rivals.entry((ap, mode)).or_insert_with(|| {
            let all: Vec<_> = self.air.rivals(ap, mode).collect();
            let by_ap = all.chunk_by(|a, b| a.0 == b.0).map(|modes| {
                let ranges_m = modes.iter().map(|&(_, mode)| self.ranges_m[mode]);
                (modes[0].0.0, ranges_m.fold(f64::INFINITY, f64::min))
            });
            by_ap.collect()
        });
        rivals.clone()
    }
}
