//! A cycle of services, and where to join it.

use super::CycleProblem;

/// One repeating row of slots, each with the item that it serves.
#[derive(Clone, Debug, PartialEq)]
pub struct Tour {
    slots: Vec<Option<usize>>,
    /// For each item, its slots in order.
    services: Vec<Vec<usize>>,
}

impl Tour {
    /// The cycle of these slots, of which there must be some, over this many items.
    pub fn new(slots: Vec<Option<usize>>, items: usize) -> Self {
        let mut services = vec![Vec::new(); items];
        for (slot, item) in slots.iter().enumerate() {
            item.iter().for_each(|&item| services[item].push(slot));
        }
        Self { slots, services }
    }

    /// One round.
    pub fn slots(&self) -> &[Option<usize>] {
        &self.slots
    }

    /// The slots from `phase` on, for ever.
    pub fn from(&self, phase: usize) -> impl Iterator<Item = Option<usize>> {
        self.slots[phase..].iter().chain(self.slots.iter().cycle()).copied()
    }

    fn gaps(&self, item: usize) -> impl Iterator<Item = u64> {
        let slots = &self.services[item];
        let again = slots.first().map(|first| first + self.slots.len());
        let later = slots.iter().skip(1).copied().chain(again);
        slots.iter().zip(later).map(|(from, to)| (to - from) as u64)
    }

    pub(super) fn longest_gaps(&self) -> Vec<Option<u64>> {
        (0..self.services.len()).map(|item| self.gaps(item).max()).collect()
    }

    /// Per slot; infinite if it starves an item.
    pub(super) fn cost(&self, rota: &impl CycleProblem) -> f64 {
        let of_item = |item: usize| match self.services[item].is_empty() {
            true if rota.ages(item) => f64::INFINITY,
            true => rota.gap_cost(item, 2) - rota.gap_cost(item, 1),
            false => {
                let costs = self.gaps(item).map(|gap| rota.gap_cost(item, gap));
                costs.sum::<f64>() / self.slots.len() as f64
            }
        };
        (0..rota.items()).map(of_item).sum()
    }

    /// The slot at which to join, for items that have `waited` so long: the one before which they
    /// would have waited most nearly the same. The item that is most overdue is served within its
    /// longest gap, or else at once, so joining again and again starves nothing.
    pub fn join(&self, waited: impl Fn(usize) -> u64) -> usize {
        let longest_gaps = self.longest_gaps().into_iter().enumerate();
        let served: Vec<_> =
            longest_gaps.filter_map(|(item, gap)| Some((item, waited(item), gap?))).collect();
        let overdue = served.iter().max_by(|a, b| (a.1 * b.2).cmp(&(b.1 * a.2)));
        let Some(&(overdue, its_wait, its_gap)) = overdue.filter(|(_, wait, _)| *wait > 0) else {
            return self.slots.iter().position(Option::is_some).unwrap_or(0);
        };
        let length = self.slots.len();
        // The slots since the item's last service before `phase`, and until its next.
        let around = |item: usize, phase: usize| {
            let slots = &self.services[item];
            let next = slots.partition_point(|&slot| slot < phase);
            let since = phase + length - 1 - slots[(next + slots.len() - 1) % slots.len()];
            (
                (since % length) as u64,
                ((slots[next % slots.len()] + length - phase) % length) as u64,
            )
        };
        let unlikeness = |phase: usize| {
            let misses = served.iter().map(|&(item, wait, _)| wait.abs_diff(around(item, phase).0));
            misses.map(|miss| u128::from(miss).pow(2)).sum::<u128>()
        };
        let in_time =
            |&phase: &usize| around(overdue, phase).1 <= its_gap.saturating_sub(its_wait + 1);
        (0..length).filter(in_time).min_by_key(|&phase| unlikeness(phase)).unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A B A · C
    fn tour() -> Tour {
        Tour::new(vec![Some(0), Some(1), Some(0), None, Some(2)], 3)
    }

    #[test]
    fn waits_that_the_tour_leads_to_join_it_where_it_is() {
        let waits = [[2, 3, 0], [0, 4, 1], [1, 0, 2], [0, 1, 3], [1, 2, 4]];
        assert_eq!(waits.map(|waits| tour().join(|item| waits[item])), [0, 1, 2, 3, 4]);
    }

    #[test]
    fn the_most_overdue_item_is_served_at_once() {
        assert_eq!(tour().join(|item| [0, 90, 100][item]), 4);
    }
}
