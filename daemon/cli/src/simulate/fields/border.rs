use fastrand::Rng;
use slotd_engine::{Problem, patrol};

use super::Span;

/// For four sites, the roots of their fixed costs and of their staleness costs.
const SCENARIOS: [[[u8; 4]; 2]; 7] = [
    [[1, 2, 3, 4], [1, 2, 3, 4]],
    [[4, 3, 2, 1], [1, 2, 3, 4]],
    [[1, 2, 3, 4], [4, 3, 2, 1]],
    [[2, 4, 3, 1], [2, 4, 3, 1]],
    [[2, 3, 4, 1], [2, 3, 4, 1]],
    [[4, 1, 2, 3], [4, 1, 2, 3]],
    [[4, 2, 1, 3], [4, 2, 1, 3]],
];

#[derive(clap::Args)]
pub struct Border {
    /// How many
    #[arg(long, default_value_t = 6, value_parser = clap::value_parser!(u16).range(1..=1000), value_name = "N")]
    pub sites: u16,
    /// What each fixed and staleness cost is drawn from
    #[arg(long, default_value = "0..10", value_name = "COST[..COST]")]
    pub costs: Span,
    /// Take one of the seven fixed scenarios of four sites instead
    #[arg(long, conflicts_with_all = ["sites", "costs"], value_parser = clap::value_parser!(u8).range(1..=7), value_name = "N")]
    pub scenario: Option<u8>,
    /// The empty slots that a move beyond a neighbour needs
    #[arg(long, default_value_t = 1, value_name = "SLOTS")]
    pub delay: u64,
    /// The length of the plan [default: it repeats for ever]
    #[arg(long, value_name = "SLOTS")]
    pub horizon: Option<u64>,
}

impl Border {
    pub fn generate(&self, random: &mut Rng) -> Problem {
        let costs: Vec<_> = match self.scenario {
            Some(scenario) => {
                let roots = SCENARIOS[usize::from(scenario - 1)];
                (0..4).map(|site| roots.map(|roots| f64::from(roots[site].pow(2)))).collect()
            }
            None => (0..self.sites).map(|_| [(); 2].map(|()| self.costs.draw(random))).collect(),
        };
        Self::with(&costs, |apart| if apart > 1 { self.delay } else { 0 }, self.horizon)
    }

    /// Sites of these fixed and staleness costs, with a `delay` by how many places apart they are.
    pub fn with(costs: &[[f64; 2]], delay: impl Fn(usize) -> u64, horizon: Option<u64>) -> Problem {
        let sites = costs.iter().enumerate().map(|(place, &[fixed_cost, staleness_cost])| {
            patrol::Site { id: letters(place), fixed_cost, staleness_cost, ..Default::default() }
        });
        let row = |from: usize| (0..costs.len()).map(|to| delay(from.abs_diff(to))).collect();
        let delays = (0..costs.len()).map(row).collect();
        let cameras = vec![patrol::Camera { id: "camera".into(), delays, ..Default::default() }];
        Problem::Patrol(patrol::Problem {
            time_zone: None,
            horizon,
            sites: sites.collect(),
            cameras,
        })
    }
}

/// A to Z, then AA, AB and so on.
fn letters(place: usize) -> String {
    let before = (place / 26).checked_sub(1).map(letters).unwrap_or_default();
    format!("{before}{}", char::from(b'A' + (place % 26) as u8))
}
