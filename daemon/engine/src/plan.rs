//! Whole plans as users read and write them, with ids in place of the SDK's indices.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use slotd_sdk::delivery::{self, ApIx, Assignment, JobIx, ModeIx};
use slotd_sdk::{Rows, Slot, Violation};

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
    /// Makes a plan that has no bound.
    pub fn new(plan: Plan, value: f64) -> Self {
        Self { plan, value, bound: None, cut_short: false }
    }
}

impl Plan {
    /// Makes a delivery plan, sorted by time.
    pub fn of_assignments(mut assignments: Vec<NamedAssignment>) -> Self {
        assignments.sort_by(|a, b| (a.start, &a.ap).cmp(&(b.start, &b.ap)));
        Self::Assignments(assignments)
    }

    /// A delivery plan has no rows.
    pub(crate) fn rows(&self) -> &[Vec<Option<String>>] {
        match self {
            Self::Slots(rows) => rows,
            Self::Assignments(_) => &[],
        }
    }

    /// A broadcast or patrol plan has no assignments.
    pub(crate) fn assignments(&self) -> &[NamedAssignment] {
        match self {
            Self::Slots(_) => &[],
            Self::Assignments(assignments) => assignments,
        }
    }
}

pub(crate) fn named_rows<'a, Ix: Copy>(plan: &Rows<Ix>, id: impl Fn(Ix) -> &'a String) -> Plan {
    let named = |row: &Vec<Option<Ix>>| row.iter().map(|item| item.map(&id).cloned()).collect();
    Plan::Slots(plan.slots.iter().map(named).collect())
}

/// In the SDK an assignment includes the guard that follows it. In a user's plan it does not.
pub(crate) fn named_assignments(problem: &delivery::Problem, plan: &delivery::Plan) -> Plan {
    let network = &problem.network;
    let named = plan.assignments.iter().map(|assignment| NamedAssignment {
        job: problem.jobs[assignment.job].id.clone(),
        ap: network.access_points[assignment.ap].id.clone(),
        mode: network.modes[assignment.mode].id.clone(),
        start: assignment.start,
        end: assignment.end - network.guard_slots,
    });
    Plan::of_assignments(named.collect())
}

/// An assignment with an unknown id is left out, and adds a violation.
pub(crate) fn indexed_assignments(
    problem: &delivery::Problem,
    named: &[NamedAssignment],
    violations: &mut Vec<Violation>,
) -> delivery::Plan {
    let network = &problem.network;
    let jobs = IdIndex::new("job", problem.jobs.iter().map(|job| &job.id));
    let aps = IdIndex::new("access point", network.access_points.iter().map(|ap| &ap.id));
    let modes = IdIndex::new("mode", network.modes.iter().map(|mode| &mode.id));
    let indexed = named.iter().filter_map(|named| {
        let job = JobIx(jobs.find(&named.job, violations)?);
        let ap = ApIx(aps.find(&named.ap, violations)?);
        let mode = ModeIx(modes.find(&named.mode, violations)?);
        Some(Assignment::new(job, ap, mode, named.start..named.end + network.guard_slots))
    });
    delivery::Plan { assignments: indexed.collect() }
}

/// Looks up the ids in a user's plan.
pub(crate) struct IdIndex<'a> {
    /// What the ids name, for the message about an unknown one.
    what: &'static str,
    indices: HashMap<&'a String, usize>,
}

impl<'a> IdIndex<'a> {
    pub(crate) fn new(what: &'static str, ids: impl Iterator<Item = &'a String>) -> Self {
        Self { what, indices: ids.zip(0..).collect() }
    }

    /// Each unknown id adds one violation, however often it comes.
    fn find(&self, id: &String, violations: &mut Vec<Violation>) -> Option<usize> {
        let index = self.indices.get(id).copied();
        if index.is_none() {
            let unknown = Violation::Unknown { what: self.what, name: format!("{id:?}") };
            if !violations.contains(&unknown) {
                violations.push(unknown);
            }
        }
        index
    }

    /// A slot with an unknown id becomes empty.
    pub(crate) fn indexed_rows<Ix>(
        &self,
        rows: &[Vec<Option<String>>],
        index: fn(usize) -> Ix,
        violations: &mut Vec<Violation>,
    ) -> Rows<Ix> {
        let mut find = |id: &Option<String>| self.find(id.as_ref()?, violations).map(index);
        Rows { slots: rows.iter().map(|row| row.iter().map(&mut find).collect()).collect() }
    }
}
