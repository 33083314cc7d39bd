//! Whole problems and whole plans, between their written form and the SDK's.

use std::collections::HashMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotd_sdk::abi::{Request, encode};
use slotd_sdk::broadcast::{Broadcast, SensorIx};
use slotd_sdk::delivery::{ApIx, Assignment, Delivery, JobIx, ModeIx, early_starts};
use slotd_sdk::patrol::{Patrol, SiteIx};
use slotd_sdk::{
    self as sdk, Budget, Feature, Kind, KindName, Rows, Slot, Solution, Task, Violation,
};

use crate::refusal::Checked;
use crate::{Cause, Clock, Conflict, Fault, Problem, broadcast, patrol, read_reply};

/// A checked problem, with its ids resolved and its geometry worked out.
#[derive(Clone, Debug)]
pub enum ResolvedProblem {
    Broadcast(sdk::broadcast::Problem),
    Patrol(sdk::patrol::Problem),
    Delivery(sdk::delivery::Problem),
}

/// A plan as a user writes it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Plan {
    /// A row of ids for each channel or camera.
    Slots(Vec<Vec<Option<String>>>),
    Assignments(Vec<NamedAssignment>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct NamedAssignment {
    pub job: String,
    pub ap: String,
    pub mode: String,
    pub start: Slot,
    pub end: Slot,
}

/// A plan that has passed the checker.
#[derive(Clone, Debug)]
pub struct CheckedPlan {
    pub plan: Plan,
    pub value: f64,
    /// A value that no plan beats, if the strategy knows one.
    pub bound: Option<f64>,
    /// Whether the strategy stopped before the proof that it was after.
    pub cut_short: bool,
}

impl CheckedPlan {
    /// A plan of which nothing more is known.
    pub fn new(plan: Plan, value: f64) -> Self {
        Self { plan, value, bound: None, cut_short: false }
    }
}

impl ResolvedProblem {
    /// `slot` turns angles into delays, and routes into windows. A [conflict](Self::conflict) is no
    /// error here, as a strategy may yet find a plan.
    pub fn new(problem: &Problem, slot: Duration) -> Checked<Self> {
        Clock::check_slot(slot)?;
        match problem {
            Problem::Broadcast(problem) => {
                let mut problem = problem.resolve(slot)?;
                let _ = broadcast::arrange_turns(&mut problem, Slot(0));
                Ok(Self::Broadcast(problem))
            }
            Problem::Patrol(problem) => {
                let mut problem = problem.resolve(slot)?;
                problem.rounds = patrol::find_rounds(&problem, Slot(0)).0;
                Ok(Self::Patrol(problem))
            }
            Problem::Delivery(problem) => problem.resolve(slot).map(Self::Delivery),
        }
    }

    pub fn kind(&self) -> KindName {
        match self {
            Self::Broadcast(_) => Broadcast::NAME,
            Self::Patrol(_) => Patrol::NAME,
            Self::Delivery(_) => Delivery::NAME,
        }
    }

    pub fn features(&self) -> Vec<Feature> {
        match self {
            Self::Broadcast(problem) => Broadcast::features(problem),
            Self::Patrol(problem) => Patrol::features(problem),
            Self::Delivery(problem) => Delivery::features(problem),
        }
    }

    /// Why it has no plan, or may have none.
    pub fn conflict(&self) -> Option<Conflict> {
        match self {
            Self::Broadcast(problem) => {
                broadcast::arrange_turns(&mut problem.clone(), Slot(0)).err()
            }
            Self::Patrol(problem) => patrol::find_rounds(problem, Slot(0)).1,
            Self::Delivery(problem) => {
                let pins = sdk::delivery::Plan { assignments: problem.pins().collect() };
                pins.assignments.first()?;
                let broken = Delivery::value(problem, &pins).err()?;
                Some(Conflict::proven(
                    problem.pins().map(|pin| &problem.jobs[pin.job].id),
                    &broken[0],
                ))
            }
        }
    }

    /// The request that asks a plugin for a whole plan.
    pub fn request(&self, slots: Option<u64>, budget: Budget, seed: u64) -> Vec<u8> {
        fn task<K: Kind>(problem: &K::Problem, terms: (Option<u64>, Budget, u64)) -> Vec<u8> {
            let mut task = Task::<K>::new(problem.clone(), terms.1);
            (task.slots, task.seed) = (terms.0, terms.2);
            encode(&Request::Plan(task))
        }
        let terms = (slots, budget, seed);
        match self {
            Self::Broadcast(problem) => task::<Broadcast>(problem, terms),
            Self::Patrol(problem) => task::<Patrol>(problem, terms),
            Self::Delivery(problem) => task::<Delivery>(problem, terms),
        }
    }

    /// The plan in a plugin's reply, unless it breaks a rule.
    pub fn accept(&self, reply: &[u8]) -> Result<CheckedPlan, Fault> {
        match self {
            Self::Broadcast(problem) => checked::<Broadcast>(problem, reply, |plan| {
                named_rows(plan, |sensor| &problem.sensors[sensor].id)
            }),
            Self::Patrol(problem) => checked::<Patrol>(problem, reply, |plan| {
                named_rows(plan, |site| &problem.sites[site].id)
            }),
            Self::Delivery(problem) => checked::<Delivery>(problem, reply, |plan| {
                let named = plan.assignments.iter().map(|assignment| NamedAssignment {
                    job: problem.jobs[assignment.job].id.clone(),
                    ap: problem.network.access_points[assignment.ap].id.clone(),
                    mode: problem.network.modes[assignment.mode].id.clone(),
                    start: assignment.start,
                    end: assignment.end - problem.network.guard_slots,
                });
                Plan::of_assignments(named.collect())
            }),
        }
    }

    /// The plan's value, or each rule that it breaks. An `online` plan starts no job before it
    /// arrives. A plan of the wrong form is taken as an empty one.
    pub fn verify(&self, plan: &Plan, online: bool) -> Result<f64, Vec<Violation>> {
        let (rows, assignments) = plan.fields();
        let mut broken = Vec::new();
        let value = match self {
            Self::Broadcast(problem) => {
                let ids = Ids::new("sensor", problem.sensors.iter().map(|sensor| &sensor.id));
                Broadcast::value(problem, &ids.rows(rows, SensorIx, &mut broken))
            }
            Self::Patrol(problem) => {
                let ids = Ids::new("site", problem.sites.iter().map(|site| &site.id));
                Patrol::value(problem, &ids.rows(rows, SiteIx, &mut broken))
            }
            Self::Delivery(problem) => {
                let plan = indexed_assignments(problem, assignments, &mut broken);
                broken.extend(early_starts(problem, &plan).into_iter().filter(|_| online));
                Delivery::value(problem, &plan).map_err(|mut broken| {
                    for violation in &mut broken {
                        if let Violation::OutsideWindows { end, .. } = violation {
                            *end = *end - problem.network.guard_slots;
                        }
                    }
                    broken
                })
            }
        };
        match value {
            Ok(value) if broken.is_empty() => Ok(value),
            value => Err(broken.into_iter().chain(value.err().into_iter().flatten()).collect()),
        }
    }
}

impl Plan {
    /// Its rows and its assignments, of which it has only one.
    pub(crate) fn fields(&self) -> (&[Vec<Option<String>>], &[NamedAssignment]) {
        match self {
            Self::Slots(rows) => (rows, &[]),
            Self::Assignments(assignments) => (&[], assignments),
        }
    }

    /// These assignments, in order of time.
    pub fn of_assignments(mut assignments: Vec<NamedAssignment>) -> Self {
        assignments.sort_by(|a, b| (a.start, &a.ap).cmp(&(b.start, &b.ap)));
        Self::Assignments(assignments)
    }
}

fn checked<K: Kind>(
    problem: &K::Problem,
    reply: &[u8],
    name: impl FnOnce(&K::Plan) -> Plan,
) -> Result<CheckedPlan, Fault> {
    let Solution::<K> { plan, bound, cut_short, .. } = read_reply(reply)?;
    let value = K::value(problem, &plan).map_err(|mut broken| broken.swap_remove(0))?;
    let sign = if K::NAME == KindName::Delivery { -1.0 } else { 1.0 };
    if let Some(bound) = bound.filter(|bound| sign * (bound - value) > 1e-7 * value) {
        let detail = format_args!("its own plan, worth {value}, beats its bound of {bound}");
        return Err(Fault::new(Cause::Invalid, detail));
    }
    Ok(CheckedPlan { plan: name(&plan), value, bound, cut_short })
}

fn named_rows<'a, Ix: Copy>(plan: &Rows<Ix>, id: impl Fn(Ix) -> &'a String) -> Plan {
    let named = |row: &Vec<Option<Ix>>| row.iter().map(|item| item.map(&id).cloned()).collect();
    Plan::Slots(plan.slots.iter().map(named).collect())
}

