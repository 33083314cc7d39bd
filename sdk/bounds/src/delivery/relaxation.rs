//! Lagrangian relaxation of a delivery, tightened by subgradient descent.
//!
//! A job may be served any number of times, but pays a price each time. Radios may interfere, but
//! pay a price for being on air. Each access point then simply takes its most profitable downloads
//! that do not overlap. A valid plan is one such choice, and pays no price more than once. So it is
//! worth no more than those profits plus the sum of the prices, whatever the prices are.
//!
//! At the best prices this equals the linear relaxation. Memory, and the time for one set of
//! prices, grow in proportion to the downloads and the prices.

use std::sync::Arc;

use slotd_sdk::delivery::{Air, Assignment};

use super::demand::Demand;
use super::graph::{DownloadGraph, Edge};
use super::profits::Profits;
use crate::descent::Descent;

/// A job's first price, as a share of its weight.
const FIRST_PRICE_SHARE: f64 = 0.75;

/// A smaller share of a download is flushed to zero, because subnormal numbers are slow.
const NEGLIGIBLE_SHARE: f32 = 1e-6;

/// A download that a [`Relaxation`] still allows.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    /// The index of its [`Demand`] in the list that the relaxation was made from. The field keeps
    /// its released name, and [`demand`](Self::demand) reads it under the present one.
    pub wish: usize,
    /// The download itself.
    pub download: Assignment,
    /// About how much of the download the best fractional plan takes, from 0 to 1.
    pub share: f32,
}

impl Choice {
    /// The index of its [`Demand`] in the list that the relaxation was made from.
    pub fn demand(&self) -> usize {
        self.wish
    }
}

/// An upper bound on a set of plans: those that use only the allowed downloads, and serve every
/// required demand. At first every download is allowed and no demand is required.
///
/// A clone shares the list of downloads, so it can serve as a node of a branch and bound.
#[derive(Clone)]
pub struct Relaxation {
    graph: Arc<DownloadGraph>,
    /// The downloads that are still allowed.
    edges: Vec<Edge>,
    /// For each edge, a running mean of how often the best path has taken it.
    shares: Vec<f32>,
    /// For each demand, whether the plans must serve it.
    required: Vec<bool>,
    /// This holds the demands' prices, followed by those of interference.
    descent: Descent,
    bound: f64,
}

impl Relaxation {
    /// Lists every download of the demands that clashes with nothing on `air`.
    pub fn new(demands: &[Demand], air: &Air) -> Self {
        let (graph, edges) = DownloadGraph::new(demands, air);
        let total_weight = Demand::total_weight(demands);
        let mean_weight = total_weight / demands.len() as f64;
        let demand_prices = demands.iter().map(|demand| {
            let price = FIRST_PRICE_SHARE * demand.weight;
            let scale = FIRST_PRICE_SHARE * (demand.weight * mean_weight).sqrt();
            (price, scale)
        });
        let interference_scale = mean_weight / 4.0;
        let interference_prices =
            std::iter::repeat_n((0.0, interference_scale), graph.interference.price_count());
        Self {
            bound: total_weight,
            shares: vec![0.0; edges.len()],
            required: vec![false; demands.len()],
            descent: Descent::new(demand_prices.chain(interference_prices)),
            graph: Arc::new(graph),
            edges,
        }
    }

    /// A weight that none of the plans goes above. It is −∞ once a required demand has no download.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// A measure of the relaxation's memory, and of the time that one set of prices takes.
    pub fn work(&self) -> usize {
        self.edges.len() + self.graph.node_count + 3 * self.descent.prices().len()
    }

    /// The downloads that are still allowed, sorted by access point and then by end.
    pub fn choices(&self) -> impl Iterator<Item = Choice> {
        self.edges.iter().zip(&self.shares).map(|(edge, &share)| Choice {
            wish: edge.demand as usize,
            download: self.graph.downloads[edge.download as usize],
            share,
        })
    }

    /// Whether the plans must serve the demand at this index.
    pub fn requires(&self, demand: usize) -> bool {
        self.required[demand]
    }

