//! An index of the downloads that are on air, which finds clashes and duty cycle overruns.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::assignment::{Assignment, JobIx};
use super::earshot::Earshot;
use super::network::{ApIx, Interference, ModeIx, Network};
use super::problem::Problem;
use crate::{Duty, Slot};

/// A set of assignments that finds an assignment's clashes in logarithmic time.
///
/// A clone copies only the assignments, and shares the rest.
#[derive(Clone, Debug, Default)]
pub struct Air {
    radios: Arc<Radios>,
    /// For each access point, its assignments by start. They never overlap.
    timelines: Vec<BTreeMap<Slot, Assignment>>,
    /// The earshots of the jobs whose clients' positions are known.
    earshots: Arc<BTreeMap<JobIx, Earshot>>,
}

/// The facts about a network that decide clashes, worked out once.
#[derive(Debug, Default)]
struct Radios {
    interference: Interference,
    guard_slots: u64,
    /// The duty cycle of each access point.
    duties: Vec<Option<Duty>>,
    /// The range of each mode.
    ranges_m: Vec<f64>,
    /// For each access point, itself and then those that it can clash with, nearest first.
    neighbours: Vec<Vec<Neighbour>>,
}

#[derive(Clone, Copy, Debug)]
struct Neighbour {
    ap: ApIx,
    distance_m: f64,
}

impl Radios {
    fn new(network: &Network) -> Self {
        let ranges_m: Vec<_> = network.modes.iter().map(|mode| mode.range_m).collect();
        let farthest_clash_m = match network.interference {
            Interference::None => 0.0,
            Interference::Disk | Interference::Receiver => {
                2.0 * ranges_m.iter().copied().fold(0.0, f64::max)
            }
        };
        Self {
            interference: network.interference,
            guard_slots: network.guard_slots,
            duties: network.access_points.iter().map(|ap| ap.duty).collect(),
            ranges_m,
            neighbours: neighbours_within(network, farthest_clash_m),
        }
    }
}

/// Finds the pairs of access points that are closer than `limit_m`, by a sweep from west to east.
fn neighbours_within(network: &Network, limit_m: f64) -> Vec<Vec<Neighbour>> {
    let aps = &network.access_points;
    let mut west_to_east: Vec<_> = (0..aps.len()).map(ApIx).collect();

    // An access point clashes with itself even in a mode of no range, hence the negative distance.
    let itself = |&ap| vec![Neighbour { ap, distance_m: f64::NEG_INFINITY }];
    let mut neighbours: Vec<_> = west_to_east.iter().map(itself).collect();

    west_to_east.sort_by(|&left, &right| aps[left].x_m.total_cmp(&aps[right].x_m));
    for (position, &west) in west_to_east.iter().enumerate() {
        for &east in &west_to_east[position + 1..] {
            let eastward_m = aps[east].x_m - aps[west].x_m;
            if eastward_m >= limit_m {
                break;
            }
            let distance_m = eastward_m.hypot(aps[west].y_m - aps[east].y_m);
            if distance_m < limit_m {
                neighbours[west].push(Neighbour { ap: east, distance_m });
                neighbours[east].push(Neighbour { ap: west, distance_m });
            }
        }
    }
    for list in &mut neighbours {
        list.sort_by(|left, right| left.distance_m.total_cmp(&right.distance_m));
    }
    neighbours
}

impl Air {
    /// The network with nothing on air.
    pub fn new(network: &Network) -> Self {
        let timelines = vec![BTreeMap::new(); network.access_points.len()];
        Self { radios: Arc::new(Radios::new(network)), timelines, earshots: Arc::default() }
    }

    /// The problem's network with nothing on air, and with the earshot of each job.
    pub fn of(problem: &Problem) -> Self {
        let mut air = Self::new(&problem.network);
        air.set_earshots_of(problem);
        air
    }

    pub(super) fn set_earshots_of(&mut self, problem: &Problem) {
        for (index, job) in problem.jobs.iter().enumerate() {
            self.set_earshot(JobIx(index), &job.earshot);
        }
    }

    pub(super) fn set_earshot(&mut self, job: JobIx, earshot: &Earshot) {
        // `make_mut` copies the map while a clone shares it, so it is called only for a change.
        if !earshot.is_unknown() {
            Arc::make_mut(&mut self.earshots).insert(job, earshot.clone());
        } else if self.earshots.contains_key(&job) {
            Arc::make_mut(&mut self.earshots).remove(&job);
        }
    }

    /// The transmissions that can disturb an open or a committed job.
    pub fn earshot(&self, job: JobIx) -> Earshot {
        self.earshots.get(&job).cloned().unwrap_or_default()
    }

