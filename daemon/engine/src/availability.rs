//! When a channel, camera or access point may be used, as a user writes it.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::{Duty, LONGEST_CYCLE, Slot, Span};

use crate::caps::{LAST_SLOT, LONGEST_WINDOW, MAX_SPANS};
use crate::clock::whole_slots;
use crate::refusal::{Checked, Refusal, at_most, between, each, positive};

/// Slots in which a channel, camera or access point is not available.
///
/// In a running schedule these are the schedule's own slot numbers, so that applying a problem
/// again does not move them. A blackout that repeats also holds before its `start`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Blackout {
    pub start: Slot,
    pub end: Slot,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub every: Option<u64>,
}

/// A radio may be on air for at most `share` of any period.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DutyCycle {
    pub share: f64,
    pub period_s: f64,
}

/// Checks the slots of a blackout or a pin.
pub(crate) fn span(start: Slot, end: Slot, every: Option<u64>) -> Checked<Span> {
    between("start", start.0, 0, LAST_SLOT - 1)?;
    between("end", end.0, start.0 + 1, LAST_SLOT)?;
    if let Some(every) = every {
        between("every", every, end.since(start), LONGEST_CYCLE)?;
    }
    Ok(Span::new(start..end, every))
}

/// Checks the blackouts of one channel, camera or access point.
pub(crate) fn blackouts(listed: &[Blackout]) -> Checked<Vec<Span>> {
    at_most("blackouts", listed, MAX_SPANS)?;
    let spans = each("blackouts", listed, |given| span(given.start, given.end, given.every))?;
    for (index, span) in spans.iter().enumerate() {
        if span.every == Some(span.slots()) {
            let field = format_args!("blackouts[{index}].every");
            let remedy = "it leaves no slot; use more than its length";
            return Err(Refusal::invalid(field, span.slots(), remedy));
        }
        let overlaps = |earlier: &Span| earlier.every == span.every && earlier.overlaps(span);
        if let Some(earlier) = spans[..index].iter().position(overlaps) {
            let field = format_args!("blackouts[{index}].start");
            let remedy = format!("it overlaps blackouts[{earlier}]; join the two");
            return Err(Refusal::invalid(field, span.start.0, remedy));
        }
    }
    Ok(spans.into_iter().flat_map(Span::extended_to_slot_0).collect())
}

/// Checks that all blackouts and pins that repeat have the same period. A plan is one cycle, which
/// could not keep to several periods at once.
pub(crate) fn check_one_period(periods: impl Iterator<Item = Option<u64>>) -> Checked {
    let periods: Vec<_> = periods.collect();
    at_most("blackouts and pins", &periods, MAX_SPANS)?;
    let mut periods = periods.into_iter().flatten();
    if let Some(first) = periods.next()
        && let Some(other) = periods.find(|&period| period != first)
    {
        let remedy = format!("another blackout or pin has {first}; give all that repeat the same");
        return Err(Refusal::invalid("every", other, remedy));
    }
    Ok(())
}

impl DutyCycle {
    /// Converts to slots, rounding so that the share is kept in any period of real time. Returns
    /// `None` if the radio may be on air all the time.
    pub(crate) fn resolve(given: Option<Self>, slot: Duration) -> Checked<Option<Duty>> {
        let Some(Self { share, period_s }) = given else { return Ok(None) };
        if !(share > 0.0 && share <= 1.0) {
            let remedy = "use above 0 and up to 1; 0.01 is 1%";
            return Err(Refusal::invalid("duty_cycle.share", share, remedy));
        }
        positive("duty_cycle.period_s", period_s)?;

        let slots = period_s / slot.as_secs_f64();
        let on_air_slots = (share * slots + 1e-9) as u64;
        let period_slots = whole_slots(slots);
        if on_air_slots == 0 {
            let remedy = format!("its share is less than a slot of {slot:?}; use shorter slots");
            return Err(Refusal::invalid("duty_cycle.period_s", period_s, remedy));
        }
        if period_slots > LONGEST_WINDOW {
            let remedy = format!("use at most {LONGEST_WINDOW} slots");
            return Err(Refusal::invalid("duty_cycle.period_s", period_s, remedy));
        }
        let restricts = share < 1.0 && on_air_slots < period_slots;
        Ok(restricts.then(|| Duty::new(on_air_slots, period_slots)))
    }
}
