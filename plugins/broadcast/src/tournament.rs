//! The largest of many scores that each rise in a straight line: a kinetic tournament.
//!
//! Each node of a binary tree remembers its subtree's winner and the first slot in which that
//! could change, so a slot replays only the matches that have come due.

use slotd_sdk::{Slot, above};

/// The score `base + (1 + slots since)·weight`.
#[derive(Clone, Copy)]
pub struct Line {
    pub weight: f64,
    pub since: Slot,
    pub base: f64,
}

impl Line {
    fn at(self, slot: Slot) -> f64 {
        self.base + (1 + slot.since(self.since)) as f64 * self.weight
    }
}

#[derive(Clone, Copy)]
struct Node {
    winner: Option<Line>,
    replay_at: Slot,
}

pub struct Tournament {
    /// The root is node 1, node n has the children 2n and 2n + 1, and the second half are leaves.
    nodes: Vec<Node>,
}

impl Tournament {
    /// An entrant without a line does not play until it is [`set`](Self::set).
    pub fn new(lines: Vec<Option<Line>>) -> Self {
        let leaves = lines.len().next_power_of_two();
        let mut nodes = vec![Node { winner: None, replay_at: Slot(0) }; leaves];
        nodes.extend(lines.into_iter().map(|winner| Node { winner, replay_at: Slot::NEVER }));
        nodes.resize(2 * leaves, Node { winner: None, replay_at: Slot::NEVER });
        Self { nodes }
    }

    pub fn set(&mut self, entrant: usize, line: Line) {
        self.replace(entrant, Some(line));
    }

    /// Gives an entrant a new line or takes it out, and returns the line that it had.
    pub fn replace(&mut self, entrant: usize, line: Option<Line>) -> Option<Line> {
        let mut node = self.leaves() + entrant;
        let old = std::mem::replace(&mut self.nodes[node].winner, line);
        // Every match on its way to the root must be played again.
        while node > 1 {
            node /= 2;
            self.nodes[node].replay_at = Slot(0);
        }
        old
    }

    pub fn contains(&self, entrant: usize) -> bool {
        self.nodes[self.leaves() + entrant].winner.is_some()
    }

    pub fn score(&self, entrant: usize, slot: Slot) -> f64 {
        self.nodes[self.leaves() + entrant].winner.map_or(f64::NEG_INFINITY, |line| line.at(slot))
    }

    /// Returns the first entrant that ties with the largest score. `slot` must never fall.
    pub fn leader(&mut self, slot: Slot) -> Option<usize> {
        self.replay(1, slot);
        let top = self.nodes[1].winner?.at(slot);
        let mut node = 1;
        while node < self.leaves() {
            let left = self.nodes[2 * node].winner;
            node = 2 * node + usize::from(left.is_none_or(|line| above(top, line.at(slot))));
        }
        Some(node - self.leaves())
    }

    fn leaves(&self) -> usize {
        self.nodes.len() / 2
    }

    fn replay(&mut self, node: usize, slot: Slot) {
        if self.nodes[node].replay_at > slot {
            return;
        }
        self.replay(2 * node, slot);
        self.replay(2 * node + 1, slot);
        let left = self.nodes[2 * node];
        let right = self.nodes[2 * node + 1];
        let mut replay_at = left.replay_at.min(right.replay_at);
        let winner = match (left.winner, right.winner) {
            (Some(a), Some(b)) => {
                let (winner, loser) = if a.at(slot) >= b.at(slot) { (a, b) } else { (b, a) };
                if loser.weight > winner.weight {
                    // The loser catches up after this many slots.
                    let ahead = (winner.at(slot) - loser.at(slot)) / (loser.weight - winner.weight);
                    replay_at = replay_at.min(slot + (ahead as u64).max(1));
                }
                Some(winner)
            }
            (a, b) => a.or(b),
        };
        self.nodes[node] = Node { winner, replay_at };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_leader_is_the_one_that_a_full_scan_finds() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            // Few distinct weights, in thirds, make many ties that rounding blurs.
            let line = |random: &mut fastrand::Rng, since| Line {
                weight: f64::from(random.u8(1..12)) / 3.0,
                since,
                base: -f64::from(random.u8(..3) / 2 * random.u8(..40)),
            };
            let mut lines: Vec<_> = (0..random.usize(1..40))
                .map(|_| (random.u8(..5) > 0).then(|| line(&mut random, Slot(0))))
                .collect();
            let mut tournament = Tournament::new(lines.clone());
            for slot in (0..300).map(Slot) {
                let playing = lines.iter().enumerate();
                let scanned = slotd_sdk::best(
                    playing.filter_map(|(entrant, line)| Some((entrant, (*line)?.at(slot)))),
                );
                assert_eq!(tournament.leader(slot), scanned, "seed {seed}, slot {slot}");
                let entrant =
                    scanned.filter(|_| random.bool()).unwrap_or(random.usize(..lines.len()));
                let restarted = line(&mut random, slot + 1);
                lines[entrant] = Some(restarted);
                tournament.set(entrant, restarted);
            }
        }
    }
}
