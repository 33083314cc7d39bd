//! What margins, blackouts, duty cycles and guards leave of a window.
//!
//! Strategies get only what is left, so all of them keep to margins, blackouts and guards.

use std::ops::Range;
use std::time::Duration;

use slotd_sdk::delivery::{ApIx, Window};
use slotd_sdk::{Duty, Slot, Span};

use super::spec::{Job, Network};
use crate::availability::{self, DutyCycle};
use crate::caps::{LONGEST_DELAY, MAX_WINDOWS};
use crate::clock::whole_slots;
use crate::refusal::{Checked, Refusal, between, each, not_negative};

/// The network's rules on when a download may be on air.
#[derive(Clone, Debug, Default)]
pub(super) struct AirRules {
    pub guard_slots: u64,
    margin_s: f64,
    slot: Duration,
    access_points: Vec<AccessPointRules>,
}

#[derive(Clone, Debug)]
struct AccessPointRules {
    duty: Option<Duty>,
    blackouts: Vec<Span>,
}

impl AirRules {
    pub fn new(network: &Network, slot: Duration) -> Checked<Self> {
        let guard_slots = network.guard_slots.unwrap_or(0);
        let margin_s = network.margin_s.unwrap_or(0.0);
        between("guard_slots", guard_slots, 0, LONGEST_DELAY)?;
        not_negative("margin_s", margin_s)?;
        let access_points = each("access_points", &network.access_points, |ap| {
            let duty = DutyCycle::resolve(ap.duty_cycle, slot)?;
            Ok(AccessPointRules { duty, blackouts: availability::blackouts(&ap.blackouts)? })
        })?;
        Ok(Self { guard_slots, margin_s, slot, access_points })
    }

    pub fn duty(&self, ap: ApIx) -> Option<Duty> {
        self.access_points[ap].duty
    }

    pub fn meets_blackout(&self, ap: ApIx, slots: Range<Slot>) -> bool {
        let next = Span::first(&self.access_points[ap].blackouts, slots.start);
        next.is_some_and(|blackout| blackout.start < slots.end)
    }

    pub fn margin_slots(&self, job: &Job) -> u64 {
        whole_slots(job.margin_s.unwrap_or(self.margin_s) / self.slot.as_secs_f64())
    }

    /// Returns the parts of a job's windows that can be used. Each part and its download are longer
    /// by the guard, so that a strategy that keeps downloads apart keeps the guard too.
    pub fn usable_parts(&self, job: &Job, windows: Vec<Window>) -> Checked<Vec<Window>> {
        let margin = self.margin_slots(job);
        let guard = self.guard_slots;
        let is_unrestricted = |window: &Window| {
            let rules = &self.access_points[window.ap];
            rules.duty.is_none() && rules.blackouts.is_empty()
        };
        if margin == 0 && guard == 0 && windows.iter().all(is_unrestricted) {
            return Ok(windows);
        }

        let mut parts = Vec::new();
        let mut cuts_left = MAX_WINDOWS + windows.len();
        for Window { ap, mode, release, deadline, length, .. } in windows {
            if self.duty(ap).is_some_and(|duty| length > duty.on_air_slots) {
                continue;
            }
            let mut start = release + margin;
            let end = deadline - margin;
            while start + length <= end {
                cuts_left = cuts_left.checked_sub(1).ok_or_else(|| too_many_parts(job))?;
                let blackout =
                    Span::first(&self.access_points[ap].blackouts, start).unwrap_or(end..end);
                let part =
                    Window::new(ap, mode, start..blackout.start.min(end) + guard, length + guard);
                if part.last_start().is_some() {
                    parts.push(part);
                }
                start = blackout.end;
            }
        }
        Ok(parts)
    }
}

fn too_many_parts(job: &Job) -> Refusal {
    let remedy = format!("blackouts cut them into over {MAX_WINDOWS} parts; shorten them");
    Refusal::invalid("windows", format_args!("(those of {:?})", job.id), remedy)
}
