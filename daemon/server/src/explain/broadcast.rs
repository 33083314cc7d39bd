//! What sets a sensor's ideal period.

use slotd_bounds::broadcast::gaps;
use slotd_sdk::broadcast::{Problem, Sensor};

use super::period::IdealPeriod;
use super::wording::{Context, rank, round};

pub(super) struct SensorFacts {
    /// The sensor as the user wrote it.
    pub written: slotd_engine::broadcast::Sensor,
    pub hear_chance: Option<f64>,
    /// The problem that strategies see it in.
    pub problem: Problem,
}

pub(super) fn ideal_period(context: &Context, facts: &SensorFacts) -> IdealPeriod {
    let problem = &facts.problem;
    let Some(index) = problem.sensors.iter().position(|sensor| sensor.id == context.item) else {
        return IdealPeriod::default();
    };
    let sensor = &problem.sensors[index];
    let period = gaps(problem)[index];
    let period_alone = period_alone(sensor);

    let mut reasons = Vec::new();
    if let Some(chance) = facts.hear_chance.filter(|&chance| chance < 1.0) {
        reasons.push(format!(
            "It hears {}% of its pages. The figures below allow for that, from its own popularity \
             of {} and reboot cost of {}.",
            round(100.0 * chance),
            round(facts.written.popularity),
            round(facts.written.reboot_cost)
        ));
    }
    reasons.push(format!(
        "Its popularity, {}, is {}. Other things being equal, a sensor four times as popular gets \
         twice the pages.",
        round(sensor.popularity),
        rank(sensor.popularity, problem.sensors.iter().map(|other| other.popularity))
    ));
    if period > period_alone {
        reasons.push(format!(
            "The sensors want more air time than there is. Alone, it would be paged {}.",
            context.every(period_alone)
        ));
    }
    if sensor.listen_cost > 0.0 {
        reasons.push(sleep_or_listen(sensor, period));
    }
    if let Some(max_gap) = sensor.max_gap {
        reasons.push(context.max_gap_sentence(max_gap));
    }
    if !sensor.pins.is_empty() {
        reasons.push("An operator has pinned some of its pages.".into());
    }
    IdealPeriod {
        slots: period,
        cause: cause(problem, sensor, period, period_alone).into(),
        reasons,
    }
}

/// The period that the sensor would have with a channel to itself and no `max_gap`.
fn period_alone(sensor: &Sensor) -> f64 {
    let mut alone = sensor.clone();
    alone.max_gap = None;
    gaps(&Problem::new(vec![alone]))[0]
}

fn cause(problem: &Problem, sensor: &Sensor, period: f64, period_alone: f64) -> &'static str {
    if sensor.max_gap.is_some_and(|max_gap| max_gap as f64 <= period) {
        "its max_gap sets that"
    } else if period > period_alone && problem.capacity() < problem.channels as f64 {
        "that is its share of the air time that duty cycles and blackouts leave"
    } else if period > period_alone {
        "that is its share of a full channel"
    } else if period_alone > sensor.page_slots as f64 {
        "more pages would cost more energy than they save in staleness"
    } else {
        "nothing holds it back"
    }
}

fn sleep_or_listen(sensor: &Sensor, period: f64) -> String {
    let idle_slots = (period as u64).saturating_sub(sensor.page_slots);
    let choice = if sensor.sleeps_through(idle_slots) { "sleeps" } else { "listens" };
    format!(
        "It {choice} between pages: at its ideal period, listening would cost {}, and a reboot {}.",
        round(sensor.listen_cost * idle_slots as f64),
        round(sensor.reboot_cost)
    )
}
