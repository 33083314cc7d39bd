//! One channel's sensors, in the form that the search reads them.

use slotd_sdk::LONGEST_CYCLE;
use slotd_sdk::broadcast::{ChannelIx, Problem, Sensor};

/// Who has a slot of a cycle: a sensor's index, or [`Costs::silence`]. It is 32 bits wide so that a
/// long cycle stays in the cache.
pub type Owner = u32;

/// Each slot beyond a `max_gap` costs this many times the dearest of the sensors' usual gaps.
const OVERRUN_PENALTY: f64 = 10.0;

/// Whatever the budget, a cycle may be as long as this many round robins of all sensors.
const ROUND_ROBINS_ALLOWED: f64 = 64.0;

#[derive(Clone, Copy, PartialEq)]
struct OwnerCosts {
    half_popularity: f64,
    listen_cost: f64,
    /// The energy of a gap that is slept through, which is the most that any gap can take.
    sleep_cost: f64,
    /// The slots of a page, with the silence that a duty cycle needs after it.
    busy_slots: u32,
    max_gap: u32,
}

pub struct Costs {
    /// There is an entry for each sensor, and then one for silence.
    owners: Vec<OwnerCosts>,
    /// Each sensor's gap in the lower bound, where no two pages compete for a slot.
    pub ideal_gaps: Vec<f64>,
    /// A cycle is made no longer than this for the sake of a rare sensor.
    pub length_limit: f64,
    /// A page that is one slot off costs about its sensor's popularity. So these two set the range of
    /// temperatures.
    pub lowest_popularity: f64,
    pub highest_popularity: f64,
    overrun_cost: f64,
}

fn owner_costs(problem: &Problem) -> Vec<OwnerCosts> {
    let longest_page = problem.longest_page();
    let of_sensor = |sensor: &Sensor| {
        let busy_slots = problem.busy_slots(sensor.page_slots, ChannelIx(0), longest_page);
        OwnerCosts {
            half_popularity: sensor.popularity / 2.0,
            listen_cost: sensor.listen_cost,
            sleep_cost: sensor.listen_cost * sensor.page_slots as f64 + sensor.reboot_cost,
            busy_slots: busy_slots.try_into().unwrap_or(u32::MAX),
            max_gap: sensor.max_gap.and_then(|gap| gap.try_into().ok()).unwrap_or(u32::MAX),
        }
    };
    let silence = OwnerCosts { busy_slots: 1, ..of_sensor(&Sensor::new("", 0.0)) };
    problem.sensors.iter().map(of_sensor).chain([silence]).collect()
}

impl Costs {
    pub fn new(problem: &Problem, affordable_slots: u64) -> Self {
        let ideal_gaps = slotd_bounds::broadcast::gaps(problem);
        let usual_costs = problem
            .sensors
            .iter()
            .zip(&ideal_gaps)
            .map(|(sensor, &gap)| sensor.gap_cost(gap as u64));
        let popularities = problem.sensors.iter().map(|sensor| sensor.popularity);
        let owners = owner_costs(problem);
        let round_robin: f64 = owners.iter().map(|owner| f64::from(owner.busy_slots)).sum();
        let length_limit = (affordable_slots as f64).max(ROUND_ROBINS_ALLOWED * round_robin);
        Self {
            owners,
            length_limit: length_limit.min(LONGEST_CYCLE as f64),
            lowest_popularity: popularities.clone().fold(f64::MAX, f64::min),
            highest_popularity: popularities.fold(0.0, f64::max),
            overrun_cost: OVERRUN_PENALTY * usual_costs.fold(0.0, f64::max),
            ideal_gaps,
        }
    }

    /// Whether this problem has the same costs, so that a search for the one serves the other.
    pub fn matches(&self, problem: &Problem) -> bool {
        self.owners == owner_costs(problem)
    }

    pub fn sensors(&self) -> usize {
        self.ideal_gaps.len()
    }

    /// The owner of a silent slot.
    pub fn silence(&self) -> Owner {
        self.sensors() as Owner
    }

    pub fn busy_slots(&self, owner: Owner) -> u32 {
        self.owners[owner as usize].busy_slots
    }

    /// The slots in which each sensor can have one page.
    pub fn shortest_cycle(&self) -> u64 {
        (0..self.silence()).map(|sensor| u64::from(self.busy_slots(sensor))).sum()
    }

    /// The staleness and the energy of one gap, with the penalty if it is above `max_gap`.
    pub fn of_gap(&self, owner: Owner, gap: u32) -> f64 {
        let costs = &self.owners[owner as usize];
        let slots = f64::from(gap);
        let overrun = self.overrun_cost * f64::from(gap.saturating_sub(costs.max_gap));
        let energy = (costs.listen_cost * slots).min(costs.sleep_cost);
        costs.half_popularity * slots * (slots + 1.0) + energy + overrun
    }

    /// Estimates the cost of switching from one order of the pages to another. Each sensor then has
    /// a gap or two of a random length.
    pub fn of_switching(&self) -> f64 {
        let sensors = self.owners.iter().zip(&self.ideal_gaps);
        sensors.map(|(costs, gap)| costs.half_popularity * gap * gap / 2.0).sum()
    }
}
