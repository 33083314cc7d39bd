//! Who is on air, where and when.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::{ApIx, Assignment, Earshot, Interference, JobIx, ModeIx, Network, Problem};
use crate::{Duty, Slot, Violation};

/// A set of assignments that finds an assignment's clashes in logarithmic time.
#[derive(Clone, Debug, Default)]
pub struct Air {
    reach: Arc<Reach>,
    /// For each access point, its assignments by start. They never overlap.
    timelines: Vec<BTreeMap<Slot, Assignment>>,
    /// Of the jobs whose places are known.
    earshots: Arc<BTreeMap<JobIx, Earshot>>,
}

#[derive(Debug, Default)]
struct Reach {
    interference: Interference,
    guard_slots: u64,
    duties: Vec<Option<Duty>>,
    ranges_m: Vec<f64>,
    /// For each access point, itself and those that any two modes could make it clash with,
    /// nearest first, each with its distance.
    neighbours: Vec<Vec<(ApIx, f64)>>,
}

impl Reach {
    fn new(network: &Network) -> Self {
        let aps = &network.access_points;
        let ranges_m: Vec<_> = network.modes.iter().map(|mode| mode.range_m).collect();
        let farthest_m = match network.interference {
            Interference::None => 0.0,
            Interference::Disk | Interference::Receiver => {
                2.0 * ranges_m.iter().copied().fold(0.0, f64::max)
            }
        };
        // An access point clashes with itself even in a mode of no range.
        let itself = |ap| vec![(ApIx(ap), f64::NEG_INFINITY)];
        let mut neighbours: Vec<_> = (0..aps.len()).map(itself).collect();
        let mut west_to_east: Vec<_> = (0..aps.len()).map(ApIx).collect();
        west_to_east.sort_by(|&a, &b| aps[a].x_m.total_cmp(&aps[b].x_m));
        for (place, &a) in west_to_east.iter().enumerate() {
            let east = west_to_east[place + 1..].iter();
            for &b in east.take_while(|&&b| aps[b].x_m - aps[a].x_m < farthest_m) {
                let distance_m = (aps[a].x_m - aps[b].x_m).hypot(aps[a].y_m - aps[b].y_m);
                if distance_m < farthest_m {
                    neighbours[a].push((b, distance_m));
                    neighbours[b].push((a, distance_m));
                }
            }
        }
        for near in &mut neighbours {
            near.sort_by(|a, b| a.1.total_cmp(&b.1));
        }
        let Network { interference, guard_slots, .. } = *network;
        Self {
            interference,
            guard_slots,
            duties: aps.iter().map(|ap| ap.duty).collect(),
            ranges_m,
            neighbours,
        }
    }
}

impl Air {
    /// A silent network.
    pub fn new(network: &Network) -> Self {
        let timelines = vec![BTreeMap::new(); network.access_points.len()];
        Self { reach: Arc::new(Reach::new(network)), timelines, earshots: Arc::default() }
    }

    /// The problem's network, silent, with the places of its clients.
    pub fn of(problem: &Problem) -> Self {
        let mut air = Self::new(&problem.network);
        problem
            .jobs
            .iter()
            .enumerate()
            .for_each(|(index, job)| air.locate(JobIx(index), &job.earshot));
        air
    }

    pub(super) fn locate(&mut self, job: JobIx, earshot: &Earshot) {
        if !earshot.is_unknown() {
            Arc::make_mut(&mut self.earshots).insert(job, earshot.clone());
        } else if self.earshots.contains_key(&job) {
            Arc::make_mut(&mut self.earshots).remove(&job);
        }
    }

    /// What can disturb an open or a committed job.
    pub fn earshot(&self, job: JobIx) -> Earshot {
        self.earshots.get(&job).cloned().unwrap_or_default()
    }

    /// Whether two rivals clash whenever they overlap.
    pub fn rivals_always_clash(&self) -> bool {
        self.reach.interference != Interference::Receiver
    }

