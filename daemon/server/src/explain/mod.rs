//! Answers to "why": the facts are gathered on a schedule's thread, and weighed off it.

mod broadcast;
mod delivery;
mod patrol;

use std::time::Duration;

use slotd_engine::delivery::Case;
use slotd_engine::{Booking, Model, Outlook, Refusal, Status};
use slotd_proto::v1::Explanation;
use slotd_sdk::KindName;

use crate::runner::View;

pub struct Facts {
    item: String,
    status: Status,
    strategy: String,
    subject: Subject,
}

enum Subject {
    Job(Box<Case>),
    /// A sensor or a site, among the others, with its age and the starts of its recent services.
    Item(Model, u64, Vec<u64>),
}

impl Facts {
    pub fn gather(view: &View, item: String) -> Result<Self, Refusal> {
        let (schedule, status) = (view.schedule, view.schedule.status());
        let commitments = view.memoir().standing_commitments();
        let age_slots = match status.kind {
            KindName::Broadcast => {
                Some(schedule.sensors()?.status(&item, status.next_slot)?.age_slots)
            }
            KindName::Patrol => Some(schedule.sites()?.status(&item, status.next_slot)?.1),
            KindName::Delivery => None,
        };
        let subject = match age_slots.map(|age_slots| (age_slots, schedule.outlook())) {
            Some((age_slots, Outlook::Cycle(model))) => {
                let own = commitments
                    .map(Booking::from)
                    .filter(|it| it.item == item && it.verb != "move");
                Subject::Item(model, age_slots, own.map(|it| it.start.0).collect())
            }
            _ => Subject::Job(
                schedule.jobs()?.case(&item, commitments.chain(schedule.commitments()))?.into(),
            ),
        };
        Ok(Self { item, status, strategy: view.status().strategy, subject })
    }

    pub fn explain(self) -> Explanation {
        let (model, age_slots, starts) = match &self.subject {
            Subject::Job(case) => return delivery::explain(&self, case),
            Subject::Item(model, age_slots, starts) => (model, *age_slots, starts),
        };
        let (service, Ideal { period, cause, mut reasons }) = match model {
            Model::Broadcast(problem) => ("paged", broadcast::ideal(&self, problem)),
            Model::Patrol(problem) => ("looked at", patrol::ideal(&self, problem)),
            Model::Delivery(_) => ("served", Ideal::default()),
        };
        let recent = &starts[starts.len().saturating_sub(RECENT_SERVICES)..];
        let period_slots = (recent.len() > 1)
            .then(|| (recent[recent.len() - 1] - recent[0]) as f64 / (recent.len() - 1) as f64);
        let ideal_period_slots = Some(period).filter(|it| it.is_finite());
        let (item, strategy) = (&self.item, &self.strategy);
        let summary = match (period_slots, ideal_period_slots) {
            (Some(period), _) => {
                format!("{item} is {service} {}; {cause}.", self.every(period))
            }
            (None, Some(ideal)) => {
                format!("{item} is best {service} {}; {cause}.", self.every(ideal))
            }
            (None, None) => format!("{item} need not be {service}; {cause}."),
        };
        if let Some((period, ideal)) = period_slots.zip(ideal_period_slots) {
            let basis = match recent.len() - 1 {
                1 => "That was its last gap".into(),
                gaps => format!("That is the mean of its last {gaps} gaps"),
            };
            let off = if (period / ideal).max(ideal / period) > 1.5 {
                format!("; the rest is {strategy}'s choice, or a recent change")
            } else {
                String::new()
            };
            reasons.insert(0, format!("{basis}. Its ideal period is {}{off}.", self.slots(ideal)));
        }
        reasons.push(match age_slots {
            0 => format!("It has just been {service}."),
            age => format!("It has now waited {}.", self.slots(age as f64)),
        });
        Explanation {
            item: self.item,
            summary,
            reasons,
            period_slots,
            ideal_period_slots,
            ..Default::default()
        }
    }

    fn every(&self, slots: f64) -> String {
        if round(slots) == 1.0 {
            "in every slot".into()
        } else {
            format!("every {}", self.slots(slots))
        }
    }

    /// As in "12 slots (1.2s)".
    fn slots(&self, slots: f64) -> String {
        let seconds = round(slots * self.status.clock.slot.as_secs_f64());
        let time = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        let slots = slotd_import::count(round(slots), "slot");
        if time.is_zero() { slots } else { format!("{slots} ({time:?})") }
    }
}

const RECENT_SERVICES: usize = 33;

/// An item's period in the schedule's bound, and what sets it.
#[derive(Default)]
struct Ideal {
    period: f64,
    /// The end of a sentence.
    cause: String,
    reasons: Vec<String>,
}

/// To three digits, or to a whole number if it has more.
fn round(number: f64) -> f64 {
    if number.abs() >= 100.0 {
        number.round()
    } else {
        format!("{number:.2e}").parse().unwrap_or(number)
    }
}

/// As in "the highest of 4" or "number 3 of 4".
fn rank(own: f64, all: impl Iterator<Item = f64> + Clone) -> String {
    match (all.clone().filter(|&other| other > own).count(), all.count()) {
        (0, count) => format!("the highest of {count}"),
        (above, count) => format!("number {} of {count}", above + 1),
    }
}
