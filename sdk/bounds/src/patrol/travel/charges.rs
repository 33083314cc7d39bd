//! The search for good charges: smoothed dual ascent with Nesterov momentum.
//!
//! The bound is tightest when all sites want each move equally often. A site's choice of trip is
//! smoothed by a soft minimum, so that it has a *regret* for every move: how much dearer its trips
//! are if they must use that move. A move's charge then rises for the sites that regret it less
//! than the others do, and falls for the rest, so that its sum stays the same. The soft minimum's
//! temperature falls as the search goes on.
//!
//! The search works in `f32`, and measures costs in units of about what a look is worth.

use super::batch::Batch;
use super::lanes::{LANES, multiply};
use super::moves::Move;
use super::subproblem::Subproblem;

/// The sum of all sites' temperatures, at the start and at the end.
const FIRST_TEMPERATURE: f32 = 0.25;
const LAST_TEMPERATURE: f32 = 0.02;

/// Returns each site's charge for each move. The charges of a move add up to its cost.
///
/// `look_price` is what a look is worth without travel, and `slots_per_look` is about how many
/// slots a look takes with it.
pub(super) fn search(
    subproblems: &[Subproblem],
    moves: &[Move],
    look_price: f64,
    slots_per_look: f64,
    steps: usize,
) -> Vec<Vec<f64>> {
    let slot_price = (slots_per_look / 2.0).sqrt() * look_price;
    let mut batches = first_batches(subproblems, moves, slot_price, slots_per_look);
    for step in 0..steps {
        let progress = step as f32 / steps as f32;
        let temperature = FIRST_TEMPERATURE * (LAST_TEMPERATURE / FIRST_TEMPERATURE).powf(progress);
        for batch in &mut batches {
            batch.update_regrets(moves, temperature);
        }
        even_out_regrets(&mut batches, moves.len());
    }

    let mut charges: Vec<_> = batches.iter().flat_map(Batch::charges_of_each_site).collect();
    // The bound is true only if the charges add up, so the first site makes up for any rounding.
    for (index, edge) in moves.iter().enumerate() {
        let paid_by_others: f64 = charges[1..].iter().map(|of_site| of_site[index]).sum();
        charges[0][index] = edge.cost - paid_by_others;
    }
    charges
}

/// The batches with their first charges. A site pays the `slot_price` for the slots of each move to
/// it. All sites share what that leaves of the move's cost, which is mostly a refund.
fn first_batches<'a>(
    subproblems: &'a [Subproblem<'a>],
    moves: &[Move],
    slot_price: f64,
    slots_per_look: f64,
) -> Vec<Batch<'a>> {
    // By the square-root rule, a site's share of the looks goes with the root of its staleness
    // cost.
    let root = |subproblem: &Subproblem| subproblem.site.staleness_cost.sqrt();
    let sum_of_roots: f64 = subproblems.iter().map(root).sum();
    let cost_unit = slots_per_look * sum_of_roots * sum_of_roots / 2.0;

    let arrival_charge = |edge: &Move| slot_price * edge.slots as f64;
    let shared_cost = |edge: &Move| {
        let is_charged = subproblems.iter().any(|subproblem| subproblem.home == edge.to);
        if is_charged { edge.cost - arrival_charge(edge) } else { edge.cost }
    };
    let shared_costs: Vec<_> = moves.iter().map(shared_cost).collect();

    let mut batches = Vec::new();
    for members in subproblems.chunks(LANES) {
        let mut batch = Batch::new(members, moves.len(), cost_unit);
        for (lane, subproblem) in members.iter().enumerate() {
            let share = root(subproblem) / sum_of_roots;
            let charges = moves.iter().zip(&shared_costs).map(|(edge, shared_cost)| {
                let own_charge =
                    if edge.to == subproblem.home { arrival_charge(edge) } else { 0.0 };
                own_charge + share * shared_cost
            });
            batch.start_lane(lane, share, charges);
        }
        batches.push(batch);
    }
    batches
}

/// Takes one step towards charges at which each site has its share of one common regret for each
/// move. That regret is the weighted mean for which the changes of a move's charges cancel.
fn even_out_regrets(batches: &mut [Batch], move_count: usize) {
    let total_weight: f32 =
        batches.iter().flat_map(|batch| multiply(batch.step_sizes, batch.shares)).sum();
    for index in 0..move_count {
        let weighted_regret: f32 =
            batches.iter().flat_map(|batch| multiply(batch.step_sizes, batch.regrets[index])).sum();
        let common_regret = weighted_regret / total_weight;
        for batch in batches.iter_mut() {
            batch.adjust_charges(index, common_regret);
        }
    }
}
