//! Downloads laid out for the relaxation's inner loop.

use std::ops::Range;

use rustc_hash::FxHashMap;
use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, ApIx, Assignment};

use super::Demand;
use super::radios::{self, Radio};

/// Interference that would need more prices and rents than this is left out, which loosens the
/// bound but keeps it true.
const MOST_CELLS: usize = 1_000_000;

/// One download. All access points' timelines are laid end to end, and it leads from one point on
/// that line to a later one, so that a schedule for each is a single path.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub wish: u32,
    pub from: u32,
    pub to: u32,
    /// Where its start and its end lie among the rents.
    pub rents: [u32; 2],
    /// Its place in [`Layout::downloads`].
    pub download: u32,
}

pub(super) struct Layout {
    pub weights: Vec<f64>,
    pub downloads: Vec<Assignment>,
    pub points: usize,
    pub crowding: Crowding,
}

impl Layout {
    /// Lists each download that clashes with nothing on `air`, with the edges in order of their end.
    pub fn new(wishes: &[Demand], air: &Air) -> (Self, Vec<Edge>) {
        let mut listed = Vec::new();
        for (place, Demand { job, windows, .. }) in (0..).zip(wishes) {
            for window in windows {
                let starts = (0..radios::starts(window)).map(|later| window.release + later);
                let downloads = starts.map(|start| window.at(*job, start));
                let free = downloads.filter(|&download| air.clashes(download).next().is_none());
                listed.extend(free.map(|download| (place, download)));
            }
        }
        listed.sort_by_key(|(_, download)| (download.ap, download.end));
        let (owners, downloads): (Vec<u32>, Vec<_>) = listed.into_iter().unzip();

        // A download needs only to know which others end before it starts.
        let mut ends: Vec<(ApIx, Slot)> = downloads.iter().map(|it| (it.ap, it.end)).collect();
        ends.dedup();
        let point = |ap, slot| ends.partition_point(|&end| end <= (ap, slot)) as u32;
        let crowding = Crowding::new(wishes, air, &downloads).unwrap_or_default();
        let edges = (0..).zip(&downloads).zip(owners).map(|((download, it), wish)| {
            let (from, to) = (point(it.ap, it.start), point(it.ap, it.end));
            Edge { wish, from, to, rents: crowding.rents_of(it), download }
        });
        let (edges, weights) = (edges.collect(), wishes.iter().map(|it| it.weight).collect());
        (Self { weights, points: ends.len() + 1, downloads, crowding }, edges)
    }
}

/// Interference, as a price for each crowd of radios at each moment at which a download starts.
///
/// A radio that is in a crowd has a lane of rents: the running total of its crowds' prices.
#[derive(Default)]
pub(super) struct Crowding {
    moments: Vec<Slot>,
    lanes: FxHashMap<Radio, usize>,
    /// For each lane, its crowds.
    memberships: Vec<Vec<usize>>,
    /// For each crowd, its lanes.
    crowds: Vec<Vec<usize>>,
}

impl Crowding {
    fn new(wishes: &[Demand], air: &Air, downloads: &[Assignment]) -> Option<Self> {
        if !air.rivals_always_clash() {
            return None;
        }
        let mut radios = radios::used(wishes.iter().flat_map(|wish| &wish.windows));
        radios.retain(|&(ap, mode)| air.rivals(ap, mode).next().is_some());
        let lanes: FxHashMap<_, _> = radios.iter().copied().zip(0..).collect();
        let loud = downloads.iter().filter(|it| lanes.contains_key(&(it.ap, it.mode)));
        let mut moments: Vec<_> = loud.map(|download| download.start).collect();
        moments.sort_unstable();
        moments.dedup();

        let most = MOST_CELLS.checked_div(moments.len())?.checked_sub(lanes.len())?;
        let lanes_of = |crowd: Vec<Radio>| Vec::from_iter(crowd.iter().map(|radio| lanes[radio]));
        let crowds: Vec<_> =
            radios::crowds(air, &radios, most)?.into_iter().map(lanes_of).collect();
        let mut memberships = vec![Vec::new(); lanes.len()];
        for (crowd, members) in crowds.iter().enumerate() {
            members.iter().for_each(|&lane| memberships[lane].push(crowd));
        }
        Some(Self { moments, lanes, memberships, crowds })
    }

    pub fn prices(&self) -> usize {
        self.crowds.len() * self.moments.len()
    }

    fn rents_of(&self, download: &Assignment) -> [u32; 2] {
        let Some(lane) = self.lanes.get(&(download.ap, download.mode)) else { return [0; 2] };
        let moment = |slot| self.moments.partition_point(|&moment| moment < slot);
        [download.start, download.end].map(|slot| (lane * self.width() + moment(slot)) as u32)
    }

    fn width(&self) -> usize {
        self.moments.len() + 1
    }

    pub fn rents(&self, prices: &[f64]) -> Vec<f64> {
        let (width, moments) = (self.width(), self.moments.len());
        let mut rents = vec![0.0; self.lanes.len().max(1) * width];
        for (crowd, lanes) in self.crowds.iter().enumerate() {
            let priced = prices[crowd * moments..][..moments].iter().enumerate();
            for (moment, price) in priced.filter(|&(_, &price)| price > 0.0) {
                lanes.iter().for_each(|lane| rents[lane * width + moment + 1] += price);
            }
        }
        for lane in rents.chunks_mut(width) {
            (1..width).for_each(|moment| lane[moment] += lane[moment - 1]);
        }
        rents
    }

    /// The prices that an edge pays.
    pub fn paid_by(&self, edge: &Edge) -> impl Iterator<Item = Range<usize>> {
        let [from, to] = edge.rents.map(|place| place as usize);
        let (lane, first) = (from / self.width(), from % self.width());
        let crowds = self.memberships.get(lane).filter(|_| from < to).into_iter().flatten();
        crowds
            .map(move |crowd| crowd * self.moments.len() + first)
            .map(move |at| at..at + to - from)
    }
}
