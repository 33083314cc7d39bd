//! Narrows a problem to the downloads that have a low reduced cost in its Lagrangian relaxation.
//!
//! Most jobs that no good plan serves, and most options that none uses, then cost the search no time.

use slotd_bounds::Descent;
use slotd_bounds::delivery::{Choice, Demand, Relaxation, WeightStep};
use slotd_sdk::delivery::{Air, Assignment, Live, Problem, Window};
use slotd_sdk::{Budget, Meter};

/// The subgradient steps to take. Half as many still give a fair shortlist.
const PRICE_STEPS: usize = 300;

/// The most instances that are priced in all, and for each second of a time limit.
const MAX_INSTANCES: u64 = 1_000_000;
const INSTANCES_A_SECOND: f64 = 4e5;

pub struct Shortlister {
    relaxation: Relaxation,
    usual_weight: f64,
    /// A weight that no plan goes above.
    pub bound: f64,
}

impl Shortlister {
    /// Finds the prices. Returns `None` if the problem is too large for the `whole` budget, of which
    /// `meter` has a part.
    pub fn new(problem: &Problem, air: &Air, whole: Budget, meter: &mut Meter) -> Option<Self> {
        let most = match whole {
            Budget::Time(limit) => (limit.as_secs_f64() * INSTANCES_A_SECOND) as u64,
            Budget::Steps(steps) if steps < PRICE_STEPS as u64 => return None,
            Budget::Steps(_) => u64::MAX,
        };
        let demands = Demand::all(problem, air);
        let instances = demands.iter().map(Demand::instances).fold(0, u64::saturating_add);
        if !(1..=most.min(MAX_INSTANCES)).contains(&instances) {
            return None;
        }
        let mut relaxation = Relaxation::new(&demands, air);
        let mut steps = 0;
        relaxation.tighten(Descent::COLD, PRICE_STEPS, |_| {
            steps += 1;
            meter.step()
        });
        let usual_weight =
            demands.iter().map(|demand| demand.weight).sum::<f64>() / demands.len() as f64;
        let bound = WeightStep::of(&demands).round_down(relaxation.bound());
        (steps >= PRICE_STEPS / 2).then_some(Self { relaxation, usual_weight, bound })
    }

    /// Returns the problem with only the downloads that cost the relaxation at most `slack` usual weights.
    pub fn shortlist(&self, problem: &Problem, slack: f64) -> Live {
        let mut relaxation = self.relaxation.clone();
        relaxation.retain_worth(relaxation.bound() - slack * self.usual_weight);
        let mut narrowed = problem.clone();
        for job in &mut narrowed.jobs {
            job.windows.clear();
        }
        for Choice { download, .. } in relaxation.choices() {
            let Assignment { job, ap, mode, start, end, .. } = download;
            let length = end.since(start);
            let windows = &mut narrowed.jobs[job].windows;
            // Downloads that start in neighbouring slots make one window.
            let ends_just_before = |window: &&mut Window| {
                (window.ap, window.mode, window.length) == (ap, mode, length)
                    && window.deadline + 1 == end
            };
            match windows.iter_mut().rev().find(ends_just_before) {
                Some(window) => window.deadline = end,
                None => windows.push(Window::new(ap, mode, start..end, length)),
            }
        }
        Live::of(&narrowed)
    }
}
