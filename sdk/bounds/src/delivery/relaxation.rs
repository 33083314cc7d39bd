//! The linear relaxation of a delivery, by prices.
//!
//! A job may be served any number of times, but pays a price each time; and radios may interfere,
//! but pay a rent. Each access point then simply takes its most profitable downloads that do not
//! overlap. No plan is worth more than those profits, with each price paid back once.

use std::sync::Arc;

use slotd_sdk::delivery::{Air, Assignment};

use super::Demand;
use super::layout::{Edge, Layout};
use crate::Descent;

/// A download that is still allowed.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    /// Its job's place among the wishes.
    pub wish: usize,
    pub download: Assignment,
    /// About how much of it the best fractional plan takes, from 0 to 1.
    pub share: f32,
}

/// A bound on the plans that keep to some downloads and serve some jobs for sure.
#[derive(Clone)]
pub struct Relaxation {
    layout: Arc<Layout>,
    edges: Vec<Edge>,
    shares: Vec<f32>,
    required: Vec<bool>,
    /// The jobs' prices, then the crowds'.
    descent: Descent,
    bound: f64,
}

impl Relaxation {
    /// Lists every download of the wishes that clashes with nothing on `air`.
    pub fn new(wishes: &[Demand], air: &Air) -> Self {
        let (layout, edges) = Layout::new(wishes, air);
        let usual = super::weight(wishes) / wishes.len() as f64;
        let of_jobs = wishes.iter().map(|it| (0.75 * it.weight, 0.75 * (it.weight * usual).sqrt()));
        let prices =
            of_jobs.chain(std::iter::repeat_n((0.0, usual / 4.0), layout.crowding.prices()));
        Self {
            bound: super::weight(wishes),
            shares: vec![0.0; edges.len()],
            required: vec![false; wishes.len()],
            descent: Descent::new(prices),
            layout: Arc::new(layout),
            edges,
        }
    }

    /// A weight that none of the plans goes above.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// A measure of its memory, and of the time that one set of prices takes.
    pub fn work(&self) -> usize {
        self.edges.len() + self.layout.points + 3 * self.descent.prices().len()
    }

    /// The downloads that are still allowed, by access point and end.
    pub fn choices(&self) -> impl Iterator<Item = Choice> {
        self.edges.iter().zip(&self.shares).map(|(edge, &share)| self.choice(edge, share))
    }

    fn choice(&self, edge: &Edge, share: f32) -> Choice {
        let download = self.layout.downloads[edge.download as usize];
        Choice { wish: edge.wish as usize, download, share }
    }

    /// Whether the plans must serve this wish.
    pub fn requires(&self, wish: usize) -> bool {
        self.required[wish]
    }

    /// Keeps to the plans that serve this wish.
    pub fn require(&mut self, wish: usize) {
        self.required[wish] = true;
    }

    /// Keeps to the plans that use only these downloads.
    pub fn retain(&mut self, keep: impl FnMut(Choice) -> bool) {
        let kept: Vec<_> = self.choices().map(keep).collect();
        self.keep(&kept);
    }

    /// Drops each download that no plan worth `least` or more can use.
    pub fn retain_worth(&mut self, least: f64) {
        let market = Market::new(&self.layout, self.descent.prices());
        let (before, _) = market.profits(&self.edges, self.layout.points);
        let mut after = vec![0.0_f64; self.layout.points];
        // Every edge that leaves a point ends after it, and so has been seen by then.
        let mut settled = self.layout.points - 1;
        for edge in self.edges.iter().rev() {
            while settled > edge.to as usize {
                settled -= 1;
                after[settled] = after[settled].max(after[settled + 1]);
            }
            let from = edge.from as usize;
            after[from] = after[from].max(market.profit(edge) + after[settled]);
        }
        let kept = self.edges.iter().map(|edge| {
            let through =
                before[edge.from as usize] + market.profit(edge) + after[edge.to as usize];
            market.paid_back + through >= least
        });
        let kept: Vec<_> = kept.collect();
        self.keep(&kept);
    }

