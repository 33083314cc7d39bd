//! Tests a plugin's strategies on generated and shipped problems.
//!
//! Each problem is used twice: the strategy plans it whole, and then runs it live in the engine
//! while items leave and devices fail.

use std::path::Path;
use std::time::{Duration, Instant};

use fastrand::Rng;
use serde::Serialize;
use slotd_engine::{Cause, Command, Problem, ResolvedProblem, Settings};
use slotd_sdk::delivery::Interference;
use slotd_sdk::{Budget, KindName, Slot};
use slotd_server::offline::{PlanError, Planner, Run};
use slotd_server::plugin::Catalog;
use slotd_server::quality::{self, PlanQuality};
use slotd_wire::BadFile;
use slotd_wire::document::parse_problem;

use crate::changes::{Disruption, swap_importance};
use crate::generate::{Border, Generator, Interval, Layout, Missions, Vehicles};
use crate::planners::PlannerFactory;
use crate::progress::Progress;

const SLOT_LENGTH: Duration = Duration::from_secs(1);

/// The budget for a whole plan.
const PLAN_BUDGET: Budget = Budget::Time(Duration::from_millis(200));

/// The budget for each draft of a live run.
const DRAFT_BUDGET: Budget = Budget::Time(Duration::from_millis(2));

const DISRUPTIONS_PER_RUN: u64 = 20;

/// How long a disruption lasts, and also the time until the next one.
const DISRUPTION_SLOTS: u64 = 10;

/// A live run ends undisturbed, for long enough that the starvation detector can notice an item
/// that is never served.
const QUIET_SLOTS: u64 = 2000;

/// Example problems by file name. They use the features that a strategy may declare.
const SHIPPED_PROBLEMS: [(&str, &str); 3] = [
    ("orchard.toml", include_str!("../../../config/fields/orchard.toml")),
    ("wildfire.toml", include_str!("../../../config/fields/wildfire.toml")),
    ("corridor.toml", include_str!("../../../config/fields/corridor.toml")),
];

/// How one strategy did in one run on one problem.
#[derive(Serialize)]
pub struct RunResult {
    pub strategy: String,
    pub problem: &'static str,
    /// This is `plan` or `live`.
    pub run: &'static str,
    #[serde(rename = "result")]
    pub verdict: Verdict,
    pub value: Option<f64>,
    #[serde(rename = "gap")]
    pub optimality_gap: Option<f64>,
    pub seconds: f64,
    pub error: Option<String>,
}

/// Whether a run passed.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(into = "&'static str")]
pub enum Verdict {
    Valid,
    /// The strategy said that it cannot take the problem, which it is allowed to.
    Declined,
    Failed,
}

impl From<Verdict> for &'static str {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Valid => "valid",
            Verdict::Declined => "declined",
            Verdict::Failed => "failed",
        }
    }
}

/// Tests the strategies in a plugin's library, or only the one that `only` names.
///
/// `only` may give parameters after the name. There are no results if no strategy matches it.
pub fn test_plugin(
    library: &Path,
    only: Option<&str>,
    seed: u64,
    progress: &dyn Progress,
) -> anyhow::Result<Vec<RunResult>> {
    let factory = PlannerFactory::new(load_beside_bundled(library)?, seed);
    let only_name = only.and_then(|strategy| strategy.split_whitespace().next());
    let mut results = Vec::new();
    for offer in factory.catalog.offers() {
        let is_bundled = offer.file.is_none();
        if is_bundled || only_name.is_some_and(|name| name != offer.about.name) {
            continue;
        }
        let strategy = only.unwrap_or(&offer.about.name);
        results.extend(test_strategy(&factory, offer.kind, strategy, progress)?);
    }
    Ok(results)
}

/// A catalog of the bundled strategies and those of this library.
fn load_beside_bundled(library: &Path) -> anyhow::Result<Catalog> {
    // A catalog loads whole folders, so the library is copied to one of its own.
    let folder = tempfile::tempdir()?;
    std::fs::copy(library, folder.path().join("plugin.so"))
        .map_err(|error| BadFile::new(library, error))?;
    let catalog = Catalog::bundled(&std::env::temp_dir())?.rescan(&[folder.path().into()]);
    match catalog.faults.first() {
        Some(found) => Err(BadFile::new(library, format!("it {}", found.fault)).into()),
        None => Ok(catalog),
    }
}

fn test_strategy(
    factory: &PlannerFactory,
    kind: KindName,
    strategy: &str,
    progress: &dyn Progress,
) -> anyhow::Result<Vec<RunResult>> {
    let whole_planner = factory.planner(kind, strategy, PLAN_BUDGET)?;
    let live_planner = factory.planner(kind, strategy, DRAFT_BUDGET)?;
    let cases = test_cases(kind, factory.seed)?;
    let task = progress.start(strategy, cases.len() as u64);
    let mut results = Vec::new();
    for TestCase { name, problem } in cases {
        let resolved = ResolvedProblem::new(&problem, SLOT_LENGTH)?;
        results.push(judge(strategy, name, "plan", || plan_whole(&whole_planner, &resolved)));
        results.push(judge(strategy, name, "live", || run_live(&live_planner, problem)));
        task.advance();
    }
    Ok(results)
}

