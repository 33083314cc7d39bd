//! The relaxation's subproblem: weighted interval scheduling on every access point, solved as one
//! longest path by dynamic programming. It takes one pass over the edges.

use super::graph::{DownloadGraph, Edge};

/// This stands for the last edge of a path that has none. No edge has this index.
const NO_EDGE: u32 = u32::MAX;

/// What each download earns at one set of prices.
pub(super) struct Profits {
    /// Each demand's weight, less its price.
    margins: Vec<f64>,
    /// The prefix sums of the interference prices.
    interference_sums: Vec<f64>,
    node_count: usize,
    /// The sum of all prices. A valid plan pays each at most once, so the bound refunds them all.
    pub refund: f64,
}

/// The most profitable paths from the first node to each node.
pub(super) struct BestPaths {
    /// For each node, the profit of its path.
    pub profit_before: Vec<f64>,
    /// For each node, the index of the last edge of its path.
    last_edges: Vec<u32>,
}

impl Profits {
    /// The `prices` are those of the demands, followed by those of interference.
    pub fn new(graph: &DownloadGraph, prices: &[f64]) -> Self {
        let (demand_prices, interference_prices) = prices.split_at(graph.weights.len());
        let margins = graph.weights.iter().zip(demand_prices).map(|(weight, price)| weight - price);
        Self {
            margins: margins.collect(),
            interference_sums: graph.interference.prefix_sums(interference_prices),
            node_count: graph.node_count,
            refund: prices.iter().sum(),
        }
    }

    pub fn of(&self, edge: &Edge) -> f64 {
        let sum_at_start = self.interference_sums[edge.interference.start as usize];
        let sum_at_end = self.interference_sums[edge.interference.end as usize];
        self.margins[edge.demand as usize] - (sum_at_end - sum_at_start)
    }

    /// Finds the best path to each node. The `edges` must be sorted by the node that they lead to.
    pub fn best_paths(&self, edges: &[Edge]) -> BestPaths {
        let mut profit_before = Vec::with_capacity(self.node_count);
        let mut last_edges = Vec::with_capacity(self.node_count);
        let mut best_profit = 0.0;
        let mut best_edge = NO_EDGE;
        for (index, edge) in (0..).zip(edges) {
            // No edge that is left leads to a node before this edge's end, so those are final.
            while profit_before.len() < edge.to_node as usize {
                profit_before.push(best_profit);
                last_edges.push(best_edge);
            }
            let profit = profit_before[edge.from_node as usize] + self.of(edge);
            if profit > best_profit {
                best_profit = profit;
                best_edge = index;
            }
        }
        profit_before.resize(self.node_count, best_profit);
        last_edges.resize(self.node_count, best_edge);
        BestPaths { profit_before, last_edges }
    }

    /// For each node at which an edge ends, the most that can be earned after it.
    pub fn best_after(&self, edges: &[Edge]) -> Vec<f64> {
        let mut profit_after = vec![0.0_f64; self.node_count];
        let mut first_final = self.node_count - 1;
        for edge in edges.iter().rev() {
            // Every edge that leaves a node ends after it, and so has been seen by then.
            while first_final > edge.to_node as usize {
                first_final -= 1;
                profit_after[first_final] =
                    profit_after[first_final].max(profit_after[first_final + 1]);
            }
            let from = edge.from_node as usize;
            profit_after[from] = profit_after[from].max(self.of(edge) + profit_after[first_final]);
        }
        profit_after
    }
}

impl BestPaths {
    /// The profit of the best path through the whole graph.
    pub fn total_profit(&self) -> f64 {
        self.profit_before[self.profit_before.len() - 1]
    }

    /// The indices of that path's edges, from its last to its first.
    pub fn edges_taken(&self, edges: &[Edge]) -> Vec<usize> {
        let mut taken = Vec::new();
        let mut index = self.last_edges[self.last_edges.len() - 1];
        while index != NO_EDGE {
            taken.push(index as usize);
            index = self.last_edges[edges[index as usize].from_node as usize];
        }
        taken
    }
}
