//! A bound that charges for travel, for one camera without a horizon.
//!
//! Give each site a camera of its own, which makes the same moves as the real one but may choose its
//! own walk. For each move the sites pay fares that add up to the move's real cost; some are
//! negative. If all follow the real plan, they pay its cost between them. So the sum of what each
//! pays on its own cheapest walk is a bound, whatever the fares. That walk repeats one trip from the
//! site back to it, which is a shortest path through the site's ages.
//!
//! [`fares`] searches for good fares in rough arithmetic. Only [`cheapest`] must be right.

mod fares;
mod moves;

use moves::{Move, moves, tour_slots};
use slotd_sdk::patrol::{Problem, Site};

use super::for_ever;
use crate::price::Demand;

/// About how many moves are weighed in the search for fares, which takes a sixth of a second.
const EFFORT: usize = 100_000_000;

/// The fewest and the most sets of fares that are tried.
const STEPS: (usize, usize) = (60, 400);

/// If sites with more than this share of the looks are too slow to search, it is not worth trying.
const MOST_LEFT_OUT: f64 = 0.15;

/// Listing the moves takes cubic time.
const MOST_SITES: usize = 128;

/// A site's trips are searched up to this many times its gap without travel and a tour together.
const REACH: f64 = 1.5;

/// A trip is followed for at most this many moves weighed. Longer ones are bounded in closed form.
const TRIP_EFFORT: usize = 1_000_000;

/// A site that chooses a walk.
struct Walker<'a> {
    place: usize,
    site: &'a Site,
    /// The longest trip that is likely to matter.
    reach: usize,
}

/// `price` is what a look is worth without travel. `None` where the bound does not apply, or the
/// field is too large for it.
pub fn bound(problem: &Problem, price: f64) -> Option<f64> {
    let ([camera], None) = (&problem.cameras[..], problem.horizon) else { return None };
    let is_free = camera.longest_delay() == 0 && camera.move_costs.is_none();
    if is_free || problem.sites.len() > MOST_SITES || camera.longest_delay() > 10_000 {
        return None;
    }
    let mut moves = moves(camera);
    let tour = tour_slots(camera)?;
    let slowness = tour / problem.sites.len() as f64;
    let reach = |site: &Site| {
        let usual = REACH * (1.0 / for_ever(site, price).load + tour);
        site.max_gap.map_or(usual, |most| usual.min(most as f64)).min(EFFORT as f64) as usize
    };
    let sites = problem.sites.iter().enumerate();
    let mut walkers: Vec<_> =
        sites.map(|(place, site)| Walker { place, site, reach: reach(site) }).collect();
    walkers.sort_by_key(|walker| (walker.site.staleness_cost == 0.0, walker.reach));
    let (mut work, longest) = (0, moves.iter().map(|it| it.span).max()?);
    let affordable = walkers.iter().take_while(|walker| {
        let more = work + (walker.reach + longest) * moves.len();
        let fits = walker.site.staleness_cost > 0.0 && more <= EFFORT / STEPS.0;
        work = if fits { more } else { work };
        fits
    });
    let affordable = affordable.count();

    // The other sites pay a flat fare for each look, as they do in the bound without travel.
    let (others, mut total) = (walkers.split_off(affordable), 0.0);
    let ageing = others.iter().filter(|other| other.site.staleness_cost > 0.0);
    if ageing.map(|other| for_ever(other.site, price).load).sum::<f64>() > MOST_LEFT_OUT {
        return None;
    }
    for Walker { place, site, .. } in others {
        let fare = if site.needs_visits() { price } else { site.fixed_cost };
        total += for_ever(site, fare).at(fare);
        moves.iter_mut().filter(|it| it.to == place).for_each(|it| it.cost -= fare);
    }
    let steps = EFFORT.checked_div(work)?.min(STEPS.1);
    let fares = fares::search(&walkers, &moves, (price, slowness), steps);
    if !fares.iter().flatten().all(|fare| fare.is_finite()) {
        return None;
    }
    let costs = walkers.iter().zip(&fares).map(|(walker, fares)| cheapest(walker, &moves, fares));
    let rounding = 1e-9 * fares.iter().flatten().map(|fare| fare.abs()).fold(total, f64::max);
    Some(total + costs.sum::<f64>() - rounding).filter(|bound| !bound.is_nan())
}

/// A cost per slot that none of the site's trips goes below, at these fares.
fn cheapest(&Walker { place, site, .. }: &Walker, moves: &[Move], fares: &[f64]) -> f64 {
    let priced = || moves.iter().zip(fares);
    let slowest = priced().map(|(it, fare)| fare / it.span as f64).fold(f64::INFINITY, f64::min);
    let window = 1 + moves.iter().map(|it| it.span).max().unwrap_or(0);
    // For the coming ages and each site, the least paid to get there beyond `slowest` a slot.
    let mut paid = vec![vec![f64::INFINITY; moves::sites(moves)]; window];
    paid[0][place] = 0.0;
    let mut best = f64::INFINITY;
    for age in 0.. {
        for (it, fare) in priced() {
            let sum = paid[age % window][it.from] + fare - slowest * it.span as f64;
            let least = &mut paid[(age + it.span) % window][it.to];
            *least = least.min(sum);
        }
        paid[age % window].fill(f64::INFINITY);
        let gap = age as u64 + 1;
        let back = std::mem::replace(&mut paid[(age + 1) % window][place], f64::INFINITY);
        best = best.min((site.gap_cost(gap) + back) / gap as f64);
        if site.max_gap == Some(gap) {
            break;
        }
        // Any longer trip is under way, and pays no less in the end than it has by now.
        if gap.is_multiple_of(window as u64) {
            let under_way = paid.iter().flatten().copied().fold(f64::INFINITY, f64::min);
            let longer = longer_trips(site, gap, under_way);
            if longer >= best || age * moves.len() > TRIP_EFFORT {
                best = best.min(longer);
                break;
            }
        }
    }
    best + slowest
}