    fn keep(&mut self, kept: &[bool]) {
        let both = self.edges.iter().zip(&self.shares).zip(kept).filter(|(_, kept)| **kept);
        (self.edges, self.shares) = both.map(|((&edge, &share), _)| (edge, share)).unzip();
        let mut possible = vec![false; self.required.len()];
        self.edges.iter().for_each(|edge| possible[edge.wish as usize] = true);
        if self.required.iter().zip(&possible).any(|(&required, &possible)| required && !possible) {
            self.bound = f64::NEG_INFINITY;
        }
        let weights = self.layout.weights.iter().zip(possible).filter(|(_, possible)| *possible);
        self.bound = self.bound.min(weights.fold(0.0, |sum, (weight, _)| sum + weight));
    }

    /// Tries up to so many sets of prices, for as long as `goes_on` says so of the bound. `stride`
    /// is as in [`Descent::round`].
    pub fn tighten(&mut self, stride: f64, steps: usize, mut goes_on: impl FnMut(f64) -> bool) {
        self.descent.round(stride, steps);
        for _ in 0..steps {
            if !goes_on(self.bound) {
                break;
            }
            self.step();
        }
    }

    fn step(&mut self) {
        let Self { layout, edges, required, .. } = self;
        let floor = |at| if required.get(at) == Some(&true) { f64::NEG_INFINITY } else { 0.0 };
        let mut taken = Vec::new();
        let blend = self.descent.step(floor, |prices, overbooked| {
            let market = Market::new(layout, prices);
            let (profits, last_edges) = market.profits(edges, layout.points);
            overbooked.fill(-1.0);
            let (jobs, crowds) = overbooked.split_at_mut(layout.weights.len());
            let mut last = last_edges[layout.points - 1];
            while let Some(edge) = edges.get(last as usize) {
                jobs[edge.wish as usize] += 1.0;
                for paid in layout.crowding.paid_by(edge) {
                    crowds[paid].iter_mut().for_each(|load| *load += 1.0);
                }
                taken.push(std::mem::replace(&mut last, last_edges[edge.from as usize]));
            }
            market.paid_back + profits[layout.points - 1]
        });
        // Flushed to zero, because subnormal numbers are slow.
        let fade =
            |share: &mut f32| *share = if *share > 1e-6 { *share * (1.0 - blend) } else { 0.0 };
        self.shares.iter_mut().for_each(fade);
        taken.into_iter().for_each(|edge| self.shares[edge as usize] += blend);
        self.bound = self.bound.min(self.descent.value());
    }
}

/// What each download earns at some prices.
struct Market {
    /// Each job's weight, less its price.
    margins: Vec<f64>,
    rents: Vec<f64>,
    paid_back: f64,
}

impl Market {
    fn new(layout: &Layout, prices: &[f64]) -> Self {
        let margins = layout.weights.iter().zip(prices).map(|(weight, price)| weight - price);
        let rents = layout.crowding.rents(&prices[layout.weights.len()..]);
        Self { margins: margins.collect(), rents, paid_back: prices.iter().sum() }
    }

    fn profit(&self, edge: &Edge) -> f64 {
        let [from, to] = edge.rents.map(|place| self.rents[place as usize]);
        self.margins[edge.wish as usize] - (to - from)
    }

    /// For each point, the most that can be earned before it, and the last edge on the way to that.
    fn profits(&self, edges: &[Edge], points: usize) -> (Vec<f64>, Vec<u32>) {
        let (mut profits, mut last_edges) =
            (Vec::with_capacity(points), Vec::with_capacity(points));
        let (mut best, mut last_edge) = (0.0, u32::MAX);
        for (place, edge) in (0..).zip(edges) {
            while profits.len() < edge.to as usize {
                profits.push(best);
                last_edges.push(last_edge);
            }
            let through = profits[edge.from as usize] + self.profit(edge);
            if through > best {
                (best, last_edge) = (through, place);
            }
        }
        profits.resize(points, best);
        last_edges.resize(points, last_edge);
        (profits, last_edges)
    }
}
