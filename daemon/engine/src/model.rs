//! Whole problems in the SDK's form: asking a strategy for a plan, and checking the plan.

use std::time::Duration;

use slotd_sdk::abi::{Request, encode};
use slotd_sdk::broadcast::{Broadcast, SensorIx};
use slotd_sdk::delivery::{Delivery, early_starts};
use slotd_sdk::patrol::{Patrol, SiteIx};
use slotd_sdk::{
    self as sdk, Budget, CycleLengths, Feature, Kind, KindName, LONGEST_CYCLE, Slot, Solution,
    Task, Violation,
};

use crate::clock::Clock;
use crate::command::Problem;
use crate::conflict::Conflict;
use crate::fault::{Cause, Fault, read_reply};
use crate::plan::{CheckedPlan, IdIndex, Plan, indexed_assignments, named_assignments, named_rows};
use crate::refusal::Checked;
use crate::{broadcast, patrol};

/// A problem is still planned if its plan must be this many times as long as the budget affords.
const OVERRUN_ALLOWED: u64 = 4;

/// A checked problem, with its ids resolved and its geometry worked out.
#[derive(Clone, Debug)]
pub enum ResolvedProblem {
    Broadcast(sdk::broadcast::Problem),
    Patrol(sdk::patrol::Problem),
    Delivery(sdk::delivery::Problem),
}

