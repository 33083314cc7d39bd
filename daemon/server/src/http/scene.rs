//! The JSON from which the dashboard draws one schedule.

use serde::Serialize;
use serde_json::{Map, Value};
use slotd_engine::{Outcome, Scene, TimelineEntry};

use crate::runner::View;

const MAX_PAST: usize = 1000;
const MAX_DRAFTED: usize = 2000;

#[derive(Serialize)]
pub struct ScheduleScene {
    /// The schedule's status. It is converted to JSON later, off the schedule's thread.
    pub schedule: Map<String, Value>,
    /// The time in slots, with a fraction.
    now: f64,
    orders: Vec<Order>,
    #[serde(flatten)]
    items: Scene,
}

#[derive(Serialize)]
struct Order {
    #[serde(flatten)]
    entry: TimelineEntry,
    stage: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    outcome: Option<&'static str>,
}

impl ScheduleScene {
    pub fn of(view: &View) -> Self {
        let schedule = view.schedule;
        let status = schedule.status();
        let now =
            (status.time.0 - status.clock.start.0) as f64 / status.clock.slot.as_nanos() as f64;
        let committed = |entry: TimelineEntry, outcome: Option<Outcome>| {
            let stage = if entry.end.0 as f64 <= now { "past" } else { "committed" };
            Order { entry, stage, outcome: outcome.map(outcome_name) }
        };

        let mut orders = Vec::new();
        let newest_first = view.history().commitments().rev();
        let ended = newest_first.filter(|past| schedule.commitment(past.commitment.id).is_none());
        for past in ended.take(MAX_PAST) {
            orders.push(committed((&past.commitment).into(), past.outcome));
        }
        for open in schedule.commitments() {
            orders.push(committed(open.into(), None));
        }
        for entry in schedule.draft(MAX_DRAFTED) {
            orders.push(Order { entry, stage: "draft", outcome: None });
        }
        orders.sort_by_key(|order| order.entry.start);
        Self { schedule: Map::new(), now, orders, items: schedule.scene() }
    }
}

fn outcome_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Done => "done",
        Outcome::Failed => "failed",
        Outcome::Missed => "missed",
        Outcome::Cancelled => "cancelled",
    }
}
