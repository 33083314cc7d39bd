//! The search for fares at which all sites want each move equally often.
//!
//! A site's choice of trips is blurred, so that it has a rate for every move. A move's fare then
//! rises for the sites that want it more than the others do, and falls for the rest. The blur
//! shrinks as the search goes on. Costs are in units of what a look is worth.

use std::array::from_fn;

use super::Walker;
use super::moves::{self, Move};

/// So many sites are worked on together, in vector instructions.
const LANES: usize = 4;
type Lanes = [f32; LANES];

const UNREACHED: f32 = 1e6;

/// No site dislikes a move by more than this many times its share, or the search could run away.
const MOST_REGRET: f32 = 4.0;

/// The blur of all sites together, at the start and at the end.
const BLUR: (f32, f32) = (0.25, 0.02);

/// The share of the last step that each repeats.
const MOMENTUM: f32 = 0.8;

/// For each walker its fares, which add up to each move's cost. `price` is what a look is worth
/// without travel, and `slowness` about how many slots each takes with it.
pub fn search(
    walkers: &[Walker],
    moves: &[Move],
    (price, slowness): (f64, f64),
    steps: usize,
) -> Vec<Vec<f64>> {
    let roots: f64 = walkers.iter().map(|walker| walker.site.staleness_cost.sqrt()).sum();
    let (unit, price) = (slowness * roots * roots / 2.0, (slowness / 2.0).sqrt() * price);
    let share = |walker: &Walker| walker.site.staleness_cost.sqrt() / roots;
    // At first a site pays for the slots of each move to it, and all share in the takings.
    let fare = |it: &Move| price * it.span as f64;
    let looks_at_walker = |it: &Move| walkers.iter().any(|walker| walker.place == it.to);
    let rests: Vec<_> =
        moves.iter().map(|it| it.cost - fare(it) * f64::from(looks_at_walker(it))).collect();
    let mut teams: Vec<_> =
        walkers.chunks(LANES).map(|team| Team::new(team, moves, unit)).collect();
    for team in &mut teams {
        for (lane, walker) in team.walkers.iter().enumerate() {
            team.shares[lane] = share(walker) as f32;
            for ((it, rest), fares) in moves.iter().zip(&rests).zip(&mut team.fares) {
                let own = if it.to == walker.place { fare(it) } else { 0.0 };
                fares[lane] = ((own + share(walker) * rest) / unit) as f32;
            }
        }
    }
    for step in 0..steps {
        let blur = BLUR.0 * (BLUR.1 / BLUR.0).powf(step as f32 / steps as f32);
        teams.iter_mut().for_each(|team| team.weigh(moves, blur));
        let weights =
            teams.iter().flat_map(|team| (0..LANES).map(|at| team.strides[at] * team.shares[at]));
        let weight: f32 = weights.sum();
        for at in 0..moves.len() {
            let pulls =
                teams.iter().flat_map(|team| each(team.strides, team.regrets[at], |a, b| a * b));
            let agreed = pulls.sum::<f32>() / weight;
            for Team { fares, motions, regrets, shares, strides, .. } in &mut teams {
                for lane in 0..LANES {
                    let push = strides[lane] * (shares[lane] * agreed - regrets[at][lane]);
                    motions[at][lane] = MOMENTUM * motions[at][lane] + push;
                    fares[at][lane] += MOMENTUM * motions[at][lane] + push;
                }
            }
        }
    }
    let of_team = |team: &Team| {
        let of_lane =
            |lane: usize| team.fares.iter().map(|it| f64::from(it[lane]) * unit).collect();
        (0..team.walkers.len()).map(of_lane).collect::<Vec<Vec<_>>>()
    };
    let mut fares: Vec<_> = teams.iter().flat_map(of_team).collect();
    for (at, it) in moves.iter().enumerate() {
        fares[0][at] = it.cost - fares[1..].iter().map(|others| others[at]).sum::<f64>();
    }
    fares
}

/// Sites with about the same reach. Lanes without a site have no stride.
struct Team<'a> {
    walkers: &'a [Walker<'a>],
    unit: f64,
    shares: Lanes,
    strides: Lanes,
    /// By move.
    fares: Vec<Lanes>,
    motions: Vec<Lanes>,
    /// By move: how much dearer a trip is if it must have it. The less, the more it is wanted.
    regrets: Vec<Lanes>,
}

