//! Every download as an edge of an acyclic graph, laid out for the relaxation's inner loop.
//!
//! The timelines of all access points are laid end to end. Node 0 is the start of that line, and
//! each further node is a slot at which some download ends. A download is an edge from the last
//! node at or before its start to the node at its end, and one may also step from any node to the
//! next for free. So a single path gives every access point a schedule without overlaps.

use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, ApIx, Assignment};

use super::demand::Demand;
use super::interference::{InterferenceTable, PriceSpan};

/// One download, with only what the inner loop reads.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// The index of the demand that it serves.
    pub demand: u32,
    pub from_node: u32,
    pub to_node: u32,
    pub interference: PriceSpan,
    /// Its index in [`DownloadGraph::downloads`].
    pub download: u32,
}

/// The part of the graph that never changes, which the clones of a relaxation share. Each clone
/// keeps its own list of the edges that it still allows.
pub(super) struct DownloadGraph {
    /// The weight of each demand.
    pub weights: Vec<f64>,
    pub downloads: Vec<Assignment>,
    pub node_count: usize,
    pub interference: InterferenceTable,
}

/// A slot on the line of all timelines. Points sort in the order of that line.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Point {
    ap: ApIx,
    slot: Slot,
}

impl Point {
    fn start_of(download: &Assignment) -> Self {
        Self { ap: download.ap, slot: download.start }
    }

    fn end_of(download: &Assignment) -> Self {
        Self { ap: download.ap, slot: download.end }
    }
}

impl DownloadGraph {
    /// Builds the graph of the downloads that clash with nothing on `air`. Returns it with its
    /// edges, which are sorted by the node that they lead to.
    pub fn new(demands: &[Demand], air: &Air) -> (Self, Vec<Edge>) {
        let mut listed = Vec::new();
        for (index, demand) in (0_u32..).zip(demands) {
            let free =
                demand.downloads().filter(|&download| air.clashes(download).next().is_none());
            listed.extend(free.map(|download| (index, download)));
        }
        listed.sort_by_key(|(_, download)| Point::end_of(download));
        let (demand_indices, downloads): (Vec<_>, Vec<_>) = listed.into_iter().unzip();

        let mut ends: Vec<_> = downloads.iter().map(Point::end_of).collect();
        ends.dedup();
        let node_at = |point: Point| ends.partition_point(|&end| end <= point) as u32;
        let interference = InterferenceTable::new(demands, air, &downloads).unwrap_or_default();

        let mut edges = Vec::with_capacity(downloads.len());
        for (index, download) in downloads.iter().enumerate() {
            edges.push(Edge {
                demand: demand_indices[index],
                from_node: node_at(Point::start_of(download)),
                to_node: node_at(Point::end_of(download)),
                interference: interference.span_of(download),
                download: index as u32,
            });
        }
        let weights = demands.iter().map(|demand| demand.weight).collect();
        (Self { weights, downloads, node_count: ends.len() + 1, interference }, edges)
    }
}
