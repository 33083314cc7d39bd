//! One look at each site, in an order that sweeps the field.
//!
//! Many orders need no empty slot, but only one that keeps to its direction stays quick when sites
//! are left out of it. So sites also count as close if they are about as far from all others.

use fastrand::Rng;

use super::ground::Ground;

/// The sites by whose distance others are compared.
const LANDMARKS: usize = 16;

/// The most times that every reversal of a stretch is tried.
const PASSES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Shortest,
    /// Out to both sides of a random site, without closing a ring of sites.
    ToAndFro,
}

/// Each site that needs visits, and at least one.
pub fn tour(ground: &Ground, shape: Shape, random: &mut Rng) -> Vec<u16> {
    let all = 0..ground.sites.len() as u16;
    let landmarks = all.clone().step_by(all.len().div_ceil(LANDMARKS));
    let bearings = |site| Vec::from_iter(landmarks.clone().map(|it| ground.span(site, it) as f32));
    let bearings: Vec<_> = all.clone().map(bearings).collect();
    let apart = |a: u16, b: u16| {
        let pairs = bearings[usize::from(a)].iter().zip(&bearings[usize::from(b)]);
        let unlike = pairs.map(|(a, b)| (a - b).abs()).sum::<f32>() / landmarks.len() as f32;
        (ground.span(a, b) + ground.span(b, a)) as f32 + unlike
    };
    let (mut looks, mut order) = (Vec::new(), Vec::from_iter(all));
    random.shuffle(&mut order);
    if shape == Shape::ToAndFro {
        let middle = order[0];
        order.sort_by(|&a, &b| apart(middle, a).total_cmp(&apart(middle, b)));
    }
    ground.complete(&mut looks, order, |a, site, b| apart(a, site) + apart(site, b) - apart(a, b));
    for _ in 0..if shape == Shape::Shortest { PASSES } else { 0 } {
        let mut is_settled = true;
        for start in 1..looks.len() {
            for end in start + 2..=looks.len() {
                let [a, b, c, d] =
                    [start - 1, start, end - 1, end % looks.len()].map(|at| looks[at]);
                if apart(a, c) + apart(b, d) < apart(a, b) + apart(c, d) - 1e-3 {
                    looks[start..end].reverse();
                    is_settled = false;
                }
            }
        }
        if is_settled {
            break;
        }
    }
    looks
}
