//! The moves that a cheapest patrol can be made of.

use slotd_sdk::patrol::Camera;

/// From one look to the next.
#[derive(Clone, Copy)]
pub struct Move {
    pub from: usize,
    pub to: usize,
    /// The slots that it takes, with the look.
    pub span: usize,
    pub cost: f64,
}

/// Any plan can be rewritten in these moves at no greater cost, as a further look never costs more.
/// A slot that is empty without need becomes a stay, which is taken to be free. A move that is no
/// quicker or cheaper than going by way of a third site becomes those two.
///
/// Neighbours in the list share neither end, which lets a processor work on several at once.
pub fn moves(camera: &Camera) -> Vec<Move> {
    let sites = camera.delays.len();
    let direct = |from: usize, to: usize| {
        let cost = camera.move_costs.as_ref().map_or(0.0, |costs| costs[from][to]);
        let (span, cost) = if from == to { (0, 0.0) } else { (camera.delays[from][to], cost) };
        Move { from, to, span: span as usize + 1, cost }
    };
    let is_needed = |whole: &Move| {
        !(0..sites).any(|by| {
            let (first, second) = (direct(whole.from, by), direct(by, whole.to));
            first.span + second.span <= whole.span && first.cost + second.cost <= whole.cost
        })
    };
    let pairs = (0..sites).flat_map(|on| (0..sites).map(move |from| (from, (from + on) % sites)));
    pairs.map(|(from, to)| direct(from, to)).filter(is_needed).collect()
}

/// How many sites they join.
pub fn sites(moves: &[Move]) -> usize {
    moves.iter().filter(|it| it.from == it.to).count()
}

/// The slots that it takes to look at every site, going to the nearest each time.
pub fn tour_slots(camera: &Camera) -> Option<f64> {
    let (mut left, mut at, mut slots) = (Vec::from_iter(1..camera.delays.len()), 0, 0);
    while let Some(place) = (0..left.len()).min_by_key(|&place| camera.delays[at][left[place]]) {
        let next = left.swap_remove(place);
        (at, slots) = (next, slots + camera.delays[at][next] + 1);
    }
    Some((slots + camera.delays.get(at)?[0] + 1) as f64)
}
