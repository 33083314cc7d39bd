//! What margins, blackouts, duty cycles and guards leave of a window.
//!
//! Strategies get only what is left, so all of them keep to margins, blackouts and guards.

use std::ops::Range;
use std::time::Duration;

use slotd_sdk::delivery::{ApIx, Window};
use slotd_sdk::{Duty, Slot, Span};

use super::{Job, Network};
use crate::clock::whole_slots;
use crate::limits::{LONGEST_DELAY, MOST_WINDOWS};
use crate::refusal::{Checked, between, each, not_negative};
use crate::{DutyCycle, Refusal, availability};

#[derive(Clone, Debug, Default)]
pub(super) struct Allowance {
    pub guard_slots: u64,
    margin_s: f64,
    slot: Duration,
    /// For each access point.
    limits: Vec<(Option<Duty>, Vec<Span>)>,
}

impl Allowance {
    pub fn new(network: &Network, slot: Duration) -> Checked<Self> {
        let (guard_slots, margin_s) =
            (network.guard_slots.unwrap_or(0), network.margin_s.unwrap_or(0.0));
        between("guard_slots", guard_slots, 0, LONGEST_DELAY)?;
        not_negative("margin_s", margin_s)?;
        let limits = each("access_points", &network.access_points, |ap| {
            Ok((DutyCycle::resolve(ap.duty_cycle, slot)?, availability::blackouts(&ap.blackouts)?))
        })?;
        Ok(Self { guard_slots, margin_s, slot, limits })
    }

    pub fn duty(&self, ap: ApIx) -> Option<Duty> {
        self.limits[ap].0
    }

    pub fn is_dark(&self, ap: ApIx, slots: Range<Slot>) -> bool {
        Span::first(&self.limits[ap].1, slots.start).is_some_and(|dark| dark.start < slots.end)
    }

    pub fn margin_slots(&self, job: &Job) -> u64 {
        whole_slots(job.margin_s.unwrap_or(self.margin_s) / self.slot.as_secs_f64())
    }

    /// The parts of a job's windows that can be used, each longer by the guard.
    pub fn of(&self, job: &Job, windows: Vec<Window>) -> Checked<Vec<Window>> {
        let (margin, guard) = (self.margin_slots(job), self.guard_slots);
        let is_free = |it: &Window| matches!(&self.limits[it.ap], (None, dark) if dark.is_empty());
        if margin == 0 && guard == 0 && windows.iter().all(is_free) {
            return Ok(windows);
        }
        let (mut parts, mut cuts) = (Vec::new(), 0..MOST_WINDOWS + windows.len());
        for Window { ap, mode, release, deadline, length, .. } in windows {
            let (mut start, end) = (release + margin, deadline - margin);
            while start + length <= end && self.duty(ap).is_none_or(|it| length <= it.on_air_slots)
            {
                cuts.next().ok_or_else(|| {
                    let remedy =
                        format!("blackouts cut them into over {MOST_WINDOWS} parts; shorten them");
                    Refusal::invalid("windows", format_args!("(those of {:?})", job.id), remedy)
                })?;
                let dark = Span::first(&self.limits[ap].1, start).unwrap_or(end..end);
                let part =
                    Window::new(ap, mode, start..dark.start.min(end) + guard, length + guard);
                parts.extend(part.last_start().map(|_| part));
                start = dark.end;
            }
        }
        Ok(parts)
    }
}
