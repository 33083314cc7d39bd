//! A cycle of services, its cost, and the slot at which a running schedule joins it.

use super::problem::CycleProblem;

/// A cycle of slots that repeats for ever. Each slot serves one item or is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Tour {
    slots: Vec<Option<usize>>,
    /// For each item, the slots that serve it, in order.
    services: Vec<Vec<usize>>,
}

/// An item that the tour serves, as it stands when a schedule is about to join.
struct WaitingItem {
    item: usize,
    waited: u64,
    longest_gap: u64,
}

impl Tour {
    /// The cycle of these slots, for a problem with `items` items. It needs at least one slot.
    pub fn new(slots: Vec<Option<usize>>, items: usize) -> Self {
        let mut services = vec![Vec::new(); items];
        for (slot, served) in slots.iter().enumerate() {
            if let Some(item) = *served {
                services[item].push(slot);
            }
        }
        Self { slots, services }
    }

    /// The slots of one round.
    pub fn slots(&self) -> &[Option<usize>] {
        &self.slots
    }

    /// The slots from the one at index `phase` on, for ever.
    pub fn from(&self, phase: usize) -> impl Iterator<Item = Option<usize>> {
        self.slots[phase..].iter().chain(self.slots.iter().cycle()).copied()
    }

    /// The item's gaps, with the one that wraps around the end of the cycle.
    fn gaps(&self, item: usize) -> impl Iterator<Item = u64> {
        let services = &self.services[item];
        (0..services.len()).map(move |index| {
            let next = services.get(index + 1).copied().unwrap_or(services[0] + self.slots.len());
            (next - services[index]) as u64
        })
    }

    /// The item's longest gap, or `None` if the tour never serves it.
    pub(super) fn longest_gap(&self, item: usize) -> Option<u64> {
        self.gaps(item).max()
    }

    /// The cost per slot. It is infinite if the tour starves an item that ages.
    pub(super) fn cost(&self, problem: &impl CycleProblem) -> f64 {
        (0..problem.items()).map(|item| self.item_cost(problem, item)).sum()
    }

    fn item_cost(&self, problem: &impl CycleProblem, item: usize) -> f64 {
        if !self.services[item].is_empty() {
            let cost: f64 = self.gaps(item).map(|gap| problem.gap_cost(item, gap)).sum();
            cost / self.slots.len() as f64
        } else if problem.ages(item) {
            f64::INFINITY
        } else {
            // Every unserved slot costs such an item the same.
            problem.gap_cost(item, 2) - problem.gap_cost(item, 1)
        }
    }

    /// The phase at which to join the tour, given the slots that each item has `waited`.
    ///
    /// It is the phase at which the tour's own waits are nearest to those, by least squares. Only
    /// phases count that serve the most overdue item within its longest gap, or at once if that has
    /// passed. So a schedule that joins again and again starves nothing.
    pub fn join(&self, waited: impl Fn(usize) -> u64) -> usize {
        let mut items = Vec::new();
        for item in 0..self.services.len() {
            let waited = waited(item);
            if let Some(longest_gap) = self.longest_gap(item) {
                items.push(WaitingItem { item, waited, longest_gap });
            }
        }
        // This compares the ratios of wait to longest gap, without dividing.
        let most_overdue = items.iter().max_by(|left, right| {
            (left.waited * right.longest_gap).cmp(&(right.waited * left.longest_gap))
        });
        let Some(overdue) = most_overdue.filter(|overdue| overdue.waited > 0) else {
            return self.slots.iter().position(Option::is_some).unwrap_or(0);
        };

        let slots_to_spare = overdue.longest_gap.saturating_sub(overdue.waited + 1);
        (0..self.slots.len())
            .filter(|&phase| self.slots_until_service(overdue.item, phase) <= slots_to_spare)
            .min_by_key(|&phase| self.squared_error(&items, phase))
            .unwrap_or(0)
    }

    /// How far the items' waits are from those that the tour has at this phase.
    fn squared_error(&self, items: &[WaitingItem], phase: usize) -> u128 {
        let error = |waiting: &WaitingItem| {
            waiting.waited.abs_diff(self.slots_since_service(waiting.item, phase))
        };
        items.iter().map(|waiting| u128::from(error(waiting)).pow(2)).sum()
    }

    /// The slots between a served item's last service before `phase` and that phase.
    fn slots_since_service(&self, item: usize, phase: usize) -> u64 {
        let services = &self.services[item];
        let next = services.partition_point(|&slot| slot < phase);
        let last_service = services[(next + services.len() - 1) % services.len()];
        ((phase + self.slots.len() - 1 - last_service) % self.slots.len()) as u64
    }

    /// The slots from `phase` to a served item's next service, which is 0 if that phase serves it.
    fn slots_until_service(&self, item: usize, phase: usize) -> u64 {
        let services = &self.services[item];
        let next = services.partition_point(|&slot| slot < phase);
        let next_service = services[next % services.len()];
        ((next_service + self.slots.len() - phase) % self.slots.len()) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tour serves A, B, A, nothing and C.
    fn tour() -> Tour {
        Tour::new(vec![Some(0), Some(1), Some(0), None, Some(2)], 3)
    }

    #[test]
    fn waits_that_the_tour_leads_to_join_it_where_it_is() {
        let waits_by_phase = [[2, 3, 0], [0, 4, 1], [1, 0, 2], [0, 1, 3], [1, 2, 4]];
        for (phase, waits) in waits_by_phase.into_iter().enumerate() {
            assert_eq!(tour().join(|item| waits[item]), phase);
        }
    }

    #[test]
    fn the_most_overdue_item_is_served_at_once() {
        let waits = [0, 90, 100];
        assert_eq!(tour().join(|item| waits[item]), 4);
    }
}
