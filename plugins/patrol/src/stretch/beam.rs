//! One pass through a stretch, slot by slot.

use std::cmp::Ordering;

use slotd_sdk::best;

use super::{Prospects, Seen, Stretch};

/// How many states are worked through between two looks at the budget.
const STATES_A_STEP: usize = 256;

#[derive(Clone, Copy)]
struct Node {
    saving: f64,
    /// The most that it can come to save.
    promise: f64,
    parent: u32,
    /// The site of its last slot and of its first; the number of sites for an empty one.
    choice: u16,
    first: u16,
    /// Where the camera last looked.
    at: Option<u16>,
}

pub struct Beam<'a> {
    stretch: &'a Stretch<'a>,
    prospects: &'a Prospects,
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
    pub fn new(stretch: &'a Stretch, prospects: &'a Prospects, width: usize, tie: f64) -> Self {
        let root = Node { saving: 0.0, promise: 0.0, parent: 0, choice: 0, first: 0, at: None };
        let (nodes, seen) = (vec![root], vec![0; stretch.sites()]);
        let (trail, best_dropped) = (Vec::new(), f64::NEG_INFINITY);
        Self { stretch, prospects, width, tie, nodes, seen, trail, best_dropped }
    }

    /// The largest promise of a node that there was no room for.
    pub fn best_dropped(&self) -> f64 {
        self.best_dropped
    }

    /// Goes one slot on with the nodes that `may_win`, by their promise and first choice. Returns
    /// whether it got there.
    pub fn advance(
        &mut self,
        may_win: impl Fn(f64, usize) -> bool,
        mut goes_on: impl FnMut() -> bool,
    ) -> bool {
        let mut children = Vec::new();
        for parent in 0..self.nodes.len() {
            if parent % STATES_A_STEP == 0 && !goes_on() {
                return false;
            }
            self.expand(parent, |child| {
                children.extend(may_win(child.promise, child.first.into()).then_some(child));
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
        &self.seen[node * self.stretch.sites()..][..self.stretch.sites()]
    }

    fn expand(&self, parent: usize, mut emit: impl FnMut(Node)) {
        let Self { stretch, prospects, .. } = *self;
        let (node, seen, slot) = (self.nodes[parent], self.seen_by(parent), self.trail.len());
        let earliest = |site: usize| match node.at.map(usize::from) {
            Some(at) => usize::from(seen[at]) + stretch.delays(at)[site] as usize,
            None => stretch.earliest[site],
        };
        let waiting = |site: usize| prospects.site(site, seen[site].into(), slot + 1);
        let sites = 0..stretch.sites();
        let all_waiting: f64 = sites.clone().map(waiting).sum();
        let mut child = |choice: usize, at, saving, rest: f64| {
            let (parent, choice) = (parent as u32, choice as u16);
            let first = if slot == 0 { choice } else { node.first };
            emit(Node { saving, promise: saving + rest, parent, choice, first, at });
        };
        for site in sites.clone().filter(|&site| earliest(site) <= slot) {
            let saving = node.saving + stretch.saving(site, seen[site].into(), slot);
            let of_sites = all_waiting - waiting(site) + prospects.site(site, slot + 1, slot + 1);
            let rest = of_sites + prospects.after(stretch, site, slot + 1);
            child(site, Some(site as u16), saving, rest);
        }
        let (earned, _) = prospects.camera(stretch, sites.map(|site| earliest(site).max(slot + 1)));
        child(stretch.sites(), node.at, node.saving, all_waiting + earned);
    }

    fn narrow(&mut self, nodes: &mut Vec<Node>) {
        if nodes.len() > self.width {
            let likelier = |a: &Node, b: &Node| -> Ordering {
                b.promise.total_cmp(&a.promise).then(a.first.cmp(&b.first))
            };
            let (_, dropped, _) = nodes.select_nth_unstable_by(self.width, likelier);
            self.best_dropped = self.best_dropped.max(dropped.promise);
            nodes.truncate(self.width);
        }
    }

    /// Makes the children the nodes. Of those that saw each site last in the same slots, one will do.
    fn merge(&mut self, children: &[Node]) {
        let (sites, slot) = (self.stretch.sites(), self.trail.len());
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

    /// What the best node saves, and its choices.
    pub fn best(&self) -> Option<(f64, Vec<usize>)> {
        let most = self.nodes.iter().map(|node| node.saving).reduce(f64::max)?;
        let tied = self.nodes.iter().enumerate().filter(|(_, node)| node.saving >= most - self.tie);
        let mut place = best(tied.map(|(place, node)| (place, -f64::from(node.first))))?;
        let saving = self.nodes[place].saving;
        let mut choices = vec![0; self.trail.len()];
        for (choice, layer) in choices.iter_mut().zip(&self.trail).rev() {
            (place, *choice) = (layer[place].0 as usize, layer[place].1.into());
        }
        Some((saving, choices))
    }
}
