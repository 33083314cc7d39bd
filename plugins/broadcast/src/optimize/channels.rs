//! A whole plan, in which each channel has a cycle for its own part of the sensors.

use fastrand::Rng;
use slotd_anneal::Anneal;
use slotd_sdk::broadcast::{Broadcast, ChannelIx, Plan, Problem, SensorIx};
use slotd_sdk::{Meter, Task};

use super::costs::Costs;
use super::fixed::FixedSlots;
use super::search::Search;

/// Splits the sensors so that the channels are about equally busy for what they can carry. This is
/// longest-processing-time scheduling: the heaviest sensor goes to the emptiest channel.
pub fn split(problem: &Problem) -> Vec<Vec<SensorIx>> {
    if problem.channels == 1 {
        return vec![problem.sensor_indices().collect()];
    }
    let gaps = slotd_bounds::broadcast::gaps(problem);
    let load = |sensor: SensorIx| problem.sensors[sensor].page_slots as f64 / gaps[sensor];
    let pinned_to =
        |sensor: SensorIx| problem.sensors[sensor].pins.first().map(|pin| pin.channel.0);
    // Pinned sensors have no choice, so they go first.
    let mut order: Vec<_> = problem.sensor_indices().collect();
    order.sort_by(|&a, &b| pinned_to(b).cmp(&pinned_to(a)).then(load(b).total_cmp(&load(a))));

    let channels = 0..problem.channels;
    let capacities: Vec<_> =
        channels.clone().map(|channel| channel_problem(problem, channel, &[]).capacity()).collect();
    let mut loads = vec![0.0; problem.channels];
    let mut sensors_by_channel = vec![Vec::new(); problem.channels];
    for sensor in order {
        let fullness = |&channel: &usize| (loads[channel] + load(sensor)) / capacities[channel];
        let emptiest = channels.clone().min_by(|a, b| fullness(a).total_cmp(&fullness(b)));
        let channel = pinned_to(sensor).or(emptiest).unwrap_or(0);
        loads[channel] += load(sensor);
        sensors_by_channel[channel].push(sensor);
    }
    sensors_by_channel
}

/// Makes a problem of one channel and these sensors. A whole plan needs no reserved turns.
fn channel_problem(problem: &Problem, channel: usize, sensors: &[SensorIx]) -> Problem {
    let mut own =
        Problem::new(sensors.iter().map(|&sensor| problem.sensors[sensor].clone()).collect());
    own.channel_limits.extend(problem.channel_limits.get(channel).cloned());
    for sensor in &mut own.sensors {
        sensor.turn = None;
        for pin in &mut sensor.pins {
            pin.channel = ChannelIx(0);
        }
    }
    own
}

/// Anneals each channel for an equal share of the budget. Returns `None` if some channel's pages do
/// not fit into its cycle.
pub fn plan(
    task: &Task<Broadcast>,
    sensors_by_channel: &[Vec<SensorIx>],
    meter: &mut Meter,
    mut random: Rng,
) -> Option<Plan> {
    let affordable_slots = task.budget.affordable_slots() / sensors_by_channel.len() as u64;
    let mut rows = Vec::new();
    for (channel, sensors) in sensors_by_channel.iter().enumerate() {
        if sensors.is_empty() {
            rows.push(vec![None; task.slots.unwrap_or(1) as usize]);
            continue;
        }
        let problem = channel_problem(&task.problem, channel, sensors);
        let costs = Costs::new(&problem, affordable_slots);
        let mut search = Search::new(costs, FixedSlots::of(&problem), task.slots, random.fork())?;
        let channels_left = sensors_by_channel.len() - channel;
        meter.spend(1.0 / channels_left as f64, |share| search.run(share));

        let mut row = Vec::new();
        for owner in search.best().order() {
            let end = row.len() + search.costs.busy_slots(owner) as usize;
            if let Some(&sensor) = sensors.get(owner as usize) {
                row.resize(
                    row.len() + task.problem.sensors[sensor].page_slots as usize,
                    Some(sensor),
                );
            }
            // The rest is the page's silence, or a silent slot of its own.
            row.resize(end, None);
        }
        rows.push(row);
    }
    Some(Plan { slots: rows })
}
