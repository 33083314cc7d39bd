//! One pass of the beam search, slot by slot.

use std::cmp::Ordering;

use slotd_sdk::best;

use super::bound::SavingBound;
use super::window::{Seen, Window};

/// How many states are worked through between two checks of the budget.
const STATES_A_STEP: usize = 256;

/// A plan for the slots so far.
#[derive(Clone, Copy)]
struct Node {
    saving: f64,
    /// The most that it can come to save.
    potential: f64,
    parent: u32,
    /// The site of its last slot, and that of its first. An empty slot has the number of sites.
    choice: u16,
    first: u16,
    /// Where the camera last looked.
    at: Option<u16>,
}

pub struct Beam<'a> {
    window: &'a Window<'a>,
    bound: &'a SavingBound,
    width: usize,
    tie: f64,
    nodes: Vec<Node>,
    /// For each node, when it last saw each site.
    seen: Vec<Seen>,
    /// For each slot so far, each node's parent and choice.
    trail: Vec<Vec<(u32, u16)>>,
    best_dropped: f64,
}

impl<'a> Beam<'a> {
    pub fn new(window: &'a Window, bound: &'a SavingBound, width: usize, tie: f64) -> Self {
        let root = Node { saving: 0.0, potential: 0.0, parent: 0, choice: 0, first: 0, at: None };
        Self {
            window,
            bound,
            width,
            tie,
            nodes: vec![root],
            seen: vec![0; window.sites()],
            trail: Vec::new(),
            best_dropped: f64::NEG_INFINITY,
        }
    }

    /// The largest potential of a node that there was no room for.
    pub fn best_dropped(&self) -> f64 {
        self.best_dropped
    }

    /// Goes one slot on with the nodes that `may_win`, judged by their potential and first
    /// choice. Returns whether it got there in time.
    pub fn advance(
        &mut self,
        may_win: impl Fn(f64, usize) -> bool,
        mut has_time: impl FnMut() -> bool,
    ) -> bool {
        let mut children = Vec::new();
        for parent in 0..self.nodes.len() {
            if parent % STATES_A_STEP == 0 && !has_time() {
                return false;
            }
            self.expand(parent, |child| {
                if may_win(child.potential, child.first.into()) {
                    children.push(child);
                }
            });
            if children.len() > 4 * self.width {
                self.narrow(&mut children);
            }
        }
        self.narrow(&mut children);
        self.merge(&children);
        self.trail.push(self.nodes.iter().map(|node| (node.parent, node.choice)).collect());
        true
    }

    fn seen_by(&self, node: usize) -> &[Seen] {
        &self.seen[node * self.window.sites()..][..self.window.sites()]
    }

    /// Emits a child for each site within reach, and one for an empty slot.
    fn expand(&self, parent: usize, mut emit: impl FnMut(Node)) {
        let Self { window, bound, .. } = *self;
        let node = self.nodes[parent];
        let seen = self.seen_by(parent);
        let slot = self.trail.len();
        let earliest = |site: usize| match node.at.map(usize::from) {
            Some(at) => usize::from(seen[at]) + window.delays(at)[site] as usize,
            None => window.earliest[site],
        };
        let waiting = |site: usize| bound.site_gain(site, seen[site].into(), slot + 1);
        let sites = 0..window.sites();
        let all_waiting: f64 = sites.clone().map(waiting).sum();
        let mut child = |choice: usize, at, saving, rest: f64| {
            let choice = choice as u16;
            let first = if slot == 0 { choice } else { node.first };
            emit(Node {
                saving,
                potential: saving + rest,
                parent: parent as u32,
                choice,
                first,
                at,
            });
        };
        for site in sites.clone().filter(|&site| earliest(site) <= slot) {
            let saving = node.saving + window.saving(site, seen[site].into(), slot);
            let of_sites = all_waiting - waiting(site) + bound.site_gain(site, slot + 1, slot + 1);
            let rest = of_sites + bound.camera_gain_after(window, site, slot + 1);
            child(site, Some(site as u16), saving, rest);
        }
        let (earned, _) = bound.camera_gain(window, sites.map(|site| earliest(site).max(slot + 1)));
        child(window.sites(), node.at, node.saving, all_waiting + earned);
    }

    /// Keeps only the `width` nodes with the most potential.
    fn narrow(&mut self, nodes: &mut Vec<Node>) {
        if nodes.len() > self.width {
            let likelier = |a: &Node, b: &Node| -> Ordering {
                b.potential.total_cmp(&a.potential).then(a.first.cmp(&b.first))
            };
            let (_, dropped, _) = nodes.select_nth_unstable_by(self.width, likelier);
            self.best_dropped = self.best_dropped.max(dropped.potential);
            nodes.truncate(self.width);
        }
    }

    /// Makes the children the nodes. Of those that saw each site last in the same slots, one will do.
    fn merge(&mut self, children: &[Node]) {
        let sites = self.window.sites();
        let slot = self.trail.len();
        let mut seen = Vec::with_capacity(children.len() * sites);
        for child in children {
            let start = seen.len();
            seen.extend_from_slice(self.seen_by(child.parent as usize));
            if let Some(looked) = seen.get_mut(start + usize::from(child.choice)) {
                *looked = slot as Seen + 1;
            }
        }
        let seen_by = |child: usize| &seen[child * sites..][..sites];
        let mut order: Vec<_> = (0..children.len()).collect();
        order.sort_unstable_by_key(|&child| (seen_by(child), children[child].first));
        self.nodes.clear();
        self.seen.clear();
        for alike in order.chunk_by(|&a, &b| seen_by(a) == seen_by(b)) {
            let alike_nodes = alike.iter().map(|&child| children[child]);
            let kept =
                alike_nodes.reduce(|a, b| if b.saving > a.saving + self.tie { b } else { a });
            self.nodes.extend(kept);
            self.seen.extend_from_slice(seen_by(alike[0]));
        }
    }

    /// Returns what the best node saves, and its choices.
    pub fn best(&self) -> Option<(f64, Vec<usize>)> {
        let most = self.nodes.iter().map(|node| node.saving).reduce(f64::max)?;
        let tied = self.nodes.iter().enumerate().filter(|(_, node)| node.saving >= most - self.tie);
        let mut position = best(tied.map(|(position, node)| (position, -f64::from(node.first))))?;
        let saving = self.nodes[position].saving;
        let mut choices = vec![0; self.trail.len()];
        for (choice, layer) in choices.iter_mut().zip(&self.trail).rev() {
            let (parent, chosen) = layer[position];
            *choice = chosen.into();
            position = parent as usize;
        }
        Some((saving, choices))
    }
}
