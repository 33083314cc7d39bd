//! Reserves a repeating page, its *turn*, for each sensor that has a `max_gap`.
//!
//! This is pinwheel scheduling by harmonic periods. Each `max_gap` is rounded down to a period from
//! a chain in which each period divides the next, so that turns pack without waste. Without other
//! constraints, pages of one slot always fit if they need half of the slots or less. This file
//! chooses the chains to try, and `turn_layout` fits the turns for one of them.

use std::cmp::Reverse;
use std::ops::Range;

use slotd_sdk::broadcast::{ChannelIx, Pin, Problem, Sensor, SensorIx};
use slotd_sdk::{CycleLengths, Slot, Span};

use super::turn_layout::{Attempt, MAX_SLOTS, TurnNeed, lay_out, period_within};
use crate::conflict::Conflict;

/// A turn comes at least this often, unless the turns would then be too dense.
const LONGEST_PERIOD: u64 = 1 << 16;

/// At most this many chains are compared, and the best `CHAINS_TRIED` of them are laid out.
const CHAINS_COMPARED: usize = 64;
const CHAINS_TRIED: usize = 6;

/// Gives each sensor that needs one a turn from `from` on. Turns that they have stay if they can.
pub(crate) fn arrange_turns(problem: &mut Problem, from: Slot) -> Result<(), Conflict> {
    for sensor in problem.sensors.iter_mut().filter(|sensor| !needs_turn(sensor)) {
        sensor.turn = None;
    }
    if let Some(conflict) = prove_conflict(problem, from) {
        return Err(conflict);
    }
    for (sensor, turn) in find_turns(problem, from)? {
        problem.sensors[sensor].turn = Some(turn);
    }
    Ok(())
}

/// A pin that repeats often enough keeps the `max_gap` by itself.
fn needs_turn(sensor: &Sensor) -> bool {
    let Some(max_gap) = sensor.max_gap else { return false };
    !sensor.pins.iter().any(|pin| pin.every.is_some_and(|every| every <= max_gap))
}

fn find_turns(problem: &Problem, from: Slot) -> Result<Vec<(SensorIx, Pin)>, Conflict> {
    let needs = turn_needs(problem);
    let old_chain = chain_of_old_turns(problem, &needs, from);
    let keeping_old = old_chain.map(|periods| (periods, true));
    let starting_anew = new_chains(problem, &needs).into_iter().map(|periods| (periods, false));

    let mut stuck = None;
    for (periods, keeps_old_turns) in keeping_old.into_iter().chain(starting_anew) {
        for spreads in [true, false] {
            let attempt = Attempt { periods: &periods, keeps_old_turns, spreads };
            match lay_out(problem, &needs, from, attempt) {
                Ok(turns) => return Ok(turns),
                Err(sensor) => stuck = Some(sensor),
            }
        }
    }
    // The sensor that found no room is named first, and then those that took the room.
    let before = needs.iter().map(|need| need.sensor).take_while(|&sensor| Some(sensor) != stuck);
    let named = stuck.into_iter().chain(before);
    Err(Conflict::unproven(named.map(|sensor| &problem.sensors[sensor].id)))
}

/// Lists the sensors that need a turn: the tightest first, and among those the longest page.
fn turn_needs(problem: &Problem) -> Vec<TurnNeed> {
    let sensors = &problem.sensors;
    let mut needy: Vec<_> =
        problem.sensor_indices().filter(|&index| needs_turn(&sensors[index])).collect();
    needy.sort_by_key(|&index| (sensors[index].max_gap, Reverse(sensors[index].page_slots)));

    // Periods are capped to bound the layout, but not so low that the cap fills the channels.
    let page_slots: u64 = needy.iter().map(|&index| sensors[index].page_slots).sum();
    let cap =
        ((8.0 * page_slots as f64 / problem.capacity()) as u64).clamp(LONGEST_PERIOD, MAX_SLOTS);
    let need = |sensor: SensorIx| {
        Some(TurnNeed { sensor, longest_period: sensors[sensor].max_gap?.min(cap) })
    };
    needy.into_iter().filter_map(need).collect()
}

/// Returns `base` with its halves and doubles, and the `others`, which must divide `base`.
fn chain(needs: &[TurnNeed], base: u64, others: &[u64]) -> Vec<u64> {
    let longest = needs.last().map_or(1, |need| need.longest_period);
    let mut periods = others.to_vec();
    periods.push(base);
    let mut half = base;
    while half.is_multiple_of(2) {
        half /= 2;
        periods.push(half);
    }
    let mut double = 2 * base;
    while double <= longest {
        periods.push(double);
        double *= 2;
    }
    periods.sort_unstable();
    periods.dedup();
    periods
}

fn chain_of_old_turns(problem: &Problem, needs: &[TurnNeed], from: Slot) -> Option<Vec<u64>> {
    let old_period = |need: &TurnNeed| problem.sensors[need.sensor].turn?.every;
    let periods: Vec<_> = needs.iter().filter_map(old_period).collect();
    if periods.is_empty() {
        return None;
    }
    let spans = periods.iter().map(|&every| Span::new(from..from + 1, Some(every)));
    let common_multiple = CycleLengths::of(spans).step;
    Some(chain(needs, common_multiple, &periods))
}

