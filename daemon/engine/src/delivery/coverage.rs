//! A checked network, which turns jobs into windows.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::time::Duration;

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};
use slotd_sdk::Slot;
use slotd_sdk::delivery::{self as sdk, ApIx, ModeIx};

use super::allowance::Allowance;
use super::place::Map;
use super::route::{Leg, extend};
use super::{Job, Mode, Network, Waypoint, Window};
use crate::Refusal;
use crate::clock::whole_slots;
use crate::limits::{
    LAST_SLOT, LONGEST_WINDOW, MOST_ACCESS_POINTS, MOST_MODES, MOST_RANGE_TESTS, MOST_RIVALS,
    MOST_WINDOWS,
};
use crate::refusal::{self, Checked, at_most, each, not_negative, places, positive};

/// The unbroken times in range, for each access point and mode that has any.
type Stays = BTreeMap<(ApIx, ModeIx), Vec<Range<f64>>>;

/// The default has no access point.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    network: sdk::Network,
    pub(super) slot: Duration,
    map: Map,
    aps: HashMap<String, usize>,
    modes: HashMap<String, usize>,
    tree: RTree<GeomWithData<[f64; 2], ApIx>>,
    /// What the network lacks for working out a route.
    lacks: Option<String>,
    pub(super) allowance: Allowance,
}

/// Where and when a job could be served.
#[derive(Clone, Debug, Default)]
pub(super) struct JobWindows {
    pub windows: Vec<sdk::Window>,
    /// Whether it is ever in range, if only briefly.
    pub in_range: bool,
    pub earshot: sdk::Earshot,
}

impl Coverage {
    pub fn new(network: &Network, slot: Duration) -> Checked<Self> {
        let origin = network.origin.map(|origin| origin.check()).transpose();
        let origin = origin.map_err(|refusal| refusal.within("origin"))?;
        network.bandwidth_mhz.map_or(Ok(()), |bandwidth| positive("bandwidth_mhz", bandwidth))?;
        let listed = &network.access_points;
        at_most("access_points", listed, MOST_ACCESS_POINTS)?;
        at_most("modes", &network.modes, MOST_MODES)?;
        let placed =
            each("access_points", listed, |ap| refusal::id(&ap.id).and_then(|()| ap.place()))?;
        let map = Map::new(origin, placed.iter().flatten().next().copied());
        let points =
            each("access_points", &placed, |place| place.map(|at| map.metres(at)).transpose())?;
        let ranges_m = each("modes", &network.modes, |mode| mode.range_m(network.bandwidth_mhz))?;

        let mut resolved = sdk::Network::default();
        let allowance = Allowance::new(network, slot)?;
        (resolved.interference, resolved.guard_slots) =
            (network.interference, allowance.guard_slots);
        let mut lacks = None;
        for (ap, point) in listed.iter().zip(&points) {
            let [x_m, y_m] = point.unwrap_or_default();
            let mut known = sdk::AccessPoint::new(&ap.id, x_m, y_m);
            known.duty = allowance.duty(ApIx(resolved.access_points.len()));
            resolved.access_points.push(known);
            lacks =
                lacks.or(point.is_none().then(|| format!("a place for access point {:?}", ap.id)));
        }
        for (mode, range_m) in network.modes.iter().zip(ranges_m) {
            let mut known = sdk::Mode::new(&mode.id, range_m.unwrap_or(0.0));
            (known.rate_mbps, known.power) = (mode.rate_mbps, mode.power);
            resolved.modes.push(known);
            let lacking = range_m.and(mode.rate_mbps).is_none();
            lacks = lacks.or(lacking.then(|| format!("a rate and a range for mode {:?}", mode.id)));
        }
        check_crowding(&resolved)?;
        let points = points.into_iter().zip((0..).map(ApIx));
        Ok(Self {
            network: resolved,
            slot,
            map,
            aps: places("access_points", listed.iter().map(|ap| &ap.id))?,
            modes: places("modes", network.modes.iter().map(|mode| &mode.id))?,
            tree: RTree::bulk_load(
                points.filter_map(|(at, ap)| Some(GeomWithData::new(at?, ap))).collect(),
            ),
            lacks,
            allowance,
        })
    }

    pub fn network(&self) -> &sdk::Network {
        &self.network
    }

    /// The job's windows, written out, before any margin or limit. Those from a route are each long enough for the download.
    pub fn windows(&self, job: &Job) -> Checked<Vec<Window>> {
        self.check(job)?;
        let named = self.reach(job)?.windows.into_iter().map(|window| Window {
            ap: self.network.access_points[window.ap].id.clone(),
            mode: self.network.modes[window.mode].id.clone(),
            release: window.release,
            deadline: window.deadline,
            length: window.length,
        });
        Ok(named.collect())
    }

