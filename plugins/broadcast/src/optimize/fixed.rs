//! The blackouts and pins of one channel, which a cycle's other pages are laid around.

use std::collections::{BTreeMap, VecDeque};

use slotd_sdk::broadcast::{ChannelIx, Problem};
use slotd_sdk::{CycleLengths, Span};

use super::costs::{Costs, Owner};
use super::cycle::PageCycle;

/// How many of the next pages are tried in a hole that is too small for the first.
const LOOK_AHEAD: usize = 8;

pub struct FixedSlots {
    /// The cycle lengths in which the blackouts and pins repeat exactly.
    pub lengths: CycleLengths,
    /// The first slot of each pinned page, and the slots that must be silent.
    spans: Vec<(Span, Owner)>,
}

impl FixedSlots {
    /// Returns `None` if the problem's one channel has no blackout and no pin.
    pub fn of(problem: &Problem) -> Option<Self> {
        let mut spans = Vec::new();
        for (index, sensor) in (0..).zip(&problem.sensors) {
            spans.extend(sensor.pins.iter().map(|pin| (pin.span(1), index)));
        }
        let silence = problem.sensors.len() as Owner;
        spans.extend(problem.blackouts(ChannelIx(0)).iter().map(|&blackout| (blackout, silence)));
        (!spans.is_empty()).then(|| Self { lengths: problem.lengths(), spans })
    }

    /// The owner of each fixed slot in a cycle of this length.
    pub fn owners(&self, length: u32) -> BTreeMap<u32, Owner> {
        let mut owners = BTreeMap::new();
        for &(span, owner) in &self.spans {
            owners
                .extend(span.row_positions(length as usize, true).map(|slot| (slot as u32, owner)));
        }
        owners
    }
}

/// Lays pages out in about the given order, around the `fixed` slots. Returns `None` if a sensor is
/// left without a page.
pub fn lay_around(
    costs: &Costs,
    order: impl Iterator<Item = Owner>,
    fixed: &BTreeMap<u32, Owner>,
    length: u32,
) -> Option<PageCycle> {
    let silence = costs.silence();
    let mut waiting = VecDeque::from_iter(order);
    // A pinned page, or a silence that fills a hole, stands for the next of its owner in the order.
    let mut laid_early = vec![0_u32; costs.sensors() + 1];
    let mut is_served = vec![false; costs.sensors() + 1];
    let mut entries = Vec::new();
    let mut slot = 0;
    while slot < length {
        while let Some(owner) = waiting.pop_front_if(|owner| laid_early[*owner as usize] > 0) {
            laid_early[owner as usize] -= 1;
        }
        let next_fixed = fixed.range(slot..).next().map_or(length, |(&start, _)| start);
        let is_fixed = next_fixed == slot;
        let fits = |&owner: &Owner| costs.busy_slots(owner) <= next_fixed - slot;
        let fitting = waiting.iter().take(LOOK_AHEAD).position(fits);

        let owner = match fitting.and_then(|position| waiting.remove(position)) {
            Some(owner) => owner,
            None => {
                let owner = fixed.get(&slot).copied().unwrap_or(silence);
                // The order has no entries for the slots of a blackout.
                let is_blackout = is_fixed && owner == silence;
                if !is_blackout {
                    laid_early[owner as usize] += 1;
                }
                owner
            }
        };
        entries.push((owner, is_fixed));
        is_served[owner as usize] = true;
        slot += costs.busy_slots(owner);
    }
    let serves_all = !is_served[..costs.sensors()].contains(&false);
    (slot == length && serves_all).then(|| PageCycle::with_fixed(costs, entries.into_iter()))
}
