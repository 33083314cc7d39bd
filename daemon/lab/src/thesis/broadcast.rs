//! The experiments of chapter 2, on broadcasts.

use super::experiment::{Context, Experiment};
use super::figure::{COST_LABEL, Figure};
use super::sweep::Method::{Bound, Online};
use super::sweep::Sweep;
use crate::generate::{Interval, Missions};

pub const EXPERIMENTS: &[Experiment] = &[
    Experiment { numbers: &["2.1"], run: by_exponent },
    Experiment { numbers: &["2.2"], run: |context| by_sensors(context, 0.5, ListenCosts::Equal) },
    Experiment { numbers: &["2.3"], run: |context| by_sensors(context, 4.0, ListenCosts::Equal) },
    Experiment { numbers: &["2.4"], run: |context| by_sensors(context, 0.5, ListenCosts::Rising) },
    Experiment { numbers: &["2.5"], run: |context| by_sensors(context, 4.0, ListenCosts::Rising) },
    Experiment { numbers: &["2.6"], run: |context| by_sensors(context, 0.5, ListenCosts::Falling) },
    Experiment { numbers: &["2.7"], run: |context| by_sensors(context, 4.0, ListenCosts::Falling) },
];

/// None of this chapter's strategies is a search, so they need no budget to speak of.
const STEPS: u64 = 1;

/// How the listening cost λ runs from the most popular sensor to the least.
#[derive(Clone, Copy)]
enum ListenCosts {
    Equal,
    Rising,
    Falling,
}

impl ListenCosts {
    fn interval(self, sensors: f64) -> Interval {
        match self {
            Self::Equal => Interval::point(2.0),
            Self::Rising => Interval::new(1.0, sensors),
            Self::Falling => Interval::new(sensors, 1.0),
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::Equal => "λ = 2",
            Self::Rising => "λ rising from 1 to n",
            Self::Falling => "λ falling from n to 1",
        }
    }
}

/// The cost as the popularities grow more uneven.
fn by_exponent(context: &Context) -> anyhow::Result<Vec<Figure>> {
    let methods = [Online("round-robin"), Online("greedy"), Online("golden-ratio"), Bound];
    let alphas = (0..=16).map(|quarters| f64::from(quarters) / 4.0);
    let means = Sweep::new(alphas, STEPS, &methods)
        .run(context, |alpha, _| Ok(Missions { alpha, ..Missions::default() }.generate()))?;
    let title = "6 sensors, λ = 2, σ = 7";
    Ok(vec![Figure::new(title, "Zipf exponent α", COST_LABEL, vec![means.values])])
}

/// The cost as the number of sensors grows.
fn by_sensors(
    context: &Context,
    alpha: f64,
    listen_costs: ListenCosts,
) -> anyhow::Result<Vec<Figure>> {
    let methods = [
        Online("round-robin"),
        Online("greedy"),
        Online("greedy weights=listening"),
        Online("golden-ratio"),
        Online("golden-ratio weights=listening"),
        Bound,
    ];
    let means = Sweep::new(2..=12, STEPS, &methods).run(context, |sensors, _| {
        let missions = Missions {
            sensors: sensors as u32,
            alpha,
            listen_cost: listen_costs.interval(sensors),
            ..Missions::default()
        };
        Ok(missions.generate())
    })?;
    let title = format!("α = {alpha}, {}, σ = 7", listen_costs.description());
    Ok(vec![Figure::new(&title, "sensors n", COST_LABEL, vec![means.values])])
}