    pub(super) fn ap(&self, id: &str) -> Option<ApIx> {
        self.aps.get(id).copied().map(ApIx)
    }

    pub(super) fn mode(&self, id: &str) -> Option<ModeIx> {
        self.modes.get(id).copied().map(ModeIx)
    }

    /// Checks a job as it comes in.
    pub(super) fn check(&self, job: &Job) -> Checked {
        job.check()?;
        let checked = each("windows", &job.windows, |Window { ap, mode, .. }| {
            self.ap(ap)
                .ok_or_else(|| Refusal::invalid("ap", ap, "use the id of an access point"))?;
            self.mode(mode).ok_or_else(|| Refusal::invalid("mode", mode, "use the id of a mode"))
        });
        checked.map(drop)
    }

    /// For a job that was checked once. Windows on what has since been removed are left out.
    pub(super) fn chances(&self, job: &Job) -> Checked<JobWindows> {
        let chances = self.reach(job)?;
        Ok(JobWindows { windows: self.allowance.of(job, chances.windows)?, ..chances })
    }

    /// The window that has just the job's pinned download, if it has one.
    pub(super) fn pinned(&self, job: &Job, chances: &JobWindows) -> Checked<Option<sdk::Window>> {
        let Some(pin) = &job.pin else { return Ok(None) };
        let ap = self
            .ap(&pin.ap)
            .ok_or_else(|| Refusal::invalid("pin.ap", &pin.ap, "use the id of an access point"))?;
        let mode = self
            .mode(&pin.mode)
            .ok_or_else(|| Refusal::invalid("pin.mode", &pin.mode, "use the id of a mode"))?;
        let holds_it = |it: &&sdk::Window| {
            (it.ap, it.mode) == (ap, mode)
                && it.release.max(job.arrival) <= pin.start
                && it.last_start() >= Some(pin.start)
        };
        let remedy = "the download must lie in one of the job's windows, after its arrival, and clear of margins and blackouts";
        let window = chances.windows.iter().find(holds_it);
        let length =
            window.ok_or_else(|| Refusal::invalid("pin.start", pin.start.0, remedy))?.length;
        Ok(Some(sdk::Window::new(ap, mode, pin.start..pin.start + length, length)))
    }

    pub(super) fn metres(&self, waypoint: &Waypoint) -> Checked<[f64; 2]> {
        self.map.metres(waypoint.place()?)
    }

    /// Where a client is and its velocity, if it is on its route at this time.
    pub(super) fn motion(&self, job: &Job, seconds: f64) -> Option<[[f64; 2]; 2]> {
        let next = job.route.partition_point(|waypoint| waypoint.seconds <= seconds);
        let (from, to) = (job.route.get(next.checked_sub(1)?)?, job.route.get(next)?);
        let (a, b) = (self.metres(from).ok()?, self.metres(to).ok()?);
        let velocity = [0, 1].map(|axis| (b[axis] - a[axis]) / (to.seconds - from.seconds));
        Some([[0, 1].map(|axis| a[axis] + velocity[axis] * (seconds - from.seconds)), velocity])
    }

    fn reach(&self, job: &Job) -> Checked<JobWindows> {
        if let Some(size_mbit) = job.size_mbit {
            return self.along_route(job, size_mbit);
        }
        let known = job.windows.iter().filter_map(|window| {
            let (ap, mode) = (self.ap(&window.ap)?, self.mode(&window.mode)?);
            Some(sdk::Window::new(ap, mode, window.release..window.deadline, window.length))
        });
        let windows: Vec<_> = known.collect();
        Ok(JobWindows { in_range: !windows.is_empty(), windows, ..JobWindows::default() })
    }