impl ResolvedProblem {
    /// `slot` turns angles into delays, and routes into windows. A [conflict](Self::conflict) is no
    /// error here, as a strategy may yet find a plan.
    pub fn new(problem: &Problem, slot: Duration) -> Checked<Self> {
        Clock::check_slot(slot)?;
        problem.check_input()?;
        match problem {
            Problem::Broadcast(problem) => {
                let mut problem = problem.resolve(slot)?;
                let _ = broadcast::arrange_turns(&mut problem, Slot(0));
                Ok(Self::Broadcast(problem))
            }
            Problem::Patrol(problem) => {
                let mut problem = problem.resolve(slot)?;
                problem.rounds = patrol::find_rounds(&problem, Slot(0)).rounds;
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

    /// Says why the problem has no plan, or may have none.
    pub fn conflict(&self) -> Option<Conflict> {
        match self {
            Self::Broadcast(problem) => {
                broadcast::arrange_turns(&mut problem.clone(), Slot(0)).err()
            }
            Self::Patrol(problem) => patrol::find_rounds(problem, Slot(0)).conflict,
            Self::Delivery(problem) => conflict_among_pins(problem),
        }
    }

    /// Declines the problem if even its shortest plan would overrun the time limit many times.
    pub fn check_time_limit(&self, budget: Budget) -> Result<(), Fault> {
        let Budget::Time(limit) = budget else { return Ok(()) };
        let needed = self.least_plan_slots();
        let allowed = OVERRUN_ALLOWED * budget.affordable_slots();
        // No time would help a problem that needs more than the longest cycle.
        if needed <= allowed || needed > LONGEST_CYCLE {
            return Ok(());
        }
        let detail = format_args!(
            "its plan needs {needed} slots or more, which is too many to make in {limit:?}; \
             raise the time limit, or use longer slots"
        );
        Err(Fault::new(Cause::Declined, detail))
    }

    /// A length that some row of every plan has. A delivery's plan has no rows.
    fn least_plan_slots(&self) -> u64 {
        match self {
            Self::Broadcast(problem) => {
                let pages: u64 = problem.sensors.iter().map(|sensor| sensor.page_slots).sum();
                let round_robin = (pages as f64 / problem.capacity()) as u64;
                // A whole plan need not keep to the turns, so only what the user fixed counts.
                let pins = problem.sensors.iter().flat_map(|sensor| &sensor.pins);
                let blackouts = problem.channel_limits.iter().flat_map(|limits| &limits.blackouts);
                let spans = pins.map(|pin| pin.span(1)).chain(blackouts.copied());
                CycleLengths::of(spans).at_least(round_robin)
            }
            Self::Patrol(problem) => problem.horizon.unwrap_or(problem.lengths().at_least(1)),
            Self::Delivery(_) => 0,
        }
    }

    /// Encodes the request that asks a plugin for a whole plan.
    pub fn request(&self, slots: Option<u64>, budget: Budget, seed: u64) -> Vec<u8> {
        match self {
            Self::Broadcast(problem) => plan_request::<Broadcast>(problem, slots, budget, seed),
            Self::Patrol(problem) => plan_request::<Patrol>(problem, slots, budget, seed),
            Self::Delivery(problem) => plan_request::<Delivery>(problem, slots, budget, seed),
        }
    }

    /// Returns the plan in a plugin's reply, unless it breaks a rule.
    pub fn accept(&self, reply: &[u8]) -> Result<CheckedPlan, Fault> {
        match self {
            Self::Broadcast(problem) => check_reply::<Broadcast>(problem, reply, |plan| {
                named_rows(plan, |sensor| &problem.sensors[sensor].id)
            }),
            Self::Patrol(problem) => check_reply::<Patrol>(problem, reply, |plan| {
                named_rows(plan, |site| &problem.sites[site].id)
            }),
            Self::Delivery(problem) => {
                check_reply::<Delivery>(problem, reply, |plan| named_assignments(problem, plan))
            }
        }
    }

    /// Returns the plan's value, or each rule that it breaks. An `online` plan may start no job
    /// before it arrives. A plan of the wrong kind is taken as an empty one.
    pub fn verify(&self, plan: &Plan, online: bool) -> Result<f64, Vec<Violation>> {
        let mut violations = Vec::new();
        let value = match self {
            Self::Broadcast(problem) => {
                let ids = IdIndex::new("sensor", problem.sensors.iter().map(|sensor| &sensor.id));
                Broadcast::value(problem, &ids.indexed_rows(plan.rows(), SensorIx, &mut violations))
            }
            Self::Patrol(problem) => {
                let ids = IdIndex::new("site", problem.sites.iter().map(|site| &site.id));
                Patrol::value(problem, &ids.indexed_rows(plan.rows(), SiteIx, &mut violations))
            }
            Self::Delivery(problem) => {
                let plan = indexed_assignments(problem, plan.assignments(), &mut violations);
                if online {
                    violations.extend(early_starts(problem, &plan));
                }
                Delivery::value(problem, &plan)
                    .map_err(|found| without_guards(found, problem.network.guard_slots))
            }
        };
        match value {
            Ok(value) if violations.is_empty() => return Ok(value),
            Ok(_) => {}
            Err(found) => violations.extend(found),
        }
        Err(violations)
    }
}

fn conflict_among_pins(problem: &sdk::delivery::Problem) -> Option<Conflict> {
    let pins = sdk::delivery::Plan { assignments: problem.pins().collect() };
    if pins.assignments.is_empty() {
        return None;
    }
    let violations = Delivery::value(problem, &pins).err()?;
    let pinned_jobs = problem.pins().map(|pin| &problem.jobs[pin.job].id);
    Some(Conflict::proven(pinned_jobs, &violations[0]))
}

fn plan_request<K: Kind>(
    problem: &K::Problem,
    slots: Option<u64>,
    budget: Budget,
    seed: u64,
) -> Vec<u8> {
    let mut task = Task::<K>::new(problem.clone(), budget);
    task.slots = slots;
    task.seed = seed;
    encode(&Request::Plan(task))
}

fn check_reply<K: Kind>(
    problem: &K::Problem,
    reply: &[u8],
    with_ids: impl FnOnce(&K::Plan) -> Plan,
) -> Result<CheckedPlan, Fault> {
    let Solution::<K> { plan, bound, cut_short, .. } = read_reply(reply)?;
    let value = K::value(problem, &plan).map_err(|mut violations| violations.swap_remove(0))?;
    if let Some(bound) = bound {
        // A delivery's value is a weight to maximise. The others are costs to minimise.
        let beaten_by = if K::NAME == KindName::Delivery { value - bound } else { bound - value };
        if beaten_by > 1e-7 * value {
            let detail = format_args!("its own plan, worth {value}, beats its bound of {bound}");
            return Err(Fault::new(Cause::Invalid, detail));
        }
    }
    Ok(CheckedPlan { plan: with_ids(&plan), value, bound, cut_short })
}

/// Makes violations speak of the slots that the user wrote, which do not include the guard.
fn without_guards(mut violations: Vec<Violation>, guard_slots: u64) -> Vec<Violation> {
    for violation in &mut violations {
        if let Violation::OutsideWindows { end, .. } = violation {
            *end = *end - guard_slots;
        }
    }
    violations
}
