//! Generates patrol problems: one camera that watches sites along a border.

use fastrand::Rng;
use slotd_engine::{Problem, patrol};

use super::interval::Interval;

/// One of the thesis's fixed settings of four sites.
struct Scenario {
    fixed_costs: [u8; 4],
    staleness_costs: [u8; 4],
}

/// The scenarios of the thesis's Table 3.5, which numbers them from 1.
const SCENARIOS: [Scenario; 7] = [
    Scenario { fixed_costs: [1, 4, 9, 16], staleness_costs: [1, 4, 9, 16] },
    Scenario { fixed_costs: [16, 9, 4, 1], staleness_costs: [1, 4, 9, 16] },
    Scenario { fixed_costs: [1, 4, 9, 16], staleness_costs: [16, 9, 4, 1] },
    Scenario { fixed_costs: [4, 16, 9, 1], staleness_costs: [4, 16, 9, 1] },
    Scenario { fixed_costs: [4, 9, 16, 1], staleness_costs: [4, 9, 16, 1] },
    Scenario { fixed_costs: [16, 1, 4, 9], staleness_costs: [16, 1, 4, 9] },
    Scenario { fixed_costs: [16, 4, 1, 9], staleness_costs: [16, 4, 1, 9] },
];

/// The settings for sites in a line, where only a move to a neighbour needs no empty slot.
#[derive(Debug, PartialEq)]
pub struct Border {
    pub sites: u16,
    /// What each fixed cost and each staleness cost is drawn from.
    pub costs: Interval,
    /// A scenario's number, from 1 to 7. It takes the place of `sites` and `costs`.
    pub scenario: Option<u8>,
    /// The empty slots that a move beyond a neighbour needs.
    pub delay: u64,
    /// The length of the plan. Without one, the plan repeats for ever.
    pub horizon: Option<u64>,
}

impl Default for Border {
    fn default() -> Self {
        Self { sites: 6, costs: Interval::new(0.0, 10.0), scenario: None, delay: 1, horizon: None }
    }
}

/// What one site costs while no camera looks at it.
pub(crate) struct SiteCosts {
    pub fixed: f64,
    pub staleness: f64,
}

impl Border {
    pub(crate) fn generate(&self, random: &mut Rng) -> Problem {
        let costs = match self.scenario {
            Some(number) => SCENARIOS[usize::from(number - 1)].site_costs(),
            None => (0..self.sites).map(|_| self.draw_site_costs(random)).collect(),
        };
        let delay = |distance| if distance > 1 { self.delay } else { 0 };
        patrol_along_line(&costs, delay, self.horizon)
    }

    fn draw_site_costs(&self, random: &mut Rng) -> SiteCosts {
        SiteCosts { fixed: self.costs.draw(random), staleness: self.costs.draw(random) }
    }
}

impl Scenario {
    fn site_costs(&self) -> Vec<SiteCosts> {
        std::iter::zip(self.fixed_costs, self.staleness_costs)
            .map(|(fixed, staleness)| SiteCosts {
                fixed: fixed.into(),
                staleness: staleness.into(),
            })
            .collect()
    }
}

/// A patrol of sites with these costs by one camera.
///
/// `delay` gives the empty slots of a move from its distance, which is 1 between neighbours.
pub(crate) fn patrol_along_line(
    costs: &[SiteCosts],
    delay: impl Fn(usize) -> u64,
    horizon: Option<u64>,
) -> Problem {
    let mut sites = Vec::new();
    let mut delays = Vec::new();
    for (index, site) in costs.iter().enumerate() {
        sites.push(patrol::Site {
            id: site_name(index),
            fixed_cost: site.fixed,
            staleness_cost: site.staleness,
            ..Default::default()
        });
        delays.push((0..costs.len()).map(|other| delay(index.abs_diff(other))).collect());
    }
    let camera = patrol::Camera { id: "camera".into(), delays, ..Default::default() };
    Problem::Patrol(patrol::Problem { time_zone: None, horizon, sites, cameras: vec![camera] })
}

/// Sites are named like a spreadsheet's columns: A to Z, then AA, AB and so on.
fn site_name(index: usize) -> String {
    let mut name = if index < 26 { String::new() } else { site_name(index / 26 - 1) };
    name.push(char::from(b'A' + (index % 26) as u8));
    name
}