/// The least cost per slot of a trip of over `gap` slots that pays so much.
fn longer_trips(site: &Site, gap: u64, paid: f64) -> f64 {
    let turn = (2.0 * (paid - site.fixed_cost).max(0.0) / site.staleness_cost).sqrt();
    let gap_cost = |gap: f64| (gap - 1.0) * (site.fixed_cost + site.staleness_cost * gap / 2.0);
    Demand::cheapest([turn], (gap + 1, site.max_gap), (1.0, paid), gap_cost).at(paid)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use slotd_sdk::patrol::{Camera, Patrol, SiteIx};
    use slotd_sdk::{Kind, Rows};

    use super::*;
    use crate::patrol::priced;

    /// Delays and move costs are neither symmetric nor least by the direct way.
    fn random_problem(random: &mut Rng) -> Problem {
        let count = random.usize(2..=3);
        let sites = (0..count).map(|id| {
            let [fixed, staleness] = [(); 2].map(|()| f64::from(random.u8(..4).pow(2)));
            let mut site = Site::new(id.to_string(), fixed, staleness);
            site.max_gap = random.bool().then(|| random.u64(4..12));
            site
        });
        let sites = sites.collect();
        let mut matrix = |most: u64| {
            let mut entry = |from, to| random.u64(..most) / if from == to { most - 1 } else { 2 };
            let rows = (0..count).map(|from| Vec::from_iter((0..count).map(|to| entry(from, to))));
            rows.collect::<Vec<_>>()
        };
        let mut camera = Camera::new("camera", matrix(6));
        let costs = matrix(20).into_iter().map(|row| row.iter().map(|&it| it as f64).collect());
        camera.move_costs = Some(costs.collect()).filter(|_| random.bool());
        Problem::new(sites, vec![camera])
    }

    /// Over every cycle of up to 7 slots, or 9 for two sites.
    fn by_brute_force(problem: &Problem) -> f64 {
        let base = problem.sites.len() + 1;
        let rows = (1..=15 - 2 * base as u32).flat_map(|length| {
            (0..base.pow(length)).map(move |code| {
                let digits = (0..length).map(|place| code / base.pow(place) % base);
                digits.map(|digit| digit.checked_sub(1).map(SiteIx)).collect()
            })
        });
        let values = rows.filter_map(|row| Patrol::value(problem, &Rows { slots: vec![row] }).ok());
        values.fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn no_cycle_beats_it_and_the_cheapest_is_mostly_near() {
        let (mut tried, mut near) = (0, 0);
        for seed in 0..200 {
            let problem = random_problem(&mut Rng::with_seed(seed));
            let Some(bound) = bound(&problem, priced(&problem).0) else { continue };
            let cheapest = by_brute_force(&problem);
            assert!(bound <= cheapest, "seed {seed}: {bound} is above {cheapest}");
            (tried, near) = (tried + 1, near + u32::from(bound >= 0.97 * cheapest));
        }
        assert!(tried > 100 && near > tried / 2, "{near} of {tried} are within 3%");
    }

    #[test]
    fn two_sites_far_apart_get_nearly_their_optimum() {
        let sites = vec![Site::new("a", 8.0, 1.0), Site::new("b", 2.0, 2.0)];
        let problem = Problem::new(sites, vec![Camera::new("c", vec![vec![0, 2], vec![2, 0]])]);
        let (bound, without_travel) = (crate::patrol::bound(&problem), priced(&problem).1);
        assert!((0.99..=1.0).contains(&(bound / (46.0 / 3.0))) && without_travel < 7.0, "{bound}");
    }

    #[test]
    fn costs_too_far_apart_for_the_search_still_give_a_true_bound() {
        for (count, tiny) in [4, 12].into_iter().flat_map(|n| (3..20).map(move |power| (n, power)))
        {
            let site = Site::new("site", 1.0, 0.1_f64.powi(tiny));
            let delays = (0..count).map(|a| (0..count).map(|b| u64::from(a != b)).collect());
            let problem = Problem::new(vec![site; count], vec![Camera::new("c", delays.collect())]);
            let in_turn = (0..count).flat_map(|site| [Some(SiteIx(site)), None]).collect();
            let value = Patrol::value(&problem, &Rows { slots: vec![in_turn] }).unwrap();
            assert!(crate::patrol::bound(&problem) <= value, "{count} sites, 1e-{tiny}");
        }
    }

    #[test]
    fn a_trip_that_pays_off_only_after_very_long_is_not_overlooked() {
        let site = Site::new("slow", 0.0, 1e-12);
        let moves = moves(&Camera::new("c", vec![vec![0, 0], vec![0, 0]]));
        let fare = |it: &Move| if it.to == 0 { 1.0 } else { 0.0 };
        let fares: Vec<_> = moves.iter().map(fare).collect();
        let least = cheapest(&Walker { place: 0, site: &site, reach: 1 }, &moves, &fares);
        assert!(least > 0.0 && least <= 2e-12_f64.sqrt(), "{least}");
    }
}