    fn along_route(&self, job: &Job, size_mbit: f64) -> Checked<JobWindows> {
        if let Some(lacks) = &self.lacks {
            let points = format_args!("({} waypoints)", job.route.len());
            return Err(Refusal::conflict("route", points, format!("the network needs {lacks}")));
        }
        let slot_s = self.slot.as_secs_f64();
        let points = each("route", &job.route, |waypoint| {
            Ok((waypoint.seconds / slot_s, self.metres(waypoint)?))
        })?;
        let legs = points.iter().zip(&points[1..]);
        let stays = self.stays(legs.map(|(a, b)| Leg { from: a.1, to: b.1, time: a.0..b.0 }));
        let stays = stays.ok_or_else(|| {
            let points = format_args!("({} waypoints)", job.route.len());
            Refusal::invalid("route", points, "it passes too many access points; send a part of it")
        })?;

        let mut chances = JobWindows { in_range: !stays.is_empty(), ..JobWindows::default() };
        if self.network.interference == sdk::Interference::Receiver {
            let margin = self.allowance.margin_slots(job);
            let touched = |it: &Range<f64>| {
                Slot(it.start as u64) - margin..Slot(whole_slots(it.end)) + margin
            };
            let all = stays
                .iter()
                .flat_map(|(&(ap, mode), stays)| stays.iter().map(move |it| (ap, mode, it)));
            chances.earshot =
                Some(all.map(|(ap, mode, stay)| (ap, mode, touched(stay))).collect()).into();
        }
        for ((ap, mode), stays) in stays {
            let rate_mbps = self.network.modes[mode].rate_mbps.unwrap_or_default();
            let length = whole_slots(size_mbit / (rate_mbps * slot_s)).max(1);
            let windows = stays.into_iter().map(|stay| {
                let release = Slot(whole_slots(stay.start).min(LAST_SLOT));
                let latest = LAST_SLOT.min(release.0 + LONGEST_WINDOW);
                let deadline = Slot(((stay.end + 1e-9) as u64).min(latest));
                sdk::Window::new(ap, mode, release..deadline, length)
            });
            chances.windows.extend(windows.filter(|window| window.last_start().is_some()));
        }
        Ok(chances)
    }

    /// `None` if they are too many, or too much work to find.
    fn stays(&self, legs: impl Iterator<Item = Leg>) -> Option<Stays> {
        let modes = &self.network.modes;
        let reach_m = modes.iter().map(|mode| mode.range_m).fold(0.0, f64::max);
        let (mut stays, mut tests_left, mut found) = (Stays::new(), MOST_RANGE_TESTS, 0);
        for leg in legs {
            let ([ax, ay], [bx, by]) = (leg.from, leg.to);
            let south_west = [ax.min(bx) - reach_m, ay.min(by) - reach_m];
            let north_east = [ax.max(bx) + reach_m, ay.max(by) + reach_m];
            for ap in self.tree.locate_in_envelope(AABB::from_corners(south_west, north_east)) {
                tests_left = tests_left.checked_sub(modes.len().max(1))?;
                for (index, mode) in modes.iter().enumerate() {
                    if let Some(stay) = leg.within(mode.range_m, *ap.geom()) {
                        let known = stays.entry((ap.data, ModeIx(index))).or_default();
                        found -= known.len();
                        extend(known, stay);
                        found += known.len();
                    }
                }
                if found > MOST_WINDOWS {
                    return None;
                }
            }
        }
        Some(stays)
    }
}

fn check_crowding(network: &sdk::Network) -> Checked {
    if network.interference == sdk::Interference::None {
        return Ok(());
    }
    let reach_m = 2.0 * network.modes.iter().map(|mode| mode.range_m).fold(0.0, f64::max);
    let tree = RTree::bulk_load(network.access_points.iter().map(|ap| [ap.x_m, ap.y_m]).collect());
    let mut near = tree.iter().flat_map(|&at| tree.locate_within_distance(at, reach_m * reach_m));
    if near.nth(2 * MOST_RIVALS + tree.size()).is_none() {
        return Ok(());
    }
    let remedy = format!("over {MOST_RIVALS} pairs of them interfere; check the places and ranges");
    Err(Refusal::invalid("access_points", format_args!("(a list of {})", tree.size()), remedy))
}

impl Mode {
    /// Checks the mode. Its range is the one given, or where the channel's capacity falls to its
    /// rate when power fades with the square of distance.
    fn range_m(&self, bandwidth_mhz: Option<f64>) -> Checked<Option<f64>> {
        refusal::id(&self.id)?;
        self.rate_mbps.map_or(Ok(()), |rate| positive("rate", rate))?;
        self.power.map_or(Ok(()), |power| refusal::finite("power", power))?;
        let range_m = match (self.range_m, self.rate_mbps, self.power, bandwidth_mhz) {
            (None, Some(rate), Some(power), Some(bandwidth)) => {
                positive("power", power)?;
                Some((power / ((rate / bandwidth).exp2() - 1.0)).sqrt())
            }
            (given, ..) => given,
        };
        range_m.map_or(Ok(()), |range| not_negative("range", range))?;
        Ok(range_m)
    }
}