    /// Whether two [rivals](Self::rivals) clash whenever they overlap in time, wherever their
    /// clients are.
    pub fn rivals_always_clash(&self) -> bool {
        self.radios.interference != Interference::Receiver
    }

    /// The same network and earshots, with nothing on air.
    pub fn silenced(&self) -> Self {
        let timelines = vec![BTreeMap::new(); self.timelines.len()];
        Self { radios: self.radios.clone(), timelines, earshots: self.earshots.clone() }
    }

    /// The assignments on air that clash with a `new` one.
    pub fn clashes(&self, new: Assignment) -> impl Iterator<Item = &Assignment> {
        let ranges_m = &self.radios.ranges_m;
        self.radios.neighbours[new.ap].iter().flat_map(move |&Neighbour { ap, distance_m }| {
            self.on_air_during(ap, new.start..new.end)
                .filter(move |other| distance_m < ranges_m[new.mode] + ranges_m[other.mode])
                .filter(move |other| {
                    ap == new.ap || self.disturbs(&new, other) || self.disturbs(other, &new)
                })
        })
    }

    /// The access point's assignments that overlap `slots`, latest first.
    fn on_air_during(&self, ap: ApIx, slots: Range<Slot>) -> impl Iterator<Item = &Assignment> {
        let started = self.timelines[ap].range(..slots.end).map(|(_, assignment)| assignment);
        // They do not overlap each other, so their ends are in the same order as their starts.
        started.rev().take_while(move |assignment| assignment.end > slots.start)
    }

    fn disturbs(&self, source: &Assignment, victim: &Assignment) -> bool {
        self.earshots.get(&victim.job).is_none_or(|earshot| earshot.is_disturbed(victim, source))
    }

    /// If a `new` assignment would exceed its access point's duty cycle, this returns the fullest
    /// period and the number of slots in excess. The assignment must have no clash.
    pub fn excess(&self, new: Assignment) -> Option<(Range<Slot>, u64)> {
        let duty = self.radios.duties[new.ap]?;
        let timeline = &self.timelines[new.ap];

        // Only transmissions within one period of the new one can share a period with it.
        let mut transmissions = Vec::new();
        for (_, earlier) in timeline.range(..new.start).rev() {
            let transmission = self.transmission(earlier);
            if transmission.end + duty.period_slots <= new.start {
                break;
            }
            transmissions.push(transmission);
        }
        transmissions.reverse();
        transmissions.push(self.transmission(&new));
        for (_, later) in timeline.range(new.start..new.end + duty.period_slots) {
            transmissions.push(self.transmission(later));
        }
        duty.excess(&transmissions, self.transmission(&new))
    }

    /// The slots of an assignment that count as time on air, which are all but its silent guard.
    fn transmission(&self, assignment: &Assignment) -> Range<Slot> {
        let end = assignment.end - self.radios.guard_slots;
        assignment.start..end.max(assignment.start)
    }

    /// Ranks an access point's modes by how much they disturb others. A mode whose loudness is no
    /// higher than another's clashes with nothing that the other does not.
    pub fn loudness(&self, ap: ApIx, mode: ModeIx) -> usize {
        let rivals = self.rivals(ap, mode).count();
        if rivals == 0 || self.rivals_always_clash() {
            return rivals;
        }
        // Of two modes with the same rivals, the one with the longer range reaches more clients.
        let ranges_m = &self.radios.ranges_m;
        ranges_m.iter().filter(|&&range_m| range_m <= ranges_m[mode]).count()
    }

    /// The modes of other access points that this one can clash with, nearest first.
    pub fn rivals(&self, ap: ApIx, mode: ModeIx) -> impl Iterator<Item = (ApIx, ModeIx)> {
        let ranges_m = &self.radios.ranges_m;
        let others = &self.radios.neighbours[ap][1..];
        others.iter().flat_map(move |&Neighbour { ap: other, distance_m }| {
            (0..ranges_m.len())
                .map(ModeIx)
                .filter(move |&other_mode| distance_m < ranges_m[mode] + ranges_m[other_mode])
                .map(move |other_mode| (other, other_mode))
        })
    }

    /// Adds an assignment, which must not overlap another on its access point.
    pub fn insert(&mut self, assignment: Assignment) {
        self.timelines[assignment.ap].insert(assignment.start, assignment);
    }

    /// Takes out an assignment that was added.
    pub fn remove(&mut self, assignment: &Assignment) {
        self.timelines[assignment.ap].remove(&assignment.start);
    }
}
