//! The experiments of chapter 2.

use super::figure::{COST, Figure};
use super::sweep::Contender::{self, Bound, Live};
use super::sweep::Sweep;
use super::{Experiment, Setting};
use crate::simulate::fields::{Missions, Span, defaults};

pub const EXPERIMENTS: &[Experiment] = &[
    (&["2.1"], by_exponent),
    (&["2.2"], |setting| by_sensors(setting, 0.5, Listening::Even)),
    (&["2.3"], |setting| by_sensors(setting, 4.0, Listening::Even)),
    (&["2.4"], |setting| by_sensors(setting, 0.5, Listening::Rising)),
    (&["2.5"], |setting| by_sensors(setting, 4.0, Listening::Rising)),
    (&["2.6"], |setting| by_sensors(setting, 0.5, Listening::Falling)),
    (&["2.7"], |setting| by_sensors(setting, 4.0, Listening::Falling)),
];

#[derive(Clone, Copy)]
enum Listening {
    Even,
    Rising,
    Falling,
}

fn sweep(xs: impl Iterator<Item = f64>, contenders: &[Contender]) -> Sweep<'_> {
    Sweep { title: String::new(), xs: xs.collect(), trials: 1, steps: 1, contenders }
}

fn by_exponent(setting: &Setting) -> anyhow::Result<Vec<Figure>> {
    let contenders = [Live("round-robin"), Live("greedy"), Live("golden-ratio"), Bound];
    let [costs, _] = sweep((0..=16).map(|step| f64::from(step) / 4.0), &contenders)
        .run(&setting.lab, |alpha, _| Ok(Missions { alpha, ..defaults() }.generate()))?;
    Ok(vec![Figure::new("6 sensors, λ = 2, σ = 7", ["Zipf exponent α", COST], vec![costs])])
}

fn by_sensors(setting: &Setting, alpha: f64, listening: Listening) -> anyhow::Result<Vec<Figure>> {
    let contenders = [
        Live("round-robin"),
        Live("greedy"),
        Live("greedy weights=listening"),
        Live("golden-ratio"),
        Live("golden-ratio weights=listening"),
        Bound,
    ];
    let [costs, _] =
        sweep((2..=12).map(f64::from), &contenders).run(&setting.lab, |sensors, _| {
            let listen_cost = match listening {
                Listening::Even => Span(2.0, 2.0),
                Listening::Rising => Span(1.0, sensors),
                Listening::Falling => Span(sensors, 1.0),
            };
            Ok(Missions { sensors: sensors as u32, alpha, listen_cost, ..defaults() }.generate())
        })?;
    let lambda = match listening {
        Listening::Even => "λ = 2",
        Listening::Rising => "λ rising from 1 to n",
        Listening::Falling => "λ falling from n to 1",
    };
    let title = format!("α = {alpha}, {lambda}, σ = 7");
    Ok(vec![Figure::new(&title, ["sensors n", COST], vec![costs])])
}
