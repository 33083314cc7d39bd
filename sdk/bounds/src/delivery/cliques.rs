//! A greedy clique cover of the interference graph.
//!
//! Two radios are joined in that graph if they cannot be on air together. A *clique* is a set of
//! radios that are all joined, so at most one of them is on air at a time. One constraint for each
//! clique is both smaller and tighter than one for each pair.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use slotd_sdk::delivery::{Air, ApIx, ModeIx};

use super::demand::Demand;

/// An access point in one mode.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Radio {
    pub ap: ApIx,
    pub mode: ModeIx,
}

/// The radios that the demands' windows use, sorted and each once.
pub(super) fn radios_used(demands: &[Demand]) -> Vec<Radio> {
    let windows = demands.iter().flat_map(|demand| &demand.windows);
    let mut radios: Vec<_> =
        windows.map(|window| Radio { ap: window.ap, mode: window.mode }).collect();
    radios.sort_unstable();
    radios.dedup();
    radios
}

/// Cliques such that every two of the `radios` that interfere across access points share one.
/// Returns `None` if that takes more than `max_cliques`.
pub(super) fn cover(air: &Air, radios: &[Radio], max_cliques: usize) -> Option<Vec<Vec<Radio>>> {
    let graph = InterferenceGraph::new(air, radios);
    // Whatever clashes with a quiet mode also clashes with the louder ones, so a clique that starts
    // from a quiet pair can take in their louder modes and cover those pairs too.
    let mut quiet_first: Vec<_> = (0..radios.len()).collect();
    quiet_first.sort_by_key(|&radio| graph.loudness_rank(radio));

    let mut cliques = Vec::new();
    let mut covered_pairs = FxHashSet::default();
    for first in quiet_first {
        let mut rivals = graph.rivals[first].clone();
        rivals.sort_by_key(|&radio| graph.loudness_rank(radio));
        for second in rivals {
            if covered_pairs.contains(&(first, second)) {
                continue;
            }
            let clique = graph.grow_clique(first, second);
            for &member in &clique {
                covered_pairs.extend(clique.iter().map(|&other| (member, other)));
            }
            cliques.push(clique.into_iter().map(|member| radios[member]).collect());
            if cliques.len() > max_cliques {
                return None;
            }
        }
    }
    Some(cliques)
}

/// Which radios clash. It names each radio by its index in `radios`.
struct InterferenceGraph<'a> {
    radios: &'a [Radio],
    /// For each radio, those on other access points that it interferes with, sorted.
    rivals: Vec<Vec<usize>>,
}

impl<'a> InterferenceGraph<'a> {
    fn new(air: &Air, radios: &'a [Radio]) -> Self {
        let indices: FxHashMap<Radio, usize> = radios.iter().copied().zip(0..).collect();
        let rivals_of = |radio: &Radio| {
            let mut rivals: Vec<_> = air
                .rivals(radio.ap, radio.mode)
                .filter_map(|(ap, mode)| indices.get(&Radio { ap, mode }).copied())
                .collect();
            rivals.sort_unstable();
            rivals
        };
        Self { radios, rivals: radios.iter().map(rivals_of).collect() }
    }

    /// A sort key that puts radios with fewer rivals first, and breaks ties by index.
    fn loudness_rank(&self, radio: usize) -> impl Ord + use<> {
        (self.rivals[radio].len(), radio)
    }

    fn clash(&self, radio: usize, other: usize) -> bool {
        self.radios[radio].ap == self.radios[other].ap
            || self.rivals[radio].binary_search(&other).is_ok()
    }

    /// Starts from two rivals and adds each radio that clashes with all so far, the loudest first.
    fn grow_clique(&self, first: usize, second: usize) -> Vec<usize> {
        let mut candidates = [&self.rivals[first][..], &self.rivals[second]].concat();
        candidates.sort_by_key(|&radio| Reverse(self.loudness_rank(radio)));
        let mut clique = vec![first, second];
        for candidate in candidates {
            if clique.iter().all(|&member| member != candidate && self.clash(member, candidate)) {
                clique.push(candidate);
            }
        }
        clique
    }
}
