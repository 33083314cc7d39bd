//! A network that was checked: where its access points are, and how far each mode reaches.

use std::collections::HashMap;
use std::time::Duration;

use rstar::RTree;
use rstar::primitives::GeomWithData;
use slotd_sdk::delivery::{self as sdk, ApIx, ModeIx};

use super::air_rules::AirRules;
use super::location::Map;
use super::spec::{Job, Mode, Network, Waypoint};
use crate::caps::{MAX_ACCESS_POINTS, MAX_INTERFERING_PAIRS, MAX_MODES};
use crate::refusal::{
    Checked, Refusal, at_most, check_id, each, finite, not_negative, positive, unique_ids,
};

/// The default has no access point.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    network: sdk::Network,
    pub(super) slot: Duration,
    map: Map,
    ap_indices: HashMap<String, usize>,
    mode_indices: HashMap<String, usize>,
    /// The access points that have a location.
    pub(super) ap_tree: RTree<GeomWithData<[f64; 2], ApIx>>,
    /// The first thing that the network lacks for working out windows from a route.
    pub(super) lacks_for_routes: Option<String>,
    pub(super) air_rules: AirRules,
}

/// Where a client is, and where it is heading.
pub(super) struct Motion {
    pub position_m: [f64; 2],
    pub velocity_mps: [f64; 2],
}

impl Coverage {
    pub fn new(network: &Network, slot: Duration) -> Checked<Self> {
        if let Some(origin) = network.origin {
            origin.check().map_err(|refusal| refusal.within("origin"))?;
        }
        if let Some(bandwidth) = network.bandwidth_mhz {
            positive("bandwidth_mhz", bandwidth)?;
        }
        let aps = &network.access_points;
        at_most("access_points", aps, MAX_ACCESS_POINTS)?;
        at_most("modes", &network.modes, MAX_MODES)?;

        let locations = each("access_points", aps, |ap| {
            check_id(&ap.id)?;
            ap.location()
        })?;
        let map = Map::new(network.origin, locations.iter().flatten().next().copied());
        let points = each("access_points", &locations, |location| {
            location.map(|location| map.metres(location)).transpose()
        })?;
        let ranges_m =
            each("modes", &network.modes, |mode| checked_range_m(mode, network.bandwidth_mhz))?;
        let air_rules = AirRules::new(network, slot)?;
        let resolved = resolve_network(network, &points, &ranges_m, &air_rules);
        check_crowding(&resolved)?;

        let indexed = points.iter().zip((0..).map(ApIx));
        let located = indexed.filter_map(|(&point, ap)| Some(GeomWithData::new(point?, ap)));
        Ok(Self {
            network: resolved,
            slot,
            map,
            ap_indices: unique_ids("access_points", aps.iter().map(|ap| &ap.id))?,
            mode_indices: unique_ids("modes", network.modes.iter().map(|mode| &mode.id))?,
            ap_tree: RTree::bulk_load(located.collect()),
            lacks_for_routes: lacks_for_routes(network, &points, &ranges_m),
            air_rules,
        })
    }

    pub fn network(&self) -> &sdk::Network {
        &self.network
    }

    pub(super) fn ap(&self, id: &str) -> Option<ApIx> {
        self.ap_indices.get(id).copied().map(ApIx)
    }

    pub(super) fn mode(&self, id: &str) -> Option<ModeIx> {
        self.mode_indices.get(id).copied().map(ModeIx)
    }

    /// Finds the access point and the mode that a window or a pin names.
    pub(super) fn find_radio(&self, ap: &str, mode: &str) -> Checked<(ApIx, ModeIx)> {
        let ap = self
            .ap(ap)
            .ok_or_else(|| Refusal::invalid("ap", ap, "use the id of an access point"))?;
        let mode = self
            .mode(mode)
            .ok_or_else(|| Refusal::invalid("mode", mode, "use the id of a mode"))?;
        Ok((ap, mode))
    }

    pub(super) fn metres(&self, waypoint: &Waypoint) -> Checked<[f64; 2]> {
        self.map.metres(waypoint.location()?)
    }

