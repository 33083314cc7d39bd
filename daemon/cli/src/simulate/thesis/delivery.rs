//! The experiments of chapter 4.

use super::figure::Figure;
use super::sweep::Contender::{self, Live, Plan};
use super::sweep::Sweep;
use super::{Experiment, Setting};
use crate::simulate::fields::{Clash, Layout, Vehicles, defaults};

const THREE_IN_LINE: Layout = Layout::Line(3, 110.0);

pub const EXPERIMENTS: &[Experiment] = &[
    (&["4.4"], |setting| by_power(setting, Layout::SINGLE, EXACT_BY_POWER)),
    (&["4.5", "4.6"], |setting| by_power(setting, THREE_IN_LINE, EXACT_BY_POWER)),
    (&["4.7"], |setting| by_rate(setting, Layout::SINGLE, 20, EXACT_BY_RATE)),
    (&["4.8"], |setting| by_rate(setting, Layout::Line(9, 90.0), 100, ALL_BY_RATE)),
    (&["4.9"], |setting| by_rate(setting, Layout::Line(9, 30.0), 100, ALL_BY_RATE)),
    (&["4.10"], |setting| by_rate(setting, Layout::Grid(3, 90.0), 100, ALL_BY_RATE)),
    (&["4.11"], |setting| by_rate(setting, Layout::Grid(3, 30.0), 100, ALL_BY_RATE)),
    (&["4.12"], |setting| by_power(setting, Layout::SINGLE, ALL_BY_POWER)),
    (&["4.13"], |setting| by_power(setting, THREE_IN_LINE, ALL_BY_POWER)),
];

const EXACT_BY_POWER: &[Contender] =
    &[Plan("exact"), Plan("exact powers=max"), Plan("exact powers=min")];

const ALL_BY_POWER: &[Contender] = &[
    Plan("exact powers=max"),
    Plan("exact powers=min"),
    Plan("two-phase"),
    Plan("two-phase powers=max"),
    Plan("two-phase powers=min"),
];

const EXACT_BY_RATE: &[Contender] = &[
    Plan("exact"),
    Plan("exact rates=max-ratio"),
    Plan("exact rates=max"),
    Plan("exact rates=min"),
];

/// Live, `global-admission` is Centralized-Online.
const ALL_BY_RATE: &[Contender] = &[
    Plan("exact"),
    Plan("exact rates=max-ratio"),
    Plan("m-admission"),
    Plan("m-admission rates=max-ratio"),
    Plan("two-phase"),
    Plan("two-phase rates=max-ratio"),
    Live("global-admission"),
    Live("global-admission rates=max-ratio"),
];

fn by_power(
    setting: &Setting,
    layout: Layout,
    contenders: &[Contender],
) -> anyhow::Result<Vec<Figure>> {
    let powers = vec![100.0, 125.0, 150.0, 175.0, 200.0];
    let vehicles =
        Vehicles { rates: vec![1.0], powers, interference: Some(Clash::Disk), ..defaults() };
    by_jobs(setting, "power", (layout, vehicles), (8, 200_000), contenders)
}

fn by_rate(
    setting: &Setting,
    layout: Layout,
    jobs_a_step: u32,
    contenders: &[Contender],
) -> anyhow::Result<Vec<Figure>> {
    let steps = if contenders.len() == ALL_BY_RATE.len() { 1000 } else { 200_000 };
    by_jobs(setting, "rate", (layout, defaults()), (jobs_a_step, steps), contenders)
}

/// The weight delivered, and the time taken.
fn by_jobs(
    setting: &Setting,
    control: &str,
    (layout, vehicles): (Layout, Vehicles),
    (jobs_a_step, steps): (u32, u64),
    contenders: &[Contender],
) -> anyhow::Result<Vec<Figure>> {
    let trials = setting.trials.unwrap_or(20);
    let xs = (1..=5).map(|step| f64::from(step * jobs_a_step)).collect();
    let sweep = Sweep { title: String::new(), xs, trials, steps, contenders };
    let [weights, times] = sweep.run(&setting.lab, |jobs, random| {
        Vehicles { jobs: jobs as u32, ..vehicles.clone() }.generate(layout, random)
    })?;
    let field = match layout {
        Layout::Grid(1, _) => "one access point".into(),
        Layout::Grid(side, metres) => format!("{side} × {side} access points {metres} m apart"),
        Layout::Line(count, metres) => {
            format!("a convoy and {count} access points {metres} m apart")
        }
    };
    let title = format!("{control} control, {field}, mean of {trials}");
    Ok(vec![
        Figure::new(&title, ["jobs", "weight delivered"], vec![weights]),
        Figure::new(&title, ["jobs", "seconds to solve"], vec![times]),
    ])
}
