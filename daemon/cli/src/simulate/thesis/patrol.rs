//! The experiments of chapter 3.

use anyhow::bail;
use fastrand::Rng;
use slotd_engine::{Clock, Plan, Problem, ResolvedProblem};
use slotd_sdk::{Budget, KindName};

use super::figure::{COST, Figure, Panel};
use super::sweep::Contender::{self, Live, Periods};
use super::sweep::Sweep;
use super::{Experiment, Setting};
use crate::simulate::fields::{Border, defaults};

pub const EXPERIMENTS: &[Experiment] = &[
    (&["table-3.5"], table),
    (&["3.1"], two_sites),
    (&["3.3"], optimal_plans),
    (&["3.4"], random_borders),
    (&["3.5"], by_lookahead),
    (&["3.6"], by_horizon),
];

const EXACT: Contender = Contender::Plan("exact");

const ALL: &[Contender] = &[
    EXACT,
    Live("one-step frequencies=sqrt"),
    Live("one-step"),
    Live("two-step"),
    Live("cost-greedy"),
    Live("look-back"),
    Live("chained"),
    Periods,
];

/// Enough for a proof with four sites, unless the horizon is long.
const STEPS: u64 = 20_000;

/// The third is the second in a mirror.
const DISTINCT_SCENARIOS: [u8; 6] = [1, 2, 4, 5, 6, 7];

fn scenario(number: u8, horizon: u64) -> Problem {
    let border = Border { scenario: Some(number), horizon: Some(horizon), ..defaults() };
    border.generate(&mut Rng::with_seed(0))
}

fn sweep(title: String, xs: impl Iterator<Item = u8>, contenders: &[Contender]) -> Sweep<'_> {
    Sweep { title, xs: xs.map(f64::from).collect(), trials: 1, steps: STEPS, contenders }
}

fn table(setting: &Setting) -> anyhow::Result<Vec<Figure>> {
    let [costs, _] = sweep(String::new(), 1..=7, ALL)
        .run(&setting.lab, |number, _| Ok(scenario(number as u8, 21)))?;
    let figure = Figure::new("four sites over 21 slots", ["scenario", COST], vec![costs]);
    Ok(vec![Figure { scattered: true, ..figure }])
}

fn two_sites(_: &Setting) -> anyhow::Result<Vec<Figure>> {
    let problem = Border::with(&[[8.0, 1.0], [2.0, 2.0]], |apart| 2 * apart as u64, None);
    let model = ResolvedProblem::new(&problem, Clock::DEFAULT_SLOT)?;
    let stay = |site: &str, slots| [vec![Some(site.to_string()); slots], vec![None; 2]].concat();
    let cost =
        |x, y| model.verify(&Plan::Slots(vec![[stay("A", x), stay("B", y)].concat()]), false);
    let series = (1..=6).map(|y| (format!("{y} on B"), (1..=8).map(|x| cost(x, y).ok()).collect()));
    let xs = (1..=8).map(f64::from).collect();
    let panel = Panel { xs, series: series.collect(), ..Panel::default() };
    Ok(vec![Figure::new(
        "two sites, by the slots spent on each",
        ["slots on A", COST],
        vec![panel],
    )])
}

fn optimal_plans(setting: &Setting) -> anyhow::Result<Vec<Figure>> {
    const SITES: &[&str] = &["A", "B", "C", "D"];
    let planner = setting.lab.planner(KindName::Patrol, "exact", Budget::Steps(STEPS))?;
    let panels = (1..=7).map(|number| (number, 21)).chain([(7, 16)]).map(|(number, horizon)| {
        let planned = planner
            .plan(&ResolvedProblem::new(&scenario(number, horizon), Clock::DEFAULT_SLOT)?, None)?;
        let Plan::Slots(rows) = planned.plan else { bail!("a patrol's plan has rows") };
        let place =
            |id: &Option<String>| SITES.iter().position(|&site| Some(site) == id.as_deref());
        let looks = rows[0].iter().map(|id| place(id).map(|place| place as f64));
        Ok(Panel {
            title: format!("scenario {number}, {horizon} slots"),
            xs: (0..horizon).map(|slot| slot as f64).collect(),
            series: vec![("exact".into(), looks.collect())],
            cut_short: planned.cut_short.into(),
            searches: 1,
        })
    });
    let figure = Figure::new("optimal plans", ["slot", "site"], panels.collect::<Result<_, _>>()?);
    Ok(vec![Figure { y_names: SITES, scattered: true, ..figure }])
}

fn random_borders(setting: &Setting) -> anyhow::Result<Vec<Figure>> {
    let trials = setting.trials.unwrap_or(30);
    let panels = [("with delays", 1), ("without delays", 0)].map(|(title, delay)| {
        let sweep = Sweep { trials, steps: 600, ..sweep(title.into(), 4..=8, ALL) };
        let [costs, _] = sweep.run(&setting.lab, |sites, random| {
            let border = Border { sites: sites as u16, delay, horizon: Some(200), ..defaults() };
            Ok(border.generate(random))
        })?;
        Ok(costs)
    });
    let title = format!("random borders over 200 slots, mean of {trials}");
    let panels = panels.into_iter().collect::<anyhow::Result<_>>()?;
    Ok(vec![Figure::new(&title, ["sites", COST], panels)])
}

fn each_scenario(
    setting: &Setting,
    (xs, contenders): (impl Iterator<Item = u8> + Clone, &[Contender]),
    horizon: fn(f64) -> u64,
) -> anyhow::Result<Vec<Panel>> {
    let panels = DISTINCT_SCENARIOS.into_iter().map(|number| {
        let sweep = sweep(format!("scenario {number}"), xs.clone(), contenders);
        let [costs, _] = sweep.run(&setting.lab, |x, _| Ok(scenario(number, horizon(x))))?;
        Ok(costs)
    });
    panels.collect()
}

fn by_lookahead(setting: &Setting) -> anyhow::Result<Vec<Figure>> {
    let panels = each_scenario(setting, (2..=21, &[EXACT, Live("chained lookahead={x}")]), |_| 21)?;
    Ok(vec![Figure::new("chained over 21 slots, by its lookahead", ["lookahead", COST], panels)])
}

fn by_horizon(setting: &Setting) -> anyhow::Result<Vec<Figure>> {
    let contenders = [EXACT, Live("chained lookahead=4"), Live("chained lookahead=10")];
    let panels =
        each_scenario(setting, ((11..=101).step_by(10), &contenders), |slots| slots as u64)?;
    Ok(vec![Figure::new("chained, by the horizon", ["horizon", COST], panels)])
}
