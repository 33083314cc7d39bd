//! The prices that stand in for interference in the relaxation.
//!
//! At most one radio of a clique is on air at a time. Two downloads overlap only if one is on air
//! when the other starts, so it is enough to ask this at each *moment* at which a download can
//! start. Each clique has a price at each moment, and a download pays those of its radio's cliques
//! at the moments that it covers. Prefix sums make that one subtraction.

use std::ops::Range;

use rustc_hash::FxHashMap;
use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, Assignment};

use super::cliques::{self, Radio};
use super::demand::Demand;

/// Interference that would need more prices and prefix sums than this is left out, which loosens
/// the bound but keeps it true.
const MAX_TABLE_CELLS: usize = 1_000_000;

/// Says which interference prices there are, and which of them a download pays. The default has
/// none.
///
/// The prices are laid out by clique and then by moment. Their prefix sums are laid out by radio
/// and then by moment, with a leading 0 for each radio.
#[derive(Default)]
pub(super) struct InterferenceTable {
    moments: Vec<Slot>,
    /// The index of each radio that can interfere.
    radio_indices: FxHashMap<Radio, usize>,
    cliques_of_radio: Vec<Vec<usize>>,
    radios_of_clique: Vec<Vec<usize>>,
}

/// The indices of the two prefix sums whose difference a download pays. Both are 0 for a download
/// that cannot interfere.
#[derive(Clone, Copy, Default)]
pub(super) struct PriceSpan {
    pub start: u32,
    pub end: u32,
}

impl InterferenceTable {
    /// Returns `None` if there is no interference to price, or if it has to be left out.
    pub fn new(demands: &[Demand], air: &Air, downloads: &[Assignment]) -> Option<Self> {
        // Where a clash depends on the client, a valid plan may have two radios of a clique on air.
        if !air.rivals_always_clash() {
            return None;
        }
        let mut radios = cliques::radios_used(demands);
        radios.retain(|radio| air.rivals(radio.ap, radio.mode).next().is_some());
        let radio_indices: FxHashMap<_, _> = radios.iter().copied().zip(0..).collect();

        let mut moments: Vec<_> = downloads
            .iter()
            .filter(|download| radio_indices.contains_key(&radio_of(download)))
            .map(|download| download.start)
            .collect();
        moments.sort_unstable();
        moments.dedup();

        let max_cliques = MAX_TABLE_CELLS.checked_div(moments.len())?.checked_sub(radios.len())?;
        let mut cliques_of_radio = vec![Vec::new(); radios.len()];
        let mut radios_of_clique = Vec::new();
        for (clique, members) in cliques::cover(air, &radios, max_cliques)?.iter().enumerate() {
            let members: Vec<usize> = members.iter().map(|radio| radio_indices[radio]).collect();
            for &radio in &members {
                cliques_of_radio[radio].push(clique);
            }
            radios_of_clique.push(members);
        }
        Some(Self { moments, radio_indices, cliques_of_radio, radios_of_clique })
    }

    pub fn price_count(&self) -> usize {
        self.radios_of_clique.len() * self.moments.len()
    }

    fn sums_per_radio(&self) -> usize {
        self.moments.len() + 1
    }

    pub fn span_of(&self, download: &Assignment) -> PriceSpan {
        let Some(radio) = self.radio_indices.get(&radio_of(download)) else {
            return PriceSpan::default();
        };
        let sum_before = |slot: Slot| {
            let earlier_moments = self.moments.partition_point(|&moment| moment < slot);
            (radio * self.sums_per_radio() + earlier_moments) as u32
        };
        PriceSpan { start: sum_before(download.start), end: sum_before(download.end) }
    }

    /// For each radio and moment, the sum of its cliques' prices at all earlier moments.
    pub fn prefix_sums(&self, prices: &[f64]) -> Vec<f64> {
        let width = self.sums_per_radio();
        let moments = self.moments.len();
        // Even without radios there is a sum at index 0, which the default span refers to.
        let mut sums = vec![0.0; self.radio_indices.len().max(1) * width];
        for (clique, radios) in self.radios_of_clique.iter().enumerate() {
            for (moment, &price) in prices[clique * moments..][..moments].iter().enumerate() {
                if price > 0.0 {
                    for radio in radios {
                        sums[radio * width + moment + 1] += price;
                    }
                }
            }
        }
        for sums_of_radio in sums.chunks_mut(width) {
            let mut total = 0.0;
            for sum in sums_of_radio {
                total += *sum;
                *sum = total;
            }
        }
        sums
    }

    /// Adds 1 to the load of each clique and moment whose price the span pays. The `loads` are laid
    /// out as the prices are.
    pub fn add_load(&self, span: PriceSpan, loads: &mut [f32]) {
        if span.start >= span.end {
            return;
        }
        let radio = span.start as usize / self.sums_per_radio();
        for clique in &self.cliques_of_radio[radio] {
            let loads_of_clique = &mut loads[clique * self.moments.len()..];
            for load in &mut loads_of_clique[self.moments_of(span)] {
                *load += 1.0;
            }
        }
    }

    fn moments_of(&self, span: PriceSpan) -> Range<usize> {
        let first = span.start as usize % self.sums_per_radio();
        first..first + (span.end - span.start) as usize
    }
}

fn radio_of(download: &Assignment) -> Radio {
    Radio { ap: download.ap, mode: download.mode }
}
