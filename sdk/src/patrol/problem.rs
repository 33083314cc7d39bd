//! The sites, and the cameras that watch them.

use serde::{Deserialize, Serialize};

use crate::units::index;
use crate::{CycleLengths, Feature, Rows, Slot, Span};

index! {
    /// A site's index in [`Problem::sites`].
    SiteIx
}

index! {
    /// A camera's index in [`Problem::cameras`].
    CameraIx
}

/// A whole plan: one row of slots for each camera.
pub type Plan = Rows<SiteIx>;

/// The sites to watch, and the cameras that watch them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// The length of the plan, in which a site may go unseen. Without it a plan repeats for
    /// ever and must come back to every site that [needs visits](Site::needs_visits).
    pub horizon: Option<u64>,
    /// The sites. Where a strategy has a tie, the first one wins.
    pub sites: Vec<Site>,
    /// The cameras, of which there is at least one.
    pub cameras: Vec<Camera>,
    /// The host's way to keep every `max_gap`, if any site has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rounds: Option<Rounds>,
}

impl Problem {
    /// A problem without a horizon.
    pub fn new(sites: Vec<Site>, cameras: Vec<Camera>) -> Self {
        Self { horizon: None, sites, cameras, rounds: None }
    }

    /// The index of each camera, in order.
    pub fn camera_indices(&self) -> impl Iterator<Item = CameraIx> + Clone + use<> {
        (0..self.cameras.len()).map(CameraIx)
    }

    /// Whether any camera has a blackout or a pin.
    pub fn has_spans(&self) -> bool {
        self.cameras.iter().any(|camera| camera.spans().next().is_some())
    }

    /// The cycle lengths that suit the blackouts and pins.
    pub fn lengths(&self) -> CycleLengths {
        CycleLengths::of(self.cameras.iter().flat_map(Camera::spans))
    }

    /// The index of each site, in order.
    pub fn site_indices(&self) -> impl Iterator<Item = SiteIx> + Clone + use<> {
        (0..self.sites.len()).map(SiteIx)
    }

    /// The features that a strategy needs for this problem.
    pub(super) fn features(&self) -> Vec<Feature> {
        let cameras = &self.cameras;
        Feature::used([
            (Feature::CAMERAS, cameras.len() > 1),
            (Feature::SEES, cameras.iter().any(|camera| camera.sees.is_some())),
            (Feature::MOVE_COSTS, cameras.iter().any(|camera| camera.move_costs.is_some())),
            (Feature::MAX_GAP, self.sites.iter().any(|site| site.max_gap.is_some())),
            (Feature::BLACKOUTS, cameras.iter().any(|camera| !camera.blackouts.is_empty())),
            (Feature::PINS, cameras.iter().any(|camera| !camera.pins.is_empty())),
        ])
    }
}

/// Cycles of looks that keep every `max_gap` and come back to every site that needs visits.
///
/// The host finds them before it accepts a problem, as proof that the gaps can be kept.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rounds {
    /// For each camera, the sites of its round in order. No two cameras share a site.
    pub looks: Vec<Vec<SiteIx>>,
    /// For each site, its `max_gap` less the time that blackouts and pins may take. It is longer
    /// where the host has found no way to keep it, and absent where a pin keeps it.
    pub gaps: Vec<Option<u64>>,
}

impl Rounds {
    /// Rounds with these looks for each camera, and these gaps for each site.
    pub fn new(looks: Vec<Vec<SiteIx>>, gaps: Vec<Option<u64>>) -> Self {
        Self { looks, gaps }
    }
}

/// A spot that the cameras must watch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Site {
    /// Its name.
    pub id: String,
    /// a: the cost of each slot in which no camera looks at it.
    pub fixed_cost: f64,
    /// b: the further cost of such a slot, for each slot since the last look.
    pub staleness_cost: f64,
    /// The longest allowed distance between two looks.
    pub max_gap: Option<u64>,
}

impl Site {
    /// A site with no `max_gap`.
    pub fn new(id: impl Into<String>, fixed_cost: f64, staleness_cost: f64) -> Self {
        Self { id: id.into(), fixed_cost, staleness_cost, max_gap: None }
    }

    /// The cost of the unwatched slots between two looks that are `gap` slots apart.
    pub fn gap_cost(&self, gap: u64) -> f64 {
        let unwatched = gap.saturating_sub(1) as f64;
        unwatched * (self.fixed_cost + self.staleness_cost * gap as f64 / 2.0)
    }

    /// Whether an endless plan must keep coming back to it.
    pub fn needs_visits(&self) -> bool {
        self.staleness_cost > 0.0 || self.max_gap.is_some()
    }
}

/// A camera, with matrices in the order of the sites.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Camera {
    /// Its name.
    pub id: String,
    /// `delays[i][j]`: the empty slots needed between a look at site i and a look at site j.
    pub delays: Vec<Vec<u64>>,
    /// `move_costs[i][j]`: the cost of that move.
    pub move_costs: Option<Vec<Vec<f64>>>,
    /// The sites that it can see, in order; all of them when absent.
    pub sees: Option<Vec<SiteIx>>,
    /// The slots in which it neither looks nor moves.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub blackouts: Vec<Span>,
    /// The slots in which an operator has fixed it on a site.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pins: Vec<(SiteIx, Span)>,
}

impl Camera {
    /// A camera that sees every site and moves at no cost.
    pub fn new(id: impl Into<String>, delays: Vec<Vec<u64>>) -> Self {
        Self {
            id: id.into(),
            delays,
            move_costs: None,
            sees: None,
            blackouts: Vec::new(),
            pins: Vec::new(),
        }
    }

    /// The spans of its blackouts and its pins.
    pub fn spans(&self) -> impl Iterator<Item = Span> + Clone {
        self.blackouts.iter().copied().chain(self.pins.iter().map(|&(_, span)| span))
    }

    /// The first slot from `from` on in which a move of `delay` slots can start, so that neither the
    /// move nor its look meets a blackout. It is [`Slot::NEVER`] if the blackouts leave no room.
    pub fn earliest_move_start(&self, mut from: Slot, delay: u64) -> Slot {
        // If there is room, each repeating blackout is passed at most twice after each one that
        // comes once. A search that takes longer than that would never end.
        let most_attempts = 2 * self.blackouts.len().pow(2) + 1;
        for _ in 0..most_attempts {
            match Span::first(&self.blackouts, from) {
                Some(blackout) if blackout.start <= from + delay => from = blackout.end,
                _ => return from,
            }
        }
        Slot::NEVER
    }

    /// Whether it can look at the site.
    pub fn can_see(&self, site: SiteIx) -> bool {
        self.sees.as_ref().is_none_or(|sees| sees.binary_search(&site).is_ok())
    }

    /// The empty slots that its slowest move needs.
    pub fn longest_delay(&self) -> u64 {
        self.delays.iter().flatten().copied().max().unwrap_or(0)
    }
}
