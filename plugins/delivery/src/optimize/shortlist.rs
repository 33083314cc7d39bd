//! Narrows a problem to the downloads that the relaxation's prices speak for.
//!
//! Most jobs that no good plan serves, and most ways that none uses, then cost the search no time.

use slotd_bounds::Descent;
use slotd_bounds::delivery::{Choice, Demand, Relaxation, WeightStep};
use slotd_sdk::delivery::{Air, Live, Problem, Window};
use slotd_sdk::{Budget, Meter};

/// The sets of prices to try. Half as many still give a fair shortlist.
const STEPS: usize = 300;

/// The most instances that are priced in all, and for each second of a time limit.
const MOST_INSTANCES: u64 = 1_000_000;
const INSTANCES_A_SECOND: f64 = 4e5;

pub struct Prices {
    relaxation: Relaxation,
    usual_weight: f64,
    /// A weight that no plan goes above.
    pub bound: f64,
}

impl Prices {
    /// `None` if the problem is too large for the `whole` budget, of which `meter` has a part.
    pub fn new(problem: &Problem, air: &Air, whole: Budget, meter: &mut Meter) -> Option<Self> {
        let most = match whole {
            Budget::Time(limit) => (limit.as_secs_f64() * INSTANCES_A_SECOND) as u64,
            Budget::Steps(steps) if steps < STEPS as u64 => return None,
            Budget::Steps(_) => u64::MAX,
        };
        let wishes = Demand::all(problem, air);
        let instances = wishes.iter().map(Demand::instances).fold(0, u64::saturating_add);
        if !(1..=most.min(MOST_INSTANCES)).contains(&instances) {
            return None;
        }
        let (mut relaxation, mut steps) = (Relaxation::new(&wishes, air), 0);
        relaxation.tighten(Descent::COLD, STEPS, |_| {
            steps += 1;
            meter.step()
        });
        let usual_weight = wishes.iter().map(|wish| wish.weight).sum::<f64>() / wishes.len() as f64;
        let bound = WeightStep::of(&wishes).round_down(relaxation.bound());
        (steps >= STEPS / 2).then_some(Self { relaxation, usual_weight, bound })
    }

    /// The problem with the downloads that cost the relaxation at most `slack` usual weights.
    pub fn shortlist(&self, problem: &Problem, slack: f64) -> Live {
        let mut relaxation = self.relaxation.clone();
        relaxation.retain_worth(relaxation.bound() - slack * self.usual_weight);
        let mut narrowed = problem.clone();
        narrowed.jobs.iter_mut().for_each(|job| job.windows.clear());
        for Choice { download: it, .. } in relaxation.choices() {
            let (windows, length) = (&mut narrowed.jobs[it.job].windows, it.end.since(it.start));
            let leads_up = |window: &&mut Window| {
                (window.ap, window.mode, window.length, window.deadline + 1)
                    == (it.ap, it.mode, length, it.end)
            };
            match windows.iter_mut().rev().find(leads_up) {
                Some(window) => window.deadline = it.end,
                None => windows.push(Window::new(it.ap, it.mode, it.start..it.end, length)),
            }
        }
        Live::of(&narrowed)
    }
}
