//! Answers to "why": the facts are gathered on a schedule's thread, and weighed off it.

mod broadcast;
mod delivery;
mod patrol;

use std::time::Duration;

use slotd_engine::delivery::JobDiagnosis;
use slotd_engine::{Outcome, Refusal, Status, TimelineEntry};
use slotd_proto::v1::Explanation;
use slotd_sdk::KindName;

use crate::runner::View;

pub struct Facts {
    setting: Setting,
    subject: Subject,
}

struct Setting {
    item: String,
    status: Status,
    strategy: String,
}

enum Subject {
    Job(Box<JobDiagnosis>),
    /// Its period takes long to work out in a large field.
    Sensor(Box<broadcast::Among>, Record),
    /// The cameras' matrices would take longer to copy than its period does to work out.
    Site(Ideal, Record),
}

/// How a sensor or a site has been served.
struct Record {
    age_slots: u64,
    /// The start of each order, and whether it failed or was missed.
    orders: Vec<(u64, bool)>,
}

impl Facts {
    pub fn gather(view: &View, item: String) -> Result<Self, Refusal> {
        let (schedule, commitments) = (view.schedule, || view.memoir().standing_commitments());
        let setting = Setting { item, status: schedule.status(), strategy: view.status().strategy };
        let (item, next_slot) = (&setting.item, setting.status.next_slot);
        let record = |age_slots| {
            let all = commitments()
                .map(|(commitment, outcome)| (TimelineEntry::from(commitment), outcome));
            let own = all.filter(|(it, _)| it.item == *item && it.verb != "move");
            let is_lost = |outcome| matches!(outcome, Some(Outcome::Failed | Outcome::Missed));
            Record {
                age_slots,
                orders: own.map(|(it, &outcome)| (it.start.0, is_lost(outcome))).collect(),
            }
        };
        let subject = match setting.status.kind {
            KindName::Broadcast => {
                let (sensors, own) =
                    (schedule.sensors()?, schedule.sensors()?.status(item, next_slot)?);
                let among = broadcast::Among {
                    given: own.sensor.clone(),
                    hear_chance: own.hear_chance,
                    problem: sensors.open_problem(),
                };
                Subject::Sensor(among.into(), record(own.age_slots))
            }
            KindName::Patrol => {
                let (sites, (_, age_slots)) =
                    (schedule.sites()?, schedule.sites()?.status(item, next_slot)?);
                Subject::Site(patrol::ideal(&setting, sites.patrolled()), record(age_slots))
            }
            KindName::Delivery => {
                let commitments = commitments().map(|it| &it.0).chain(schedule.commitments());
                Subject::Job(schedule.jobs()?.diagnose(item, commitments)?.into())
            }
        };
        Ok(Self { setting, subject })
    }

    pub fn explain(self) -> Explanation {
        let Self { setting, subject } = self;
        match subject {
            Subject::Job(case) => delivery::explain(&setting, &case),
            Subject::Sensor(among, record) => {
                setting.period("paged", broadcast::ideal(&setting, &among), record)
            }
            Subject::Site(ideal, record) => setting.period("looked at", ideal, record),
        }
    }
}

impl Setting {
    fn period(
        &self,
        service: &str,
        ideal: Ideal,
        Record { age_slots, orders }: Record,
    ) -> Explanation {
        let Ideal { period, cause, mut reasons } = ideal;
        let recent = &orders[orders.len().saturating_sub(RECENT_SERVICES)..];
        let period_slots = (recent.len() > 1)
            .then(|| (recent[recent.len() - 1].0 - recent[0].0) as f64 / (recent.len() - 1) as f64);
        let ideal_period_slots = Some(period).filter(|it| it.is_finite());
        let (item, strategy) = (&self.item, &self.strategy);
        let lost = recent.iter().filter(|(_, is_lost)| *is_lost).count();
        let summary = match (period_slots, ideal_period_slots) {
            (Some(period), Some(_)) if lost > 0 => format!(
                "{item} is to be {service} {}, but {lost} of its last {} orders failed or went unreported.",
                self.every(period),
                recent.len()
            ),
            (Some(period), Some(_)) => {
                format!("{item} is {service} {}; {cause}.", self.every(period))
            }
            (None, Some(ideal)) => {
                format!("{item} is best {service} {}; {cause}.", self.every(ideal))
            }
            (_, None) => format!("{item} has no period; {cause}."),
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
            item: self.item.clone(),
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
        let slots = slotd_wire::count(round(slots), "slot");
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