impl<'a> Team<'a> {
    fn new(walkers: &'a [Walker<'a>], moves: &[Move], unit: f64) -> Self {
        let [fares, motions, regrets] = [(); 3].map(|()| vec![[0.0; LANES]; moves.len()]);
        Self { walkers, unit, shares: [0.0; LANES], strides: [0.0; LANES], fares, motions, regrets }
    }

    /// Works out the regrets.
    fn weigh(&mut self, moves: &[Move], blur: f32) {
        let reach = self.walkers.iter().map(|walker| walker.reach).max().unwrap_or(0);
        let ages = reach + 1 + moves.iter().map(|it| it.span).max().unwrap_or(0);
        let sites = moves::sites(moves);
        let blurs = self.shares.map(|share| (blur * share).max(1e-6));
        let softly = SoftMin::new(blurs);

        // By age and site: the least paid to get there.
        let mut there = vec![[UNREACHED; LANES]; ages * sites];
        let mut trips = vec![Vec::new(); self.walkers.len()];
        for age in 0..=reach {
            for (lane, Walker { place, site, .. }) in self.walkers.iter().enumerate() {
                let leaving = if age == 0 { 0.0 } else { UNREACHED };
                let back = std::mem::replace(&mut there[age * sites + place][lane], leaving);
                let is_allowed = site.max_gap.is_none_or(|most| age as u64 <= most);
                let waiting = (site.gap_cost(age as u64) / self.unit) as f32;
                trips[lane].push((back, if is_allowed { waiting } else { UNREACHED }));
            }
            let later = &mut there[age * sites..];
            for (it, &fare) in moves.iter().zip(&self.fares) {
                let (sum, to) = (add(later[it.from], fare), it.span * sites + it.to);
                later[to] = softly.min(later[to], sum);
            }
        }
        let means: Vec<_> =
            trips.iter().zip(blurs).map(|(trips, blur)| mean(trips, blur)).collect();

        // By age and site: the least left to pay, beyond the mean for the whole trip.
        let mut home = vec![[UNREACHED; LANES]; ages * sites];
        self.regrets.fill([UNREACHED; LANES]);
        for age in (0..=reach).rev() {
            let (there, later) = (&there[age * sites..], &mut home[age * sites..]);
            for ((it, &fare), regret) in moves.iter().zip(&self.fares).zip(&mut self.regrets) {
                let rest = add(later[it.span * sites + it.to], fare);
                later[it.from] = softly.min(later[it.from], rest);
                *regret = softly.min(*regret, add(there[it.from], rest));
            }
            for (lane, walker) in self.walkers.iter().enumerate() {
                later[walker.place][lane] = trips[lane][age].1 - means[lane].0 * age as f32;
            }
        }
        let per_slot =
            from_fn(|lane| means.get(lane).map_or(0.0, |(_, gap)| blurs[lane] * gap.ln()));
        // The fares of a whole trip change at once, so a site with long trips must stride less.
        self.strides = from_fn(|lane| means.get(lane).map_or(0.0, |(_, gap)| 1.0 / (gap + 2.0)));
        let most = self.shares.map(|share| MOST_REGRET * share);
        for regret in &mut self.regrets {
            *regret = each(add(*regret, per_slot), most, f32::min);
        }
    }
}

/// The blurred least cost per slot of these trips, and their mean length. Each has its fares and its
/// waiting, and is as long as its place in the list.
fn mean(trips: &[(f32, f32)], blur: f32) -> (f32, f32) {
    let costs = || (0_u32..).zip(trips).skip(1).map(|(gap, trip)| (gap as f32, trip.0 + trip.1));
    let (mut mean, mut length) =
        (costs().map(|(gap, cost)| cost / gap).fold(f32::MAX, f32::min), 1.0);
    for _ in 0..2 {
        let excesses = costs().map(|(gap, cost)| (gap, (cost - mean * gap) / blur));
        let odds =
            excesses.filter(|&(_, excess)| excess < 12.0).map(|(gap, it)| (gap, (-it).exp()));
        let (all, slots) =
            odds.fold((1e-9, 1e-9), |sums, (gap, it)| (sums.0 + it, sums.1 + gap * it));
        length = slots / all;
        mean -= blur * all.ln() / length;
    }
    (mean, length)
}

/// Nearly `−blur·ln(exp(−a/blur) + exp(−b/blur))`, and much quicker.
struct SoftMin {
    width: Lanes,
    curve: Lanes,
}

impl SoftMin {
    fn new(blurs: Lanes) -> Self {
        let width = blurs.map(|blur| 4.0 * std::f32::consts::LN_2 * blur);
        Self { width, curve: width.map(|width| 0.25 / width) }
    }

    fn min(&self, a: Lanes, b: Lanes) -> Lanes {
        from_fn(|lane| {
            let close = self.width[lane] - (a[lane] - b[lane]).abs();
            let close = if close > 0.0 { close } else { 0.0 };
            (if a[lane] < b[lane] { a[lane] } else { b[lane] }) - close * close * self.curve[lane]
        })
    }
}

fn add(a: Lanes, b: Lanes) -> Lanes {
    each(a, b, |a, b| a + b)
}

fn each(a: Lanes, b: Lanes, operation: impl Fn(f32, f32) -> f32) -> Lanes {
    from_fn(|lane| operation(a[lane], b[lane]))
}