pub(crate) fn indexed_assignments(
    problem: &sdk::delivery::Problem,
    named: &[NamedAssignment],
    broken: &mut Vec<Violation>,
) -> sdk::delivery::Plan {
    let jobs = Ids::new("job", problem.jobs.iter().map(|job| &job.id));
    let aps = Ids::new("access point", problem.network.access_points.iter().map(|ap| &ap.id));
    let modes = Ids::new("mode", problem.network.modes.iter().map(|mode| &mode.id));
    let indexed = named.iter().filter_map(|named| {
        let job = JobIx(jobs.find(&named.job, broken)?);
        let (ap, mode) =
            (ApIx(aps.find(&named.ap, broken)?), ModeIx(modes.find(&named.mode, broken)?));
        Some(Assignment::new(job, ap, mode, named.start..named.end + problem.network.guard_slots))
    });
    sdk::delivery::Plan { assignments: indexed.collect() }
}

/// The places of a list's ids.
pub(crate) struct Ids<'a> {
    what: &'static str,
    places: HashMap<&'a String, usize>,
}

impl<'a> Ids<'a> {
    pub(crate) fn new(what: &'static str, ids: impl Iterator<Item = &'a String>) -> Self {
        Self { what, places: ids.zip(0..).collect() }
    }

    fn find(&self, id: &String, broken: &mut Vec<Violation>) -> Option<usize> {
        let place = self.places.get(id).copied();
        if place.is_none() {
            let unknown = Violation::Unknown { what: self.what, name: format!("{id:?}") };
            broken.extend((!broken.contains(&unknown)).then_some(unknown));
        }
        place
    }

    pub(crate) fn rows<Ix>(
        &self,
        rows: &[Vec<Option<String>>],
        index: fn(usize) -> Ix,
        broken: &mut Vec<Violation>,
    ) -> Rows<Ix> {
        let mut find = |id: &Option<String>| self.find(id.as_ref()?, broken).map(index);
        Rows { slots: rows.iter().map(|row| row.iter().map(&mut find).collect()).collect() }
    }
}
