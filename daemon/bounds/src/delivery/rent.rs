//! A bound for windows of any length, from one rent for each access point's air time.
//!
//! Each job pays the rent for its cheapest download, if it can afford to. No plan is worth more
//! than what the jobs keep, and the rent on all the time that the windows cover.

use slotd_sdk::Slot;

use super::Wish;
use crate::Descent;

const STEPS: usize = 200;

pub(super) fn bound(wishes: &[Wish], access_points: usize) -> f64 {
    let windows = wishes.iter().flat_map(|wish| &wish.windows);
    let mut spans: Vec<_> = windows.map(|it| (it.ap, it.release, it.deadline)).collect();
    spans.sort_unstable();
    let (mut covered, mut covered_until) = (vec![0.0; access_points], vec![Slot(0); access_points]);
    for (ap, release, deadline) in spans {
        covered[ap] += deadline.since(release.max(covered_until[ap])) as f64;
        covered_until[ap] = covered_until[ap].max(deadline);
    }

    // A price is the rent on all of an access point's time.
    let fair_share = super::weight(wishes) / access_points as f64;
    let mut descent = Descent::new(vec![(0.0, fair_share); access_points]);
    let evaluate = |prices: &[f64], overbooked: &mut [f32]| {
        overbooked.fill(-1.0);
        let mut total: f64 = prices.iter().sum();
        for Wish { weight, windows, .. } in wishes {
            let shares = windows.iter().map(|it| (it.ap.0, it.length as f64 / covered[it.ap]));
            let offers = shares.map(|(ap, share)| (prices[ap] * share, share, ap));
            let cheapest = offers.reduce(|a, b| if b < a { b } else { a });
            if let Some((rent, share, ap)) = cheapest.filter(|(rent, ..)| rent < weight) {
                total += weight - rent;
                overbooked[ap] += share as f32;
            }
        }
        total
    };
    // In a crowded field the rents end far below that share, so each round looks closer.
    for stride in [1.0, 0.03, 0.001] {
        descent.round(stride * Descent::COLD, STEPS);
        for _ in 0..STEPS {
            descent.step(|_| 0.0, evaluate);
        }
    }
    descent.value()
}
