//! The experiments of chapter 3, on patrols.

use anyhow::bail;
use fastrand::Rng;
use slotd_engine::{Clock, Plan, Problem, ResolvedProblem};
use slotd_sdk::{Budget, KindName};
use slotd_server::offline::Planner;

use super::experiment::{Context, Experiment};
use super::figure::{COST_LABEL, Figure, Panel, Series};
use super::sweep::Method::{self, IdealPeriods, Offline, Online};
use super::sweep::Sweep;
use crate::generate::{Border, SiteCosts, patrol_along_line};

pub const EXPERIMENTS: &[Experiment] = &[
    Experiment { numbers: &["table-3.5"], run: by_scenario },
    Experiment { numbers: &["3.1"], run: two_sites },
    Experiment { numbers: &["3.3"], run: optimal_plans },
    Experiment { numbers: &["3.4"], run: random_borders },
    Experiment { numbers: &["3.5"], run: by_lookahead },
    Experiment { numbers: &["3.6"], run: by_horizon },
];

const ALL_METHODS: &[Method] = &[
    Offline("exact"),
    Online("one-step frequencies=sqrt"),
    Online("one-step"),
    Online("two-step"),
    Online("cost-greedy"),
    Online("look-back"),
    Online("chained"),
    IdealPeriods,
];

/// This budget is enough for a proof with four sites, unless the horizon is long.
const STEPS: u64 = 20_000;

/// The horizon over which the thesis values its scenarios.
const SCENARIO_HORIZON: u64 = 21;

/// The ids of a scenario's sites.
const SCENARIO_SITES: &[&str] = &["A", "B", "C", "D"];

/// Scenario 3 is left out, as it is the mirror image of scenario 2.
const DISTINCT_SCENARIOS: [u8; 6] = [1, 2, 4, 5, 6, 7];

fn scenario(number: u8, horizon: u64) -> Problem {
    let border = Border { scenario: Some(number), horizon: Some(horizon), ..Border::default() };
    // A scenario's costs are fixed, so the seed does not matter.
    border.generate(&mut Rng::with_seed(0))
}

/// The cost of every method in each scenario.
fn by_scenario(context: &Context) -> anyhow::Result<Vec<Figure>> {
    let means = Sweep::new(1..=7, STEPS, ALL_METHODS)
        .run(context, |number, _| Ok(scenario(number as u8, SCENARIO_HORIZON)))?;
    let figure =
        Figure::new("four sites over 21 slots", "scenario", COST_LABEL, vec![means.values]);
    Ok(vec![Figure { is_scatter_plot: true, ..figure }])
}

/// The cost of each cycle that stays on site A for some slots, and then on site B.
fn two_sites(_: &Context) -> anyhow::Result<Vec<Figure>> {
    const MOVE_SLOTS: usize = 2;
    const SLOTS_ON_A: [u8; 8] = [1, 2, 3, 4, 5, 6, 7, 8];

    let costs =
        [SiteCosts { fixed: 8.0, staleness: 1.0 }, SiteCosts { fixed: 2.0, staleness: 2.0 }];
    let problem = patrol_along_line(&costs, |distance| (MOVE_SLOTS * distance) as u64, None);
    let resolved = ResolvedProblem::new(&problem, Clock::DEFAULT_SLOT)?;
    let stay_and_move = |site: &str, slots: u8| {
        let mut timeline = vec![Some(site.to_string()); slots.into()];
        timeline.extend(vec![None; MOVE_SLOTS]);
        timeline
    };

    let mut series = Vec::new();
    for slots_on_b in 1..=6 {
        let mut ys = Vec::new();
        for slots_on_a in SLOTS_ON_A {
            let cycle = [stay_and_move("A", slots_on_a), stay_and_move("B", slots_on_b)].concat();
            ys.push(resolved.verify(&Plan::Slots(vec![cycle]), false).ok());
        }
        series.push(Series { label: format!("{slots_on_b} on B"), ys });
    }
    let panel = Panel { xs: SLOTS_ON_A.map(f64::from).into(), series, ..Panel::default() };
    let title = "two sites, by the slots spent on each";
    Ok(vec![Figure::new(title, "slots on A", COST_LABEL, vec![panel])])
}

