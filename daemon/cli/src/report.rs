//! A plan and its quality, as `plan`, `feed` and `verify` print them.

use std::io;

use serde::Serialize;
use serde_json::{Map, Value};
use slotd_engine::{Breakdown, CheckedPlan, Figure, Plan, ResolvedProblem};
use slotd_sdk::KindName;
use slotd_sdk::delivery::Job;
use slotd_server::quality::{self, PlanQuality};

use crate::output::{columns, count, number, percent, say, table};

/// The most slots or assignments that are printed for a person.
const SHOWN: usize = 60;

/// A valid plan's value, its bound and its parts.
pub struct Evaluation {
    kind: KindName,
    quality: PlanQuality,
    breakdown: Breakdown,
    by_item: bool,
}

impl Evaluation {
    pub fn new(model: &ResolvedProblem, planned: &CheckedPlan, by_item: bool) -> Self {
        let kind = model.kind();
        let CheckedPlan { plan, value, bound, .. } = planned;
        let quality = PlanQuality::new(kind, *value, quality::bound(model), *bound);
        Self { kind, quality, breakdown: model.breakdown(plan, *value), by_item }
    }

    pub fn headline(&self) -> String {
        let PlanQuality { value, bound, gap, .. } = self.quality;
        format!(
            "{} {}, bound {}, gap {}",
            number(value),
            meaning(self.kind),
            number(bound),
            percent(gap)
        )
    }

    pub fn print(&self) -> io::Result<()> {
        let PlanQuality { value, bound, gap, proven } = self.quality;
        say(format_args!("value     {} {}", number(value), meaning(self.kind)))?;
        let parts =
            self.breakdown.parts.iter().map(|(name, figure)| format!("{name} {}", cell(*figure)));
        if self.kind != KindName::Delivery {
            say(format_args!("parts     {}", parts.collect::<Vec<_>>().join(", ")))?;
        }
        say(format_args!("bound     {} (no plan is better)", number(bound)))?;
        match proven {
            true => say("gap       0% (proven optimal)"),
            false => say(format_args!("gap       {} (not proven optimal)", percent(gap))),
        }
    }

    pub fn print_items(&self) -> io::Result<()> {
        let items = &self.breakdown.items;
        let Some((_, first)) = items.first().filter(|_| self.by_item) else { return Ok(()) };
        let item = match self.kind {
            KindName::Broadcast => "sensor",
            KindName::Patrol => "site",
            KindName::Delivery => "access_point",
        };
        let names = [item].into_iter().chain(first.iter().map(|figure| figure.0));
        let header = names.map(|name| name.replace('_', " ").to_uppercase()).collect();
        let rows = items.iter().map(|(id, figures)| {
            [id.clone()].into_iter().chain(figures.iter().map(|figure| cell(figure.1))).collect()
        });
        say("")?;
        columns([header].into_iter().chain(rows).collect())
    }
}

/// Says in words what a kind's values measure.
pub fn meaning(kind: KindName) -> &'static str {
    match kind {
        KindName::Delivery => "weight delivered (higher is better)",
        _ => "cost per slot (lower is better)",
    }
}

fn cell(figure: Option<f64>) -> String {
    figure.map_or("-".into(), number)
}

impl Serialize for Evaluation {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields {
            #[serde(flatten)]
            quality: PlanQuality,
            parts: Map<String, Value>,
            #[serde(skip_serializing_if = "Option::is_none")]
            items: Option<Vec<Map<String, Value>>>,
        }
        fn object(figures: &[Figure]) -> Map<String, Value> {
            figures.iter().map(|&(name, figure)| (name.into(), figure.into())).collect()
        }
        let items = self.breakdown.items.iter().map(|(id, figures)| {
            object(figures).into_iter().chain([("id".into(), id.as_str().into())]).collect()
        });
        let parts = object(&self.breakdown.parts);
        let items = self.by_item.then(|| items.collect());
        Fields { quality: self.quality, parts, items }.serialize(serializer)
    }
}

/// A plan that a strategy made.
#[derive(Serialize)]
pub struct Outcome {
    #[serde(flatten)]
    pub plan: Plan,
    pub strategy: String,
    #[serde(flatten)]
    pub evaluation: Evaluation,
    pub seconds: f64,
}

impl Outcome {
    pub fn print(&self, model: &ResolvedProblem) -> io::Result<()> {
        say(format_args!("strategy  {}", self.strategy))?;
        self.evaluation.print()?;
        say(format_args!("time      {:.3} s", self.seconds))?;
        if let (ResolvedProblem::Delivery(problem), Plan::Assignments(served)) = (model, &self.plan)
        {
            let has_chance =
                |job: &&Job| job.windows.iter().any(|window| window.last_start().is_some());
            let jobs = count(problem.jobs.len(), "job");
            let possible = problem.jobs.iter().filter(has_chance).count();
            say(format_args!(
                "served    {} of {jobs}; {possible} had a window long enough",
                served.len()
            ))?;
        }
        print_plan(&self.plan)?;
        self.evaluation.print_items()
    }
}

pub fn print_plan(plan: &Plan) -> io::Result<()> {
    let longest = match plan {
        Plan::Slots(rows) => {
            for row in rows {
                let ids: Vec<_> =
                    row.iter().take(SHOWN).map(|id| id.as_deref().unwrap_or("·")).collect();
                say(format_args!("{:9} {}", count(row.len(), "slot"), ids.join(" ")))?;
            }
            rows.iter().map(Vec::len).max().unwrap_or(0)
        }
        Plan::Assignments(assignments) => {
            let rows = assignments.iter().take(SHOWN).cloned().map(|served| {
                [
                    served.start.to_string(),
                    served.end.to_string(),
                    served.ap,
                    served.mode,
                    served.job,
                ]
            });
            table(["START", "END", "ACCESS POINT", "MODE", "JOB"], rows.collect())?;
            assignments.len()
        }
    };
    if longest > SHOWN {
        say(format_args!("These are the first {SHOWN}; --json prints all."))
    } else {
        Ok(())
    }
}