    /// The same network, silent.
    pub fn silenced(&self) -> Self {
        let timelines = vec![BTreeMap::new(); self.timelines.len()];
        Self { reach: self.reach.clone(), timelines, earshots: self.earshots.clone() }
    }

    /// The assignments on air that clash with this one.
    pub fn clashes(&self, new: Assignment) -> impl Iterator<Item = &Assignment> {
        let ranges_m = &self.reach.ranges_m;
        self.reach.neighbours[new.ap].iter().flat_map(move |&(ap, distance_m)| {
            let before_end = self.timelines[ap].range(..new.end).rev().map(|(_, other)| other);
            before_end
                .take_while(move |other| other.end > new.start)
                .filter(move |other| distance_m < ranges_m[new.mode] + ranges_m[other.mode])
                .filter(move |other| {
                    ap == new.ap || self.disturbs(&new, other) || self.disturbs(other, &new)
                })
        })
    }

    fn disturbs(&self, source: &Assignment, victim: &Assignment) -> bool {
        self.earshots.get(&victim.job).is_none_or(|earshot| earshot.is_disturbed(victim, source))
    }

    /// The period that an assignment without a clash would fill beyond its access point's duty cycle,
    /// and by how many slots.
    pub fn excess(&self, new: Assignment) -> Option<(Range<Slot>, u64)> {
        let duty = self.reach.duties[new.ap]?;
        let (timeline, on_air) = (&self.timelines[new.ap], |it: &Assignment| {
            it.start..it.start.max(it.end - self.reach.guard_slots)
        });
        let earlier = timeline.range(..new.start).rev().map(|(_, it)| on_air(it));
        let mut runs =
            Vec::from_iter(earlier.take_while(|it| it.end + duty.period_slots > new.start));
        runs.reverse();
        runs.push(on_air(&new));
        runs.extend(
            timeline.range(new.start..new.end + duty.period_slots).map(|(_, it)| on_air(it)),
        );
        duty.excess(&runs, on_air(&new))
    }

    /// Of two modes of an access point, the one with no more of this disturbs no more.
    pub fn loudness(&self, ap: ApIx, mode: ModeIx) -> usize {
        let ranges_m = &self.reach.ranges_m;
        match self.rivals(ap, mode).count() {
            1.. if !self.rivals_always_clash() => {
                ranges_m.iter().filter(|&&it| it <= ranges_m[mode]).count()
            }
            rivals => rivals,
        }
    }

    /// The modes of other access points that this one can clash with, nearest first.
    pub fn rivals(&self, ap: ApIx, mode: ModeIx) -> impl Iterator<Item = (ApIx, ModeIx)> {
        let ranges_m = &self.reach.ranges_m;
        self.reach.neighbours[ap][1..].iter().flat_map(move |&(other, distance_m)| {
            let modes = (0..ranges_m.len()).map(ModeIx);
            let reaching =
                modes.filter(move |&theirs| distance_m < ranges_m[mode] + ranges_m[theirs]);
            reaching.map(move |theirs| (other, theirs))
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

/// The rule that two clashing assignments break.
pub(super) fn clash(
    network: &Network,
    (a, b): (&Assignment, &Assignment),
    id: impl Fn(JobIx) -> String,
) -> Violation {
    let ap_id = |ap: ApIx| network.access_points[ap].id.clone();
    let (job, other, ap) = (id(a.job), id(b.job), ap_id(a.ap));
    if a.ap == b.ap {
        Violation::Overlap { job, other, ap }
    } else {
        Violation::Interference { job, ap, other, other_ap: ap_id(b.ap) }
    }
}

/// The rule that an assignment breaks if it has an [excess](Air::excess).
pub(super) fn over_duty(network: &Network, air: &Air, new: Assignment) -> Option<Violation> {
    let (period, excess) = air.excess(new)?;
    let resource = format!("access point {:?}", network.access_points[new.ap].id);
    Some(Violation::OverDuty { resource, from: period.start, excess })
}
