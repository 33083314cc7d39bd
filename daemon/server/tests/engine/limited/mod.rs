//! Fields with the limits of real radios and cameras, held to them from the commitments alone.

mod broadcast;
mod delivery;
mod patrol;

use std::ops::Range;

use fastrand::Rng;
use serde_json::{Value, json};
use slotd_engine::{Blackout, CheckedPlan, Command, Problem, ResolvedProblem, Settings};
use slotd_sdk::Budget;
use slotd_server::quality;
use slotd_testkit::{SLOT, problem};

use crate::bundled::{self, Rig, seeds};

fn parsed(document: &Value) -> Problem {
    problem(&document.to_string())
}

fn model(document: &Value) -> ResolvedProblem {
    ResolvedProblem::new(&parsed(document), SLOT).unwrap()
}

fn plan(
    model: &ResolvedProblem,
    name: &str,
    steps: u64,
) -> Result<CheckedPlan, slotd_engine::Fault> {
    let request = model.request(None, Budget::Steps(steps), 0);
    model.accept(&bundled::start(model.kind(), name, &[]).call(&request))
}

fn live(document: &Value) -> Rig {
    Rig::with(parsed(document), Settings::default(), false)
}

fn apply(document: &Value) -> Command {
    Command::Apply(slotd_engine::Apply::new(parsed(document)))
}

/// The rules that a plan breaks, in words.
fn broken(document: &Value, plan: &slotd_engine::Plan) -> String {
    let broken = model(document).verify(plan, false).err().unwrap_or_default();
    Vec::from_iter(broken.iter().map(ToString::to_string)).join("; ")
}

/// Rows with a letter for each slot, and `.` for none.
fn rows(rows: &[&str]) -> slotd_engine::Plan {
    let row = |row: &&str| {
        row.chars().map(|letter| (letter != '.').then(|| letter.to_string())).collect()
    };
    slotd_engine::Plan::Slots(rows.iter().map(row).collect())
}

/// The random fields that the daemon accepts, which must be most.
fn accepted(field: fn(&mut Rng) -> Value, count: u64) -> Vec<(u64, Value)> {
    let all = seeds(count).map(|seed| (seed, field(&mut Rng::with_seed(seed))));
    let is_accepted = |field: &Value| {
        ResolvedProblem::new(&parsed(field), SLOT)
            .is_ok_and(|resolved| resolved.conflict().is_none())
    };
    let accepted: Vec<_> = all.filter(|(_, field)| is_accepted(field)).collect();
    assert!(2 * accepted.len() > seeds(count).count());
    accepted
}

/// Against every plan of `row_count` equally long rows of these letters, with up to `most_slots` in all.
fn assert_matches_brute_force(field: &Value, letters: &str, row_count: u32, most_slots: u32) {
    let model = model(field);
    let base = letters.len();
    let plans = (1..=most_slots / row_count).flat_map(|length| {
        (0..base.pow(length * row_count)).map(move |code| {
            let letter = |place| &letters[code / base.pow(place) % base..][..1];
            let slots = Vec::from_iter((0..length * row_count).map(letter));
            Vec::from_iter(slots.chunks(length as usize).map(|row| row.concat()))
        })
    });
    let values = plans.filter_map(|plan_rows| {
        model.verify(&rows(&Vec::from_iter(plan_rows.iter().map(String::as_str))), false).ok()
    });
    let cheapest = values.fold(f64::INFINITY, f64::min);
    let own = plan(&model, "optimize", 2000).unwrap().value;
    assert!(
        quality::bound(&model) <= own + 1e-9 && own <= cheapest + 1e-9,
        "{own} > {cheapest}: {field}"
    );
}

/// None, or one that comes once or `every` so many slots.
fn blackouts(random: &mut Rng, every: u64) -> Value {
    let start = random.u64(..every);
    let every = random.bool().then_some(every);
    let blackout = json!({ "start": start, "end": start + random.u64(1..5), "every": every });
    Value::from_iter(random.bool().then_some(blackout))
}

fn is_dark(blackouts: &[Blackout], mut slots: Range<u64>) -> bool {
    let holds = |blackout: &Blackout, slot: u64| {
        let since = slot.checked_sub(blackout.start.0);
        since.is_some_and(|since| {
            since % blackout.every.unwrap_or(u64::MAX) < blackout.end.since(blackout.start)
        })
    };
    slots.any(|slot| blackouts.iter().any(|blackout| holds(blackout, slot)))
}

/// The most slots on air in any period.
fn fullest(on_air: &[Range<u64>], period: u64) -> u64 {
    let from = |first: u64| {
        on_air
            .iter()
            .map(|slots| slots.end.min(first + period).saturating_sub(slots.start.max(first)))
            .sum()
    };
    on_air.iter().map(|slots| from(slots.start)).max().unwrap_or(0)
}
