//! The moves that a cheapest patrol can be made of. They are the edges of a graph of the sites.

use slotd_sdk::patrol::Camera;

/// The camera's way from one look to the next. A *stay* is a move from a site to itself.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub from: usize,
    pub to: usize,
    /// The slots that the move takes, with the look at its end.
    pub slots: usize,
    pub cost: f64,
}

/// The moves in which any plan can be rewritten at no greater cost.
///
/// A further look never adds cost. So a slot that is empty without need becomes a stay, which is
/// taken to be free. A move that is neither quicker nor cheaper than going by way of a third site
/// becomes those two moves.
pub(super) fn needed_moves(camera: &Camera) -> Vec<Move> {
    let sites = camera.delays.len();
    let mut moves = Vec::new();
    // In this order, moves that follow each other mostly differ in both their start and their end,
    // which lets a processor work on several at once.
    for offset in 0..sites {
        for from in 0..sites {
            let direct = direct_move(camera, from, (from + offset) % sites);
            if !(0..sites).any(|via| detour_is_as_good(camera, &direct, via)) {
                moves.push(direct);
            }
        }
    }
    moves
}

fn direct_move(camera: &Camera, from: usize, to: usize) -> Move {
    if from == to {
        return Move { from, to, slots: 1, cost: 0.0 };
    }
    let cost = camera.move_costs.as_ref().map_or(0.0, |costs| costs[from][to]);
    Move { from, to, slots: camera.delays[from][to] as usize + 1, cost }
}

fn detour_is_as_good(camera: &Camera, direct: &Move, via: usize) -> bool {
    let first = direct_move(camera, direct.from, via);
    let second = direct_move(camera, via, direct.to);
    first.slots + second.slots <= direct.slots && first.cost + second.cost <= direct.cost
}

/// The number of sites. Each has its stay among the moves, as no detour takes only one slot.
pub(super) fn site_count(moves: &[Move]) -> usize {
    moves.iter().filter(|edge| edge.from == edge.to).count()
}

/// The slots that the slowest move takes.
pub(super) fn longest_move(moves: &[Move]) -> usize {
    moves.iter().map(|edge| edge.slots).max().unwrap_or(0)
}

/// The slots of a round trip through every site that always goes on to the nearest. Returns `None`
/// if there are no sites.
pub(super) fn nearest_neighbour_tour_slots(camera: &Camera) -> Option<f64> {
    let delays = &camera.delays;
    if delays.is_empty() {
        return None;
    }
    let mut unvisited: Vec<_> = (1..delays.len()).collect();
    let mut current = 0;
    let mut slots = 0;
    while let Some(nearest) =
        (0..unvisited.len()).min_by_key(|&index| delays[current][unvisited[index]])
    {
        let next = unvisited.swap_remove(nearest);
        slots += delays[current][next] + 1;
        current = next;
    }
    Some((slots + delays[current][0] + 1) as f64)
}
