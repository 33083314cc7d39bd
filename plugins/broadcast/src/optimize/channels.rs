//! A whole plan, in which each channel has a cycle for its own part of the sensors.

use fastrand::Rng;
use slotd_anneal::Anneal;
use slotd_sdk::broadcast::{Broadcast, ChannelIx, Plan, Problem, SensorIx};
use slotd_sdk::{Meter, Task};

use super::costs::Costs;
use super::search::Search;

/// Splits the sensors so that the channels are about equally busy for what they can carry.
pub fn split(problem: &Problem) -> Vec<Vec<SensorIx>> {
    if problem.channels == 1 {
        return vec![problem.sensor_indices().collect()];
    }
    let gaps = slotd_bounds::broadcast::gaps(problem);
    let load = |sensor: SensorIx| problem.sensors[sensor].page_slots as f64 / gaps[sensor];
    let pinned = |sensor: SensorIx| problem.sensors[sensor].pins.first().map(|pin| pin.channel.0);
    let mut order: Vec<_> = problem.sensor_indices().collect();
    order.sort_by(|&a, &b| pinned(b).cmp(&pinned(a)).then(load(b).total_cmp(&load(a))));
    let room = Vec::from_iter((0..problem.channels).map(|it| part(problem, it, &[]).capacity()));
    let (mut busy, mut parts) = (vec![0.0; room.len()], vec![Vec::new(); room.len()]);
    for sensor in order {
        let fullness = |channel: &usize| (busy[*channel] + load(sensor)) / room[*channel];
        let emptiest = (0..room.len()).min_by(|a, b| fullness(a).total_cmp(&fullness(b)));
        let channel = pinned(sensor).or(emptiest).unwrap_or(0);
        busy[channel] += load(sensor);
        parts[channel].push(sensor);
    }
    parts
}

/// The problem of one channel.
fn part(problem: &Problem, channel: usize, sensors: &[SensorIx]) -> Problem {
    let mut part = Problem::new(sensors.iter().map(|&it| problem.sensors[it].clone()).collect());
    part.channel_limits.extend(problem.channel_limits.get(channel).cloned());
    for sensor in &mut part.sensors {
        sensor.turn = None;
        sensor.pins.iter_mut().for_each(|pin| pin.channel = ChannelIx(0));
    }
    part
}

/// `None` if some channel's pages do not fit into its cycle.
pub fn plan(
    task: &Task<Broadcast>,
    parts: &[Vec<SensorIx>],
    meter: &mut Meter,
    mut random: Rng,
) -> Option<Plan> {
    let rows = parts.iter().enumerate().map(|(channel, sensors)| {
        if sensors.is_empty() {
            return Some(vec![None; task.slots.unwrap_or(1) as usize]);
        }
        let own = part(&task.problem, channel, sensors);
        let mut search = Search::new(Costs::new(&own), task.slots, random.fork())?;
        meter.spend(1.0 / (parts.len() - channel) as f64, |share| search.run(share));
        let turns = search.best().order().flat_map(|sensor| {
            let on_air = own.sensors.get(sensor as usize).map_or(0, |it| it.page_slots);
            let slots = 0..search.costs.page_slots(sensor).into();
            slots.map(move |slot: u64| (slot < on_air).then(|| sensors[sensor as usize]))
        });
        Some(turns.collect())
    });
    rows.collect::<Option<_>>().map(|slots| Plan { slots })
}
