use slotd_bounds::broadcast::gaps;
use slotd_sdk::broadcast::Problem;

use super::{Facts, Ideal, rank, round};

pub(super) fn ideal(facts: &Facts, problem: &Problem) -> Ideal {
    let Some(index) = problem.sensors.iter().position(|it| it.id == facts.item) else {
        return Ideal::default();
    };
    let (sensor, period) = (&problem.sensors[index], gaps(problem)[index]);
    let mut free = sensor.clone();
    free.max_gap = None;
    let alone = gaps(&Problem::new(vec![free]))[0];
    let is_capped = sensor.max_gap.is_some_and(|most| most as f64 <= period);
    let cause = match is_capped {
        true => "its max_gap sets that",
        false if period > alone => "that is its share of a full channel",
        false if alone > sensor.page_slots as f64 => {
            "more pages would cost more energy than they save in staleness"
        }
        false => "nothing holds it back",
    };

    let popularities = problem.sensors.iter().map(|it| it.popularity);
    let mut reasons = vec![format!(
        "Its popularity, {}, is {}. A period goes with one over the square root of that, so four times the popularity would halve it.",
        round(sensor.popularity),
        rank(sensor.popularity, popularities)
    )];
    if period > alone {
        reasons.push(format!(
            "The sensors want more air time than there is. Alone, it would be paged {}.",
            facts.every(alone)
        ));
    }
    if sensor.listen_cost > 0.0 {
        let idle = (period as u64).saturating_sub(sensor.page_slots);
        let (listening, reboot) =
            (round(sensor.listen_cost * idle as f64), round(sensor.reboot_cost));
        let choice = if sensor.sleeps_through(idle) { "sleeps" } else { "listens" };
        reasons.push(format!(
            "It {choice} between pages: listening would cost {listening}, and a reboot {reboot}."
        ));
    }
    reasons
        .extend(sensor.max_gap.map(|most| format!("Its max_gap is {}.", facts.slots(most as f64))));
    if !sensor.pins.is_empty() {
        reasons.push("An operator has pinned some of its pages.".into());
    }
    Ideal { period, cause: cause.into(), reasons }
}
