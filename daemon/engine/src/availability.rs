//! When a channel, camera or access point may be used, as a user writes it.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::{Duty, LONGEST_CYCLE, Slot, Span};

use crate::Refusal;
use crate::limits::{LAST_SLOT, LONGEST_WINDOW, MOST_SPANS};
use crate::refusal::{Checked, at_most, between, each, positive};

/// Slots in which it is not available. In a running schedule they are the schedule's own numbers,
/// so that applying a problem again does not move them. One that repeats holds before its `start` too.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Blackout {
    pub start: Slot,
    pub end: Slot,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub every: Option<u64>,
}

/// It is on air for at most `share` of any period.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DutyCycle {
    pub share: f64,
    pub period_s: f64,
}

pub(crate) fn span(start: Slot, end: Slot, every: Option<u64>) -> Checked<Span> {
    between("start", start.0, 0, LAST_SLOT - 1)?;
    between("end", end.0, start.0 + 1, LAST_SLOT)?;
    every.map_or(Ok(()), |every| between("every", every, end.since(start), LONGEST_CYCLE))?;
    Ok(Span::new(start..end, every))
}

pub(crate) fn blackouts(listed: &[Blackout]) -> Checked<Vec<Span>> {
    at_most("blackouts", listed, MOST_SPANS)?;
    let spans = each("blackouts", listed, |it| span(it.start, it.end, it.every))?;
    for (place, span) in spans.iter().enumerate() {
        let field = format_args!("blackouts[{place}].every");
        if let Some(every) = span.every.filter(|&every| every == span.slots()) {
            return Err(Refusal::invalid(
                field,
                every,
                "it leaves no slot; use more than its length",
            ));
        }
        if let Some(other) =
            spans[..place].iter().position(|it| it.every == span.every && it.overlaps(span))
        {
            let remedy = format!("it overlaps blackouts[{other}]; join the two");
            return Err(Refusal::invalid(
                format_args!("blackouts[{place}].start"),
                span.start.0,
                remedy,
            ));
        }
    }
    Ok(spans.into_iter().flat_map(Span::extended_to_slot_0).collect())
}

/// A plan is a cycle, which could not keep to many periods at once.
pub(crate) fn one_period(periods: impl Iterator<Item = Option<u64>>) -> Checked {
    let periods: Vec<_> = periods.collect();
    at_most("blackouts and pins", &periods, MOST_SPANS)?;
    let mut periods = periods.into_iter().flatten();
    let first = periods.next();
    let Some((other, first)) = periods.find(|&it| Some(it) != first).zip(first) else {
        return Ok(());
    };
    let remedy = format!("another blackout or pin has {first}; give all that repeat the same");
    Err(Refusal::invalid("every", other, remedy))
}

impl DutyCycle {
    /// Rounds so that the share is kept in any period of real time. `None` if it is no limit.
    pub(crate) fn resolve(given: Option<Self>, slot: Duration) -> Checked<Option<Duty>> {
        let Some(Self { share, period_s }) = given else { return Ok(None) };
        if !(share > 0.0 && share <= 1.0) {
            return Err(Refusal::invalid(
                "duty_cycle.share",
                share,
                "use above 0 and up to 1; 0.01 is 1%",
            ));
        }
        positive("duty_cycle.period_s", period_s)?;
        let slots = period_s / slot.as_secs_f64();
        let (on_air, period) = ((share * slots + 1e-9) as u64, crate::clock::whole_slots(slots));
        let refuse =
            |remedy: String| Err(Refusal::invalid("duty_cycle.period_s", period_s, remedy));
        match on_air {
            0 => refuse(format!("its share is less than a slot of {slot:?}; use shorter slots")),
            _ if period > LONGEST_WINDOW => refuse(format!("use at most {LONGEST_WINDOW} slots")),
            _ => Ok((share < 1.0 && on_air < period).then(|| Duty::new(on_air, period))),
        }
    }
}