/// Returns the chains to try, the most promising first.
fn new_chains(problem: &Problem, needs: &[TurnNeed]) -> Vec<Vec<u64>> {
    let Some(tightest) = needs.first() else { return vec![vec![1]] };
    let shortest = tightest.longest_period;

    // Each sensor proposes the chain that would suit it exactly: its own period, halved until it
    // suits the tightest sensor too.
    let mut bases = Vec::new();
    for need in needs {
        let mut base = need.longest_period;
        while base > shortest {
            base /= 2;
        }
        bases.push(base);
    }
    bases.dedup();
    let sampled = bases.iter().step_by(bases.len().div_ceil(CHAINS_COMPARED));
    let mut chains: Vec<_> = sampled.map(|&base| chain(needs, base, &[])).collect();
    chains.sort_by_cached_key(|periods| load(needs, periods));
    chains.dedup();
    chains.truncate(CHAINS_TRIED);

    // Turns can avoid repeating pins and blackouts only if their periods have much in common.
    if let Some(every) = period_of_pins_and_blackouts(problem) {
        let divisors = divisor_chain(every, shortest);
        chains.insert(0, chain(needs, divisors[divisors.len() - 1], &divisors));
    }
    chains
}

/// The turns per slot that a chain leads to, in units of 2^-40.
fn load(needs: &[TurnNeed], periods: &[u64]) -> u64 {
    needs
        .iter()
        .map(|need| (1 << 40) / period_within(periods, need.longest_period).unwrap_or(1))
        .sum()
}

fn period_of_pins_and_blackouts(problem: &Problem) -> Option<u64> {
    let mut pins = problem.sensors.iter().flat_map(|sensor| &sensor.pins);
    let mut blackouts = problem.channel_limits.iter().flat_map(|channel| &channel.blackouts);
    pins.find_map(|pin| pin.every).or_else(|| blackouts.find_map(|blackout| blackout.every))
}

/// Returns divisors of `every` that each divide the next, from the largest that is within `shortest`.
fn divisor_chain(every: u64, shortest: u64) -> Vec<u64> {
    let mut divisor =
        (1..=shortest.min(every)).rev().find(|&n| every.is_multiple_of(n)).unwrap_or(1);
    let mut divisors = Vec::new();
    while divisor <= MAX_SLOTS {
        divisors.push(divisor);
        let rest = every / divisor;
        let Some(factor) = (2..=rest).find(|&n| rest.is_multiple_of(n)) else { break };
        divisor *= factor;
    }
    divisors
}

/// Looks for a simple proof that no plan keeps every `max_gap`.
fn prove_conflict(problem: &Problem, from: Slot) -> Option<Conflict> {
    let with_max_gap =
        || problem.sensors.iter().filter_map(|sensor| Some((sensor, sensor.max_gap?)));
    let loads: Vec<_> = with_max_gap()
        .map(|(sensor, max_gap)| (&sensor.id, sensor.page_slots as f64 / max_gap as f64))
        .collect();
    if let Some(overload) = Conflict::of_loads(loads.clone(), problem.capacity()) {
        return Some(overload);
    }

    let total_load: f64 = loads.iter().map(|(_, load)| load).sum();
    if total_load >= problem.capacity() * (1.0 - 1e-12)
        && let Some(left_out) = problem.sensors.iter().find(|sensor| sensor.max_gap.is_none())
    {
        let ids = [&left_out.id].into_iter().chain(loads.iter().map(|(id, _)| *id));
        return Some(Conflict::proven(ids, "the others' max_gaps need every slot that there is"));
    }

    let dark_slots = longest_total_blackout(problem, from);
    let cut_off: Vec<_> = with_max_gap()
        .filter(|(sensor, max_gap)| dark_slots + sensor.page_slots > *max_gap)
        .map(|(sensor, _)| &sensor.id)
        .collect();
    let proof = format_args!("a blackout of {dark_slots} slots leaves a gap above max_gap");
    (!cut_off.is_empty()).then(|| Conflict::proven(cut_off, proof))
}

/// The length of the longest coming blackout of channel 0 in which all other channels are dark too.
fn longest_total_blackout(problem: &Problem, from: Slot) -> u64 {
    let covers = |blackout: &Span, slots: &Range<Slot>| {
        blackout
            .next(slots.start)
            .is_some_and(|run| run.start <= slots.start && slots.end <= run.end)
    };
    let is_dark_everywhere = |slots: &Range<Slot>| {
        let mut channels = (0..problem.channels).map(ChannelIx);
        channels.all(|channel| {
            problem.blackouts(channel).iter().any(|blackout| covers(blackout, slots))
        })
    };
    let coming = problem.blackouts(ChannelIx(0)).iter().filter_map(|blackout| blackout.next(from));
    let lengths = coming.filter(is_dark_everywhere).map(|run| run.end.since(run.start.max(from)));
    lengths.max().unwrap_or(0)
}