/// The optimal plan of each scenario, and of the last one again over a shorter horizon.
fn optimal_plans(context: &Context) -> anyhow::Result<Vec<Figure>> {
    let exact = context.factory.planner(KindName::Patrol, "exact", Budget::Steps(STEPS))?;
    let mut panels = Vec::new();
    for number in 1..=7 {
        panels.push(optimal_plan(&exact, number, SCENARIO_HORIZON)?);
    }
    panels.push(optimal_plan(&exact, 7, 16)?);
    let figure = Figure::new("optimal plans", "slot", "site", panels);
    Ok(vec![Figure { y_names: SCENARIO_SITES, is_scatter_plot: true, ..figure }])
}

/// Charts which site the camera looks at in each slot.
fn optimal_plan(exact: &Planner, number: u8, horizon: u64) -> anyhow::Result<Panel> {
    let resolved = ResolvedProblem::new(&scenario(number, horizon), Clock::DEFAULT_SLOT)?;
    let planned = exact.plan(&resolved, None)?;
    let Plan::Slots(timelines) = planned.plan else { bail!("a patrol's plan has rows") };
    let mut ys = Vec::new();
    for look in &timelines[0] {
        let site_index = SCENARIO_SITES.iter().position(|&site| Some(site) == look.as_deref());
        ys.push(site_index.map(|index| index as f64));
    }
    Ok(Panel {
        title: format!("scenario {number}, {horizon} slots"),
        xs: (0..horizon).map(|slot| slot as f64).collect(),
        series: vec![Series { label: "exact".into(), ys }],
        exact_runs: 1,
        unproven_runs: usize::from(planned.cut_short),
    })
}

/// The cost as the number of sites grows, for random costs.
fn random_borders(context: &Context) -> anyhow::Result<Vec<Figure>> {
    let trials = context.trials.unwrap_or(30);
    let mut panels = Vec::new();
    for (title, delay) in [("with delays", 1), ("without delays", 0)] {
        let sweep = Sweep { title: title.into(), trials, ..Sweep::new(4..=8, 600, ALL_METHODS) };
        let means = sweep.run(context, |sites, random| {
            let sites = sites as u16;
            Ok(Border { sites, delay, horizon: Some(200), ..Border::default() }.generate(random))
        })?;
        panels.push(means.values);
    }
    let title = format!("random borders over 200 slots, mean of {trials}");
    Ok(vec![Figure::new(&title, "sites", COST_LABEL, panels)])
}

/// The cost of `chained` as it looks further ahead.
fn by_lookahead(context: &Context) -> anyhow::Result<Vec<Figure>> {
    let methods = [Offline("exact"), Online("chained lookahead={x}")];
    let sweep = Sweep::new(2..=21, STEPS, &methods);
    let panels = sweep_each_scenario(context, sweep, |_| SCENARIO_HORIZON)?;
    let title = "chained over 21 slots, by its lookahead";
    Ok(vec![Figure::new(title, "lookahead", COST_LABEL, panels)])
}

/// The cost of `chained` as the horizon grows.
fn by_horizon(context: &Context) -> anyhow::Result<Vec<Figure>> {
    let methods = [Offline("exact"), Online("chained lookahead=4"), Online("chained lookahead=10")];
    let sweep = Sweep::new((11..=101).step_by(10), STEPS, &methods);
    let panels = sweep_each_scenario(context, sweep, |horizon| horizon as u64)?;
    Ok(vec![Figure::new("chained, by the horizon", "horizon", COST_LABEL, panels)])
}

/// Runs a sweep once for each distinct scenario. `horizon_at` gives the horizon for an x value.
fn sweep_each_scenario(
    context: &Context,
    mut sweep: Sweep,
    horizon_at: fn(f64) -> u64,
) -> anyhow::Result<Vec<Panel>> {
    let mut panels = Vec::new();
    for number in DISTINCT_SCENARIOS {
        sweep.title = format!("scenario {number}");
        let means = sweep.run(context, |x, _| Ok(scenario(number, horizon_at(x))))?;
        panels.push(means.values);
    }
    Ok(panels)
}
