//! Copies from a schedule what an explanation needs.

use slotd_engine::Refusal;
use slotd_engine::delivery::JobDiagnosis;
use slotd_proto::v1::Explanation;
use slotd_sdk::KindName;

use super::broadcast::SensorFacts;
use super::period::{IdealPeriod, RecentService};
use super::wording::Context;
use super::{broadcast, delivery, patrol, period};
use crate::runner::View;

pub struct Facts {
    context: Context,
    subject: Subject,
}

enum Subject {
    Job(Box<JobDiagnosis>),
    /// A sensor's ideal period is worked out later, because that takes long among many sensors.
    Sensor(Box<SensorFacts>, RecentService),
    /// A site's is worked out at once, because copying the cameras' matrices would take longer.
    Site(IdealPeriod, RecentService),
}

impl Facts {
    pub fn gather(view: &View, item: String) -> Result<Self, Refusal> {
        let schedule = view.schedule;
        let context = Context { item, status: schedule.status(), strategy: view.status().strategy };
        let item = &context.item;
        let next_slot = context.status.next_slot;
        let history = view.history().uncancelled();

        let subject = match context.status.kind {
            KindName::Broadcast => {
                let sensors = schedule.sensors()?;
                let status = sensors.status(item, next_slot)?;
                let facts = SensorFacts {
                    written: status.sensor.clone(),
                    hear_chance: status.hear_chance,
                    problem: sensors.open_problem(),
                };
                Subject::Sensor(
                    Box::new(facts),
                    RecentService::new(item, status.age_slots, history),
                )
            }
            KindName::Patrol => {
                let sites = schedule.sites()?;
                let (_, age_slots) = sites.status(item, next_slot)?;
                let ideal = patrol::ideal_period(&context, sites.patrolled());
                Subject::Site(ideal, RecentService::new(item, age_slots, history))
            }
            KindName::Delivery => {
                let commitments =
                    history.map(|past| &past.commitment).chain(schedule.commitments());
                Subject::Job(Box::new(schedule.jobs()?.diagnose(item, commitments)?))
            }
        };
        Ok(Self { context, subject })
    }

    pub fn explain(self) -> Explanation {
        let context = &self.context;
        match self.subject {
            Subject::Job(diagnosis) => delivery::explain(context, &diagnosis),
            Subject::Sensor(facts, service) => period::explain(
                context,
                "paged",
                broadcast::ideal_period(context, &facts),
                &service,
            ),
            Subject::Site(ideal, service) => period::explain(context, "looked at", ideal, &service),
        }
    }
}
