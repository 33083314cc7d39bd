//! Dominance: drops the downloads of a job that another of its downloads could always replace.

use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, Window};

/// A window that is long enough for its download, with what dominance is decided by.
struct RatedWindow {
    window: Window,
    last_start: Slot,
    /// See [`Air::loudness`].
    loudness: usize,
}

/// A run of starts that are not useful. Such runs sort by their first start.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ExcludedStarts {
    first: Slot,
    end: Slot,
}

/// The parts of one job's windows whose downloads are not dominated.
///
/// A download is dominated if another of the job's, on the same access point, lies within its slots
/// and disturbs no more. Any plan could use that one instead, so the optimum stays the same.
pub fn useful_windows(air: &Air, windows: impl IntoIterator<Item = Window>) -> Vec<Window> {
    let rate = |window: Window| {
        let last_start = window.last_start()?;
        Some(RatedWindow { window, last_start, loudness: air.loudness(window.ap, window.mode) })
    };
    let mut rated: Vec<_> = windows.into_iter().filter_map(rate).collect();
    // Only an earlier window in this order may dominate, so one of two equal downloads survives.
    rated.sort_by_key(|rated| (rated.window.ap, rated.window.length, rated.loudness));

    let mut useful = Vec::new();
    let mut excluded = Vec::new();
    for same_ap in rated.chunk_by(|left, right| left.window.ap == right.window.ap) {
        for (index, current) in same_ap.iter().enumerate() {
            excluded.clear();
            for shorter in &same_ap[..index] {
                if shorter.loudness <= current.loudness {
                    excluded.push(current.starts_dominated_by(shorter));
                }
            }
            excluded.push(ExcludedStarts { first: current.last_start + 1, end: Slot::NEVER });
            excluded.sort_unstable();
            push_remaining_parts(&current.window, &excluded, &mut useful);
        }
    }
    useful
}

impl RatedWindow {
    /// The starts at which this window's download would contain one of the `shorter` window's.
    fn starts_dominated_by(&self, shorter: &Self) -> ExcludedStarts {
        let extra_length = self.window.length - shorter.window.length;
        ExcludedStarts { first: shorter.window.release - extra_length, end: shorter.last_start + 1 }
    }
}

/// Adds a window for each run of starts that lies before or between the sorted `excluded` runs.
fn push_remaining_parts(window: &Window, excluded: &[ExcludedStarts], parts: &mut Vec<Window>) {
    let mut next_start = window.release;
    for run in excluded {
        if next_start < run.first {
            let deadline = run.first - 1 + window.length;
            parts.push(Window::new(window.ap, window.mode, next_start..deadline, window.length));
        }
        next_start = next_start.max(run.end);
    }
}
