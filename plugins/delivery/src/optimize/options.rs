//! The ways in which a job can be served, and the score that the search gives each.
//!
//! An option scores its job's weight less a price on its air time, so that of two plans of equal
//! weight the one that leaves more room wins. In a running schedule a late start loses a little too:
//! only the jobs that are known can use the next slots, while newcomers may want the later ones.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use slotd_bounds::delivery::useful_windows;
use slotd_sdk::delivery::{Air, ApIx, Assignment, JobIx, ModeIx, Network, Window};
use slotd_sdk::{Duty, Slot};

/// What a search is for. This sets the price that a download pays for its air time, and a search
/// for a running schedule also favours early downloads.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    WholeProblem,
    /// The options have been narrowed, or the plan is good already, so air time is priced low.
    Refining,
    LiveSchedule,
}

impl Purpose {
    /// The share of its weight that a job of the usual weight and length pays for its air time.
    fn air_price(self) -> f64 {
        match self {
            Self::WholeProblem => 0.15,
            Self::Refining => 0.02,
            Self::LiveSchedule => 0.3,
        }
    }
}

/// No job pays more than this share of its weight for air time, so serving it always scores.
const MAX_AIR_PRICE: f64 = 0.6;

/// A download also pays for this share of its slots on each access point that it can disturb.
const DISTURBANCE: f64 = 0.1;

/// What a job's last start loses against its first, as a share of what it pays for air time.
const LATENESS_PRICE: f64 = 0.4;

/// The moving averages follow about this many jobs.
const AVERAGED_JOBS: f64 = 1000.0;

/// Another access point that a download can interfere with.
#[derive(Clone, Copy)]
pub struct Interferer {
    pub ap: usize,
    /// It interferes only in modes of at least this range.
    pub min_range_m: f64,
}

/// One access point and mode for a job, with the starts that it allows. Times are slots.
#[derive(Clone)]
pub struct ServiceOption {
    pub ap: usize,
    pub mode: ModeIx,
    pub range_m: f64,
    pub first_start: i64,
    pub last_start: i64,
    pub length: i64,
    /// The score at its first start.
    pub score: f64,
    /// What the score loses for each slot that the download starts later.
    pub delay_cost: f64,
    pub interferers: Arc<[Interferer]>,
    pub duty: Option<Duty>,
}

impl ServiceOption {
    /// Whether its download must keep its start, because sliding could break a rule that the
    /// timeline knows nothing of.
    pub fn needs_fixed_start(&self) -> bool {
        !self.interferers.is_empty() || self.duty.is_some()
    }

    pub fn at(&self, job: JobIx, start: i64) -> Assignment {
        let slots = Slot(start as u64)..Slot((start + self.length) as u64);
        Assignment::new(job, ApIx(self.ap), self.mode, slots)
    }

    pub fn allows(&self, download: &Assignment) -> bool {
        let start = download.start.0 as i64;
        (self.first_start..=self.last_start).contains(&start)
            && self.at(download.job, start) == *download
    }
}

/// Turns a job's windows into scored options.
#[derive(Clone)]
pub struct OptionScorer {
    /// The network's air, with nothing on it.
    air: Air,
    ranges_m: Vec<f64>,
    duties: Vec<Option<Duty>>,
    /// These are worked out on first use, and shared between options.
    interferers: FxHashMap<(ApIx, ModeIx), Arc<[Interferer]>>,
    purpose: Purpose,
    /// How many jobs the averages stand for.
    jobs_averaged: f64,
    pub usual_weight: f64,
    usual_length: f64,
}

impl OptionScorer {
    pub fn new(network: &Network, air: &Air, purpose: Purpose) -> Self {
        Self {
            air: air.silenced(),
            ranges_m: network.modes.iter().map(|mode| mode.range_m).collect(),
            duties: network.access_points.iter().map(|ap| ap.duty).collect(),
            interferers: FxHashMap::default(),
            purpose,
            jobs_averaged: 0.0,
            usual_weight: 0.0,
            usual_length: 0.0,
        }
    }