    /// Narrows the plans to those that serve the demand at this index.
    pub fn require(&mut self, demand: usize) {
        self.required[demand] = true;
    }

    /// Narrows the plans to those that use only the downloads that `keep` accepts. It is asked in
    /// the order of [`choices`](Self::choices).
    pub fn retain(&mut self, keep: impl FnMut(Choice) -> bool) {
        let is_kept: Vec<_> = self.choices().map(keep).collect();
        self.retain_edges(&is_kept);
    }

    /// Reduced-cost fixing: drops each download that no plan worth `min_weight` or more can use.
    pub fn retain_worth(&mut self, min_weight: f64) {
        let profits = Profits::new(&self.graph, self.descent.prices());
        let before = profits.best_paths(&self.edges).profit_before;
        let after = profits.best_after(&self.edges);
        // The best path through an edge bounds every plan that uses its download.
        let bound_with = |edge: &Edge| {
            let path_profit =
                before[edge.from_node as usize] + profits.of(edge) + after[edge.to_node as usize];
            profits.refund + path_profit
        };
        let is_kept: Vec<_> =
            self.edges.iter().map(|edge| bound_with(edge) >= min_weight).collect();
        self.retain_edges(&is_kept);
    }

    fn retain_edges(&mut self, is_kept: &[bool]) {
        let mut edges = Vec::new();
        let mut shares = Vec::new();
        let mut has_download = vec![false; self.required.len()];
        for (index, edge) in self.edges.iter().enumerate() {
            if is_kept[index] {
                edges.push(*edge);
                shares.push(self.shares[index]);
                has_download[edge.demand as usize] = true;
            }
        }
        self.edges = edges;
        self.shares = shares;

        let mut servable_weight = 0.0;
        for (demand, weight) in self.graph.weights.iter().enumerate() {
            if has_download[demand] {
                servable_weight += weight;
            } else if self.required[demand] {
                self.bound = f64::NEG_INFINITY;
            }
        }
        self.bound = self.bound.min(servable_weight);
    }

    /// Lowers the bound by trying up to `steps` sets of prices. Before each, `should_continue` is
    /// given the bound so far and may stop the search. `step_size` is as in [`Descent::round`].
    pub fn tighten(
        &mut self,
        step_size: f64,
        steps: usize,
        mut should_continue: impl FnMut(f64) -> bool,
    ) {
        self.descent.round(step_size, steps);
        for _ in 0..steps {
            if !should_continue(self.bound) {
                break;
            }
            self.step();
        }
    }

    fn step(&mut self) {
        let Self { graph, edges, required, .. } = self;
        // A required demand is served exactly once, and an equality's price may be negative.
        let floor =
            |index| if required.get(index) == Some(&true) { f64::NEG_INFINITY } else { 0.0 };
        let mut taken = Vec::new();
        let blend = self.descent.step(floor, |prices, overbooked| {
            let profits = Profits::new(graph, prices);
            let paths = profits.best_paths(edges);
            taken = paths.edges_taken(edges);
            count_overbooking(graph, edges, &taken, overbooked);
            profits.refund + paths.total_profit()
        });
        self.blend_into_shares(&taken, blend);
        self.bound = self.bound.min(self.descent.value());
    }

    fn blend_into_shares(&mut self, taken: &[usize], blend: f32) {
        for share in &mut self.shares {
            *share = if *share > NEGLIGIBLE_SHARE { *share * (1.0 - blend) } else { 0.0 };
        }
        for &edge in taken {
            self.shares[edge] += blend;
        }
    }
}

/// Sets the subgradient: how often the `taken` edges pay each price, less the one time allowed.
fn count_overbooking(
    graph: &DownloadGraph,
    edges: &[Edge],
    taken: &[usize],
    overbooked: &mut [f32],
) {
    overbooked.fill(-1.0);
    let (demands, cliques) = overbooked.split_at_mut(graph.weights.len());
    for &index in taken {
        let edge = &edges[index];
        demands[edge.demand as usize] += 1.0;
        graph.interference.add_load(edge.interference, cliques);
    }
}
