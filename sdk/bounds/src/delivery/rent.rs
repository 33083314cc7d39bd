//! A bound for windows of any length, from one rent for each access point's air time.
//!
//! Each job pays the rent for its cheapest download, if it can afford to. No plan is worth more
//! than what the jobs keep, and the rent on all the time that the windows cover. An access point with
//! a duty cycle has a rent for each of its periods instead, on the time that it may use.

use slotd_sdk::Slot;
use slotd_sdk::delivery::Network;

use super::Demand;
use crate::Descent;

const STEPS: usize = 200;

/// An access point with more periods has a rent for several together.
const MOST_TERMS: u64 = 256;

/// An access point's time, cut into terms that each have a rent.
struct Lease {
    /// Where its rents begin among all.
    first_rent: usize,
    start: Slot,
    term_slots: u64,
    /// The slots on air that a term has room for, and those of a download that do not count.
    room: f64,
    free_slots: u64,
}

pub(super) fn bound(wishes: &[Demand], network: &Network) -> f64 {
    let access_points = network.access_points.len();
    let windows = wishes.iter().flat_map(|wish| &wish.windows);
    let mut spans: Vec<_> = windows.map(|it| (it.ap, it.release, it.deadline)).collect();
    spans.sort_unstable();
    let (mut covered, mut covered_until) = (vec![0.0; access_points], vec![Slot(0); access_points]);
    let mut starts = vec![Slot::NEVER; access_points];
    for (ap, release, deadline) in spans {
        starts[ap] = starts[ap].min(release);
        covered[ap] += deadline.since(release.max(covered_until[ap])) as f64;
        covered_until[ap] = covered_until[ap].max(deadline);
    }

    let mut rents = 0;
    let leases = network.access_points.iter().enumerate().map(|(ap, it)| {
        let (start, slots) = (starts[ap], covered_until[ap].since(starts[ap]).max(1));
        let mut lease =
            Lease { first_rent: rents, start, term_slots: slots, room: covered[ap], free_slots: 0 };
        if let Some(duty) = it.duty {
            let periods = slots.div_ceil(duty.period_slots * MOST_TERMS);
            (lease.term_slots, lease.free_slots) =
                (periods * duty.period_slots, network.guard_slots);
            lease.room = lease.room.min((periods * duty.on_air_slots) as f64);
        }
        rents += slots.div_ceil(lease.term_slots) as usize;
        lease
    });
    let leases: Vec<_> = leases.collect();

    // A price is the rent on all the room of a term.
    let fair_share = super::weight(wishes) / rents as f64;
    let mut descent = Descent::new(vec![(0.0, fair_share); rents]);
    let evaluate = |prices: &[f64], overbooked: &mut [f32]| {
        overbooked.fill(-1.0);
        let mut total: f64 = prices.iter().sum();
        for Demand { weight, windows, .. } in wishes {
            let offers = windows.iter().flat_map(|window| {
                let lease = &leases[window.ap];
                let share = (window.length - lease.free_slots) as f64 / lease.room;
                let term = |slot: Slot| {
                    lease.first_rent + (slot.since(lease.start) / lease.term_slots) as usize
                };
                (term(window.release)..=term(window.deadline - 1))
                    .map(move |term| (prices[term] * share, share, term))
            });
            let cheapest = offers.reduce(|a, b| if b < a { b } else { a });
            if let Some((rent, share, term)) = cheapest.filter(|(rent, ..)| rent < weight) {
                total += weight - rent;
                overbooked[term] += share as f32;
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
