//! Which of a job's windows a rule may use: the `rates` and `powers` parameters.

use slotd_sdk::delivery::{ApIx, Job, Mode, Network, Window};
use slotd_sdk::{About, Decline, Param, Params, best};

#[derive(Clone, Copy, PartialEq)]
enum Keep {
    All,
    Min,
    Max,
    MaxRatio,
}

#[derive(Clone, Copy)]
pub struct ModeFilter {
    rates: Keep,
    powers: Keep,
}

impl ModeFilter {
    pub fn declare(about: About) -> About {
        let rates = "The rates to use; max-ratio keeps, for each job and access point, the rate \
                     of the window with most room for its length";
        about
            .param(Param::choice("rates", rates, &["all", "min", "max", "max-ratio"]))
            .param(Param::choice("powers", "The powers to use", &["all", "min", "max"]))
    }

    pub fn new(params: &Params) -> Result<Self, Decline> {
        let keep = |name| {
            params.get(name).map(|choice: String| match choice.as_str() {
                "min" => Keep::Min,
                "max" => Keep::Max,
                "max-ratio" => Keep::MaxRatio,
                _ => Keep::All,
            })
        };
        Ok(Self { rates: keep("rates")?, powers: keep("powers")? })
    }

    pub fn keeps_all(self) -> bool {
        (self.rates, self.powers) == (Keep::All, Keep::All)
    }

    /// Applies the filter to one network's modes.
    pub fn on(self, network: &Network) -> Result<UsableModes, Decline> {
        let rates = levels(network, self.rates, "rate", |mode| mode.rate_mbps)?;
        let powers = levels(network, self.powers, "power", |mode| mode.power)?;
        let kept = kept(&rates, self.rates).zip(kept(&powers, self.powers));
        let modes = kept.map(|(rate, power)| rate && power).collect();
        Ok(UsableModes { modes, rates: (self.rates == Keep::MaxRatio).then_some(rates) })
    }
}

/// Returns each mode's rate or power, which it must have if the filter looks at it.
fn levels(
    network: &Network,
    keep: Keep,
    field: &str,
    level: fn(&Mode) -> Option<f64>,
) -> Result<Vec<f64>, Decline> {
    let levels = network.modes.iter().map(|mode| match level(mode) {
        None if keep != Keep::All && network.modes.len() > 1 => Err(Decline::new(format!(
            "mode {:?} has no {field}; give it one, or use {field}s=all",
            mode.id
        ))),
        level => Ok(level.unwrap_or(0.0)),
    });
    levels.collect()
}

/// Says of each mode whether its level passes. `max-ratio` is decided later, for each job.
fn kept(levels: &[f64], keep: Keep) -> impl Iterator<Item = bool> {
    let only = match keep {
        Keep::Min => levels.iter().copied().reduce(f64::min),
        Keep::Max => levels.iter().copied().reduce(f64::max),
        Keep::All | Keep::MaxRatio => None,
    };
    levels.iter().map(move |&level| only.is_none_or(|only| level == only))
}

pub struct UsableModes {
    modes: Vec<bool>,
    /// Each mode's rate, under `max-ratio`.
    rates: Option<Vec<f64>>,
}

impl UsableModes {
    /// The job's usable windows, in its own order.
    pub fn windows<'a>(&'a self, job: &'a Job) -> impl Iterator<Item = &'a Window> {
        let allowed = || job.windows.iter().filter(|window| self.modes[window.mode]);
        let roomiest = move |ap: ApIx| {
            best(allowed().filter(|window| window.ap == ap).map(|window| {
                (window.mode, window.deadline.since(window.release) as f64 / window.length as f64)
            }))
        };
        allowed().filter(move |window| {
            self.rates.as_ref().is_none_or(|rates| {
                roomiest(window.ap).is_some_and(|mode| rates[mode] == rates[window.mode])
            })
        })
    }
}