    /// Returns `None` unless the client is on its route at this time.
    pub(super) fn motion(&self, job: &Job, seconds: f64) -> Option<Motion> {
        let next = job.route.partition_point(|waypoint| waypoint.seconds <= seconds);
        let from = job.route.get(next.checked_sub(1)?)?;
        let to = job.route.get(next)?;
        let from_m = self.metres(from).ok()?;
        let to_m = self.metres(to).ok()?;
        let velocity_mps =
            [0, 1].map(|axis| (to_m[axis] - from_m[axis]) / (to.seconds - from.seconds));
        let position_m =
            [0, 1].map(|axis| from_m[axis] + velocity_mps[axis] * (seconds - from.seconds));
        Some(Motion { position_m, velocity_mps })
    }
}

pub(super) fn longest_range_m(network: &sdk::Network) -> f64 {
    network.modes.iter().map(|mode| mode.range_m).fold(0.0, f64::max)
}

/// An access point without a location lies at the origin, and a mode without a range has 0.
fn resolve_network(
    network: &Network,
    points: &[Option<[f64; 2]>],
    ranges_m: &[Option<f64>],
    air_rules: &AirRules,
) -> sdk::Network {
    let mut resolved = sdk::Network::default();
    resolved.interference = network.interference;
    resolved.guard_slots = air_rules.guard_slots;
    for (index, written) in network.access_points.iter().enumerate() {
        let [x_m, y_m] = points[index].unwrap_or_default();
        let mut ap = sdk::AccessPoint::new(&written.id, x_m, y_m);
        ap.duty = air_rules.duty(ApIx(index));
        resolved.access_points.push(ap);
    }
    for (written, range_m) in network.modes.iter().zip(ranges_m) {
        let mut mode = sdk::Mode::new(&written.id, range_m.unwrap_or(0.0));
        mode.rate_mbps = written.rate_mbps;
        mode.power = written.power;
        resolved.modes.push(mode);
    }
    resolved
}

fn lacks_for_routes(
    network: &Network,
    points: &[Option<[f64; 2]>],
    ranges_m: &[Option<f64>],
) -> Option<String> {
    if let Some(index) = points.iter().position(Option::is_none) {
        return Some(format!("a place for access point {:?}", network.access_points[index].id));
    }
    let mut modes = network.modes.iter().zip(ranges_m);
    let (mode, _) = modes.find(|(mode, range_m)| mode.rate_mbps.is_none() || range_m.is_none())?;
    Some(format!("a rate and a range for mode {:?}", mode.id))
}

fn check_crowding(network: &sdk::Network) -> Checked {
    if network.interference == sdk::Interference::None {
        return Ok(());
    }
    let reach_m = 2.0 * longest_range_m(network);
    let tree = RTree::bulk_load(network.access_points.iter().map(|ap| [ap.x_m, ap.y_m]).collect());
    // This finds each pair twice, and each access point once as its own neighbour.
    let mut neighbours =
        tree.iter().flat_map(|&point| tree.locate_within_distance(point, reach_m * reach_m));
    if neighbours.nth(2 * MAX_INTERFERING_PAIRS + tree.size()).is_none() {
        return Ok(());
    }
    let remedy = format!(
        "over {MAX_INTERFERING_PAIRS} pairs of them interfere; check the places and ranges"
    );
    Err(Refusal::invalid("access_points", format_args!("(a list of {})", tree.size()), remedy))
}

/// Checks a mode, and returns its range. If none is given, the range is where the channel's
/// Shannon capacity falls to the mode's rate, when power fades with the square of distance.
fn checked_range_m(mode: &Mode, bandwidth_mhz: Option<f64>) -> Checked<Option<f64>> {
    check_id(&mode.id)?;
    if let Some(rate) = mode.rate_mbps {
        positive("rate", rate)?;
    }
    if let Some(power) = mode.power {
        finite("power", power)?;
    }
    let range_m = match (mode.range_m, mode.rate_mbps, mode.power, bandwidth_mhz) {
        (Some(given), ..) => given,
        (None, Some(rate), Some(power), Some(bandwidth)) => {
            positive("power", power)?;
            (power / ((rate / bandwidth).exp2() - 1.0)).sqrt()
        }
        _ => return Ok(None),
    };
    not_negative("range", range_m)?;
    Ok(Some(range_m))
}