    /// Takes a job into the averages by which air time is priced.
    pub fn observe_job(&mut self, weight: f64, windows: &[Window]) {
        let fitting = windows.iter().filter(|window| window.last_start().is_some());
        let Some(length) = fitting.map(|window| window.length).min() else { return };
        self.jobs_averaged = AVERAGED_JOBS.min(self.jobs_averaged + 1.0);
        self.usual_weight += (weight - self.usual_weight) / self.jobs_averaged;
        self.usual_length += (length as f64 - self.usual_length) / self.jobs_averaged;
    }

    /// Returns the options from slot `from` on that no other option dominates, the best score first.
    pub fn options(&mut self, weight: f64, windows: &[Window], from: Slot) -> Vec<ServiceOption> {
        let open = windows.iter().map(|&(mut window)| {
            window.release = window.release.max(from);
            window
        });
        let mut useful = useful_windows(&self.air, open.clone());
        // The parts of one window are joined again, which leaves a download more room to slide.
        useful.dedup_by(|later, earlier| {
            let joins = are_parts_of_one_window(earlier, later, open.clone());
            if joins {
                earlier.deadline = later.deadline;
            }
            joins
        });
        let first_start = useful.iter().map(|window| window.release).min().unwrap_or(from);
        let last_start = useful.iter().filter_map(Window::last_start).max().unwrap_or(from);
        let options =
            useful.iter().map(|window| self.option(weight, window, first_start..last_start + 1));
        let mut options: Vec<_> = options.collect();
        options.sort_by(|a, b| b.score.total_cmp(&a.score));
        options
    }

    /// Scores one window of a job. `all_starts` spans the starts of all the job's options.
    pub fn option(
        &mut self,
        weight: f64,
        window: &Window,
        all_starts: Range<Slot>,
    ) -> ServiceOption {
        let interferers = self.interferers(window.ap, window.mode);
        let air_time = window.length as f64 * (1.0 + DISTURBANCE * interferers.len() as f64);
        let full_price =
            self.purpose.air_price() * self.usual_weight * air_time / self.usual_length.max(1.0);
        // This caps the price smoothly, so that a shorter download is always the cheaper one.
        let price = 1.0 / (1.0 / full_price + 1.0 / (MAX_AIR_PRICE * weight));
        let mut delay_cost = 0.0;
        if self.purpose == Purpose::LiveSchedule {
            delay_cost = LATENESS_PRICE * price / all_starts.end.since(all_starts.start) as f64;
        }
        ServiceOption {
            ap: window.ap.0,
            mode: window.mode,
            range_m: self.ranges_m[window.mode],
            first_start: window.release.0 as i64,
            last_start: (window.deadline - window.length).0 as i64,
            length: window.length as i64,
            score: weight - price - delay_cost * window.release.since(all_starts.start) as f64,
            delay_cost,
            interferers,
            duty: self.duties[window.ap],
        }
    }

    fn interferers(&mut self, ap: ApIx, mode: ModeIx) -> Arc<[Interferer]> {
        let interferers = self.interferers.entry((ap, mode)).or_insert_with(|| {
            let radios: Vec<_> = self.air.rivals(ap, mode).collect();
            let by_ap = radios.chunk_by(|(a, _), (b, _)| a == b).map(|modes| {
                let (ApIx(ap), _) = modes[0];
                let ranges_m = modes.iter().map(|&(_, mode)| self.ranges_m[mode]);
                Interferer { ap, min_range_m: ranges_m.fold(f64::INFINITY, f64::min) }
            });
            by_ap.collect()
        });
        interferers.clone()
    }
}

fn are_parts_of_one_window(
    earlier: &Window,
    later: &Window,
    mut whole: impl Iterator<Item = Window>,
) -> bool {
    let download = |window: &Window| (window.ap, window.mode, window.length);
    let holds_both = |window: Window| {
        download(&window) == download(earlier)
            && window.release <= earlier.release
            && window.deadline >= later.deadline
    };
    download(later) == download(earlier)
        && later.deadline > earlier.deadline
        && later.release > earlier.release
        && whole.any(holds_both)
}