/// A problem, with the name by which the results refer to it.
struct TestCase {
    name: &'static str,
    problem: Problem,
}

fn test_cases(kind: KindName, seed: u64) -> anyhow::Result<Vec<TestCase>> {
    let mut cases = Vec::new();
    for (name, generator) in generators(kind) {
        let problem = generator.generate(seed)?;
        cases.push(TestCase { name, problem });
    }
    for (name, text) in SHIPPED_PROBLEMS {
        let problem = parse_problem(Path::new(name), text)?;
        if problem.kind() == kind {
            cases.push(TestCase { name, problem });
        }
    }
    Ok(cases)
}

/// The generators of a kind's test problems.
///
/// Each is named by the arguments with which `slotd simulate generate` writes the same problem, so
/// that a plugin's author can reproduce a failure.
pub fn generators(kind: KindName) -> Vec<(&'static str, Generator)> {
    match kind {
        KindName::Broadcast => {
            let missions = |sensors| Missions { sensors, ..Missions::default() };
            let free_listening = Missions { listen_cost: Interval::point(0.0), ..missions(100) };
            vec![
                ("missions --sensors 1", Generator::Missions(missions(1))),
                ("missions --sensors 6", Generator::Missions(missions(6))),
                ("missions --sensors 100 --listen-cost 0", Generator::Missions(free_listening)),
            ]
        }
        KindName::Patrol => {
            let border = |sites| Border { sites, ..Border::default() };
            let slow_camera = Border { delay: 3, ..border(24) };
            vec![
                ("border --sites 1", Generator::Border(border(1))),
                ("border --sites 6", Generator::Border(border(6))),
                ("border --sites 24 --delay 3", Generator::Border(slow_camera)),
            ]
        }
        KindName::Delivery => {
            let vehicles = |jobs| Vehicles { jobs, ..Vehicles::default() };
            let line = Layout::Line { access_points: 9, spacing_m: 90.0 };
            let grid = Layout::Grid { side: 3, spacing_m: 90.0 };
            let interference = Interference::Disk;
            let interfering = Vehicles { interference, ..Vehicles::default() };
            vec![
                ("single --jobs 40", Generator::Vehicles(Layout::SINGLE, vehicles(40))),
                ("convoy --jobs 60", Generator::Vehicles(line, vehicles(60))),
                ("grid --interference", Generator::Vehicles(grid, interfering)),
            ]
        }
    }
}

/// What a valid run came to.
#[derive(Default)]
struct Score {
    value: Option<f64>,
    optimality_gap: Option<f64>,
}

/// Times a run, and gives it its verdict.
fn judge(
    strategy: &str,
    problem: &'static str,
    run: &'static str,
    work: impl FnOnce() -> Result<Score, PlanError>,
) -> RunResult {
    let began = Instant::now();
    let outcome = work();
    let seconds = began.elapsed().as_secs_f64();
    let verdict = match &outcome {
        Ok(_) => Verdict::Valid,
        Err(PlanError::Strategy(fault)) if fault.cause == Cause::Declined => Verdict::Declined,
        Err(_) => Verdict::Failed,
    };
    let error = outcome.as_ref().err().map(ToString::to_string);
    let Score { value, optimality_gap } = outcome.unwrap_or_default();
    let strategy = strategy.to_string();
    RunResult { strategy, problem, run, verdict, value, optimality_gap, seconds, error }
}

fn plan_whole(planner: &Planner, resolved: &ResolvedProblem) -> Result<Score, PlanError> {
    let planned = planner.plan(resolved, None)?;
    let bound = quality::bound(resolved);
    let quality = PlanQuality::new(resolved.kind(), planned.value, bound, planned.bound);
    Ok(Score { value: Some(planned.value), optimality_gap: Some(quality.gap) })
}

fn run_live(planner: &Planner, mut problem: Problem) -> Result<Score, PlanError> {
    let mut run = Run::new(planner, problem.clone(), SLOT_LENGTH, Settings::default())?;
    let mut random = Rng::with_seed(planner.seed);
    let mut now = Slot(0);
    for _ in 0..DISRUPTIONS_PER_RUN {
        let disruption = Disruption::draw(&problem, &mut random);
        now = now + DISRUPTION_SLOTS;
        run.watched_until(now)?;
        offer_commands(&mut run, disruption.onset);

        now = now + DISRUPTION_SLOTS;
        run.watched_until(now)?;
        offer_commands(&mut run, disruption.recovery);
        offer_commands(&mut run, swap_importance(&mut problem, &mut random));
    }
    run.watched_until(now + QUIET_SLOTS)?;
    // A field that changes has no one bound, and so no optimality gap.
    Ok(Score { value: run.end().achieved(), optimality_gap: None })
}

fn offer_commands(run: &mut Run, commands: impl IntoIterator<Item = Command>) {
    for command in commands {
        // A command that the schedule refuses is no fault of the strategy's.
        let _ = run.schedule.handle(command);
    }
}
