//! `exact`: the cheapest cycle there is, with proof.
//!
//! One sensor has a closed form. For a few, it finds the least mean cycle through the states of
//! how long each has waited; their number grows exponentially with the sensors. Without a proof,
//! `plan` gives the best cycle that it or any rule has found, and its bound. Live, `greedy` stands
//! in while the search goes on. A step works through some thousands of states.

use slotd_bounds::cycle::{Search, Tour};
use slotd_sdk::broadcast::{Broadcast, Draft, Plan, Problem, Sensor, SensorIx};
use slotd_sdk::{
    About, Call, Decline, Kind, LONGEST_CYCLE, Meter, Params, Solution, Strategy, Task, best,
};

use crate::lookahead::Lookahead;
use crate::scores::Scores;
use crate::timetable::{Cycle, Timetable};
use crate::weights::Weights;
use crate::{Greedy, rules};

pub struct Exact {
    search: Option<Search<Problem>>,
    proven: Lookahead<Timetable<Cycle, Scores>>,
    stand_in: Greedy,
}

impl Strategy for Exact {
    type Kind = Broadcast;

    fn about() -> About {
        About::new("exact", "Proves the cheapest cycle for a few sensors")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        let stand_in = Greedy::with(Weights::Popularity);
        Ok(Self { search: None, proven: Lookahead::default(), stand_in })
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<Draft, Decline> {
        let (live, problem) = (call.live, call.live.problem());
        let tour = match &problem.sensors[..] {
            [only] => Some(&alone(only)?),
            _ => Search::resume(&mut self.search, problem, call.budget).optimum(),
        };
        let Some(tour) = tour else {
            self.proven = Lookahead::default();
            return self.stand_in.draft(call);
        };
        self.stand_in = Greedy::with(Weights::Popularity);
        self.proven.draft(call, || {
            let stand_in = Scores::new(live, Weights::Popularity.of(problem)?);
            Ok(Timetable::new(Some(Cycle::joined(tour, call)), stand_in))
        })
    }

    fn plan(&mut self, task: &Task<Broadcast>) -> Result<Solution<Broadcast>, Decline> {
        if task.slots.is_some() {
            return Broadcast::rehearse(self, task).map(Solution::new);
        }
        let (problem, mut meter) = (&task.problem, task.budget.start());
        if let [only] = &problem.sensors[..] {
            return for_one(problem, only);
        }
        let by_rule = rules::cheapest(task)?;
        let mut search = Search::new(problem.clone());
        search.run(&mut meter);
        let plans = search.best().map(plan).into_iter().chain([by_rule]);
        Ok(Solution::bounded(
            problem,
            slotd_anneal::cheapest_valid::<Broadcast>(problem, plans)?,
            search.bound(),
        ))
    }
}

/// What the search alone comes to, if it finds any plan.
pub fn solve(problem: &Problem, meter: &mut Meter) -> Option<Solution<Broadcast>> {
    if let [only] = &problem.sensors[..] {
        return for_one(problem, only).ok();
    }
    let mut search = Search::new(problem.clone());
    search.run(meter);
    search.best().map(|tour| Solution::bounded(problem, plan(tour), search.bound()))
}

fn for_one(problem: &Problem, sensor: &Sensor) -> Result<Solution<Broadcast>, Decline> {
    let tour = alone(sensor)?;
    let period = tour.slots().len() as u64;
    Ok(Solution::bounded(problem, plan(&tour), sensor.gap_cost(period) / period as f64))
}

/// A single sensor is sent in every slot, or sleeps through a period next to √(2(λ + σ)/p).
fn alone(sensor: &Sensor) -> Result<Tour, Decline> {
    let ideal = (2.0 * (sensor.listen_cost + sensor.reboot_cost) / sensor.popularity).sqrt();
    let periods = [1.0, ideal.floor(), ideal.ceil()].map(|period| (period as u64).max(1));
    let savings = periods.map(|period| (period, -sensor.gap_cost(period) / period as f64));
    let period = best(savings.into_iter()).unwrap_or(1);
    if period > LONGEST_CYCLE {
        return Err(Decline::new(format!(
            "sensor {:?} is best sent every {period} slots, and the longest cycle is {LONGEST_CYCLE}",
            sensor.id
        )));
    }
    Ok(Tour::new((0..period).map(|slot| (slot == 0).then_some(0)).collect(), 1))
}

fn plan(tour: &Tour) -> Plan {
    Plan { slots: vec![tour.slots().iter().map(|sensor| sensor.map(SensorIx)).collect()] }
}
