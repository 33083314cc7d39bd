use slotd_bounds::broadcast::gaps;
use slotd_engine::broadcast::Sensor;
use slotd_sdk::broadcast::Problem;

use super::{Ideal, Setting, rank, round};

/// A sensor as it was given, and the problem that strategies see it in.
pub(super) struct Among {
    pub given: Sensor,
    pub hear_chance: Option<f64>,
    pub problem: Problem,
}

pub(super) fn ideal(setting: &Setting, Among { given, hear_chance, problem }: &Among) -> Ideal {
    let Some(index) = problem.sensors.iter().position(|it| it.id == setting.item) else {
        return Ideal::default();
    };
    let (sensor, period) = (&problem.sensors[index], gaps(problem)[index]);
    let mut free = sensor.clone();
    free.max_gap = None;
    let alone = gaps(&Problem::new(vec![free]))[0];
    let is_capped = sensor.max_gap.is_some_and(|most| most as f64 <= period);
    let cause = match is_capped {
        true => "its max_gap sets that",
        false if period > alone && problem.capacity() < problem.channels as f64 => {
            "that is its share of the air time that duty cycles and blackouts leave"
        }
        false if period > alone => "that is its share of a full channel",
        false if alone > sensor.page_slots as f64 => {
            "more pages would cost more energy than they save in staleness"
        }
        false => "nothing holds it back",
    };

    let popularities = problem.sensors.iter().map(|it| it.popularity);
    let mut reasons = Vec::from_iter(hear_chance.filter(|&chance| chance < 1.0).map(|chance| format!(
        "It hears {}% of its pages. The figures below allow for that, from its own popularity of {} and reboot cost of {}.",
        round(100.0 * chance), round(given.popularity), round(given.reboot_cost)
    )));
    reasons.push(format!(
        "Its popularity, {}, is {}. Other things being equal, a sensor four times as popular gets twice the pages.",
        round(sensor.popularity),
        rank(sensor.popularity, popularities)
    ));
    if period > alone {
        reasons.push(format!(
            "The sensors want more air time than there is. Alone, it would be paged {}.",
            setting.every(alone)
        ));
    }
    if sensor.listen_cost > 0.0 {
        let idle = (period as u64).saturating_sub(sensor.page_slots);
        let (listening, reboot) =
            (round(sensor.listen_cost * idle as f64), round(sensor.reboot_cost));
        let choice = if sensor.sleeps_through(idle) { "sleeps" } else { "listens" };
        reasons.push(format!(
            "It {choice} between pages: at its ideal period, listening would cost {listening}, and a reboot {reboot}."
        ));
    }
    reasons.extend(
        sensor.max_gap.map(|most| format!("Its max_gap is {}.", setting.slots(most as f64))),
    );
    if !sensor.pins.is_empty() {
        reasons.push("An operator has pinned some of its pages.".into());
    }
    Ideal { period, cause: cause.into(), reasons }
}
