//! Explains how often a sensor or a site is served, beside how often it ideally would be.

use slotd_engine::{Outcome, TimelineEntry};
use slotd_proto::v1::Explanation;
use slotd_sdk::Slot;

use super::wording::Context;
use crate::runner::PastCommitment;

/// The period is the mean of the gaps between at most this many orders.
const RECENT_ORDERS: usize = 33;

/// A period that is off its ideal by more than this factor gets a remark.
const FAR_OFF: f64 = 1.5;

/// An item's period in the schedule's bound, and what sets it.
#[derive(Default)]
pub(super) struct IdealPeriod {
    pub slots: f64,
    /// These words end the summary's sentence.
    pub cause: String,
    pub reasons: Vec<String>,
}

/// How a sensor or a site has been served lately.
pub(super) struct RecentService {
    age_slots: u64,
    orders: Vec<PastOrder>,
}

struct PastOrder {
    start: Slot,
    /// Whether it failed or was missed.
    is_lost: bool,
}

impl RecentService {
    pub fn new<'a>(
        item: &str,
        age_slots: u64,
        history: impl Iterator<Item = &'a PastCommitment>,
    ) -> Self {
        let mut orders = Vec::new();
        for past in history {
            let entry = TimelineEntry::from(&past.commitment);
            if entry.item == item && entry.verb != "move" {
                let is_lost = matches!(past.outcome, Some(Outcome::Failed | Outcome::Missed));
                orders.push(PastOrder { start: entry.start, is_lost });
            }
        }
        orders.drain(..orders.len().saturating_sub(RECENT_ORDERS));
        Self { age_slots, orders }
    }

    fn gaps(&self) -> usize {
        self.orders.len().saturating_sub(1)
    }

    fn mean_gap(&self) -> Option<f64> {
        let [first, .., last] = &self.orders[..] else { return None };
        Some(last.start.since(first.start) as f64 / self.gaps() as f64)
    }
}

/// `verb` is what is done to the item, such as "paged".
pub(super) fn explain(
    context: &Context,
    verb: &str,
    ideal: IdealPeriod,
    service: &RecentService,
) -> Explanation {
    let period_slots = service.mean_gap();
    let ideal_period_slots = ideal.slots.is_finite().then_some(ideal.slots);
    let summary = summary(context, verb, &ideal, service);

    let mut reasons = Vec::new();
    if let (Some(period), Some(ideal)) = (period_slots, ideal_period_slots) {
        reasons.push(comparison(context, period, ideal, service.gaps()));
    }
    reasons.extend(ideal.reasons);
    reasons.push(match service.age_slots {
        0 => format!("It has just been {verb}."),
        age => format!("It has now waited {}.", context.slots(age as f64)),
    });
    let item = context.item.clone();
    Explanation { item, summary, reasons, period_slots, ideal_period_slots, ..Default::default() }
}

fn summary(context: &Context, verb: &str, ideal: &IdealPeriod, service: &RecentService) -> String {
    let item = &context.item;
    let cause = &ideal.cause;
    if !ideal.slots.is_finite() {
        return format!("{item} has no period; {cause}.");
    }
    let Some(period) = service.mean_gap() else {
        return format!("{item} is best {verb} {}; {cause}.", context.every(ideal.slots));
    };
    let every = context.every(period);
    let orders = service.orders.len();
    match service.orders.iter().filter(|order| order.is_lost).count() {
        0 => format!("{item} is {verb} {every}; {cause}."),
        lost => format!(
            "{item} is to be {verb} {every}, but {lost} of its last {orders} orders failed or went \
             unreported."
        ),
    }
}

fn comparison(context: &Context, period: f64, ideal: f64, gaps: usize) -> String {
    let basis = match gaps {
        1 => "That was its last gap".into(),
        gaps => format!("That is the mean of its last {gaps} gaps"),
    };
    let mut remark = String::new();
    if (period / ideal).max(ideal / period) > FAR_OFF {
        remark = format!("; the rest is {}'s choice, or a recent change", context.strategy);
    }
    format!("{basis}. Its ideal period is {}{remark}.", context.slots(ideal))
}
