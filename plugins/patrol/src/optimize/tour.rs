//! Makes a *tour*, which has one look at each site, by cheapest insertion and then 2-opt.
//!
//! Many orders need no empty slot, but only one that keeps to its direction stays quick when sites
//! are left out of it. So sites also count as close if they are about as far from all others.

use fastrand::Rng;

use super::costs::{Costs, LocalSite};

/// How many sites serve as landmarks, by whose distances the others are compared.
const LANDMARKS: usize = 16;

/// The most times that 2-opt tries every reversal.
const MAX_PASSES: usize = 4;

/// The form of a tour, which visits each site once.
#[derive(Clone, Copy, PartialEq)]
pub enum TourShape {
    Shortest,
    /// It goes out to both sides of a random site, without closing a ring of sites.
    ToAndFro,
}

/// Returns each site that needs visits, and at least one site.
pub fn tour(costs: &Costs, shape: TourShape, random: &mut Rng) -> Vec<LocalSite> {
    let all = 0..costs.sites.len() as LocalSite;
    let landmarks = all.clone().step_by(all.len().div_ceil(LANDMARKS));
    let to_landmarks =
        |site| landmarks.clone().map(|to| costs.leg_slots(site, to) as f32).collect();
    let coordinates: Vec<Vec<f32>> = all.clone().map(to_landmarks).collect();
    let distance = |a: LocalSite, b: LocalSite| {
        let pairs = coordinates[usize::from(a)].iter().zip(&coordinates[usize::from(b)]);
        let difference = pairs.map(|(a, b)| (a - b).abs()).sum::<f32>() / landmarks.len() as f32;
        (costs.leg_slots(a, b) + costs.leg_slots(b, a)) as f32 + difference
    };

    let mut order = Vec::from_iter(all);
    random.shuffle(&mut order);
    if shape == TourShape::ToAndFro {
        let middle = order[0];
        order.sort_by(|&a, &b| distance(middle, a).total_cmp(&distance(middle, b)));
    }
    let mut looks = Vec::new();
    costs.insert_missing(&mut looks, order, |a, site, b| {
        distance(a, site) + distance(site, b) - distance(a, b)
    });
    if shape == TourShape::Shortest {
        two_opt(&mut looks, distance);
    }
    looks
}

/// Reverses each run of looks whose reversal makes the tour shorter.
fn two_opt(looks: &mut [LocalSite], distance: impl Fn(LocalSite, LocalSite) -> f32) {
    for _ in 0..MAX_PASSES {
        let mut has_improved = false;
        for start in 1..looks.len() {
            for end in start + 2..=looks.len() {
                let [before, first, last, after] =
                    [start - 1, start, end - 1, end % looks.len()].map(|position| looks[position]);
                let reversed = distance(before, last) + distance(first, after);
                if reversed < distance(before, first) + distance(last, after) - 1e-3 {
                    looks[start..end].reverse();
                    has_improved = true;
                }
            }
        }
        if !has_improved {
            break;
        }
    }
}
