//! `exact`: the cheapest cycle there is, with proof.
//!
//! One sensor has a closed form. For a few, it finds the minimum mean cycle in the graph of how
//! long each has waited, which grows exponentially with the sensors. Without a proof,
//! `plan` gives the best cycle that it or any rule has found, and its bound. Live, `greedy` stands
//! in while the search goes on. A step works through some thousands of states.

use slotd_bounds::cycle::{Search, Tour};
use slotd_sdk::broadcast::{Broadcast, Draft, Plan, Problem, Sensor, SensorIx};
use slotd_sdk::{
    About, Budget, Call, Decline, Kind, Meter, Params, Solution, Strategy, Task, best,
};

use crate::baseline;
use crate::greedy::Greedy;
use crate::lookahead::Lookahead;
use crate::timetable::{JoinedTour, Timetable};
use crate::weighted_wait::WeightedWait;
use crate::weights::Weights;

pub struct Exact {
    search: Option<Search<Problem>>,
    /// This follows the optimal cycle once it is proven.
    proven: Lookahead<Timetable<JoinedTour, WeightedWait>>,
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
        let live = call.live;
        let problem = live.problem();
        let tour = match &problem.sensors[..] {
            [only] => Some(&single_sensor_tour(only, call.budget)?),
            _ => Search::resume(&mut self.search, problem, call.budget).optimum(),
        };
        let Some(tour) = tour else {
            self.proven = Lookahead::default();
            return self.stand_in.draft(call);
        };
        // Whichever of the two is idle misses changes, so it must start afresh when it is next used.
        self.stand_in = Greedy::with(Weights::Popularity);
        self.proven.draft(call, || {
            let stand_in = WeightedWait::new(live, Weights::Popularity.of(problem)?);
            Ok(Timetable::new(Some(JoinedTour::new(tour, call)), stand_in))
        })
    }

    fn plan(&mut self, task: &Task<Broadcast>) -> Result<Solution<Broadcast>, Decline> {
        if task.slots.is_some() {
            return Broadcast::rehearse(self, task).map(Solution::new);
        }
        let problem = &task.problem;
        let mut meter = task.budget.start();
        if let [only] = &problem.sensors[..] {
            return solve_single_sensor(task, only);
        }
        let by_rule = baseline::cheapest(task)?;
        let mut search = Search::new(problem.clone());
        search.run(&mut meter);
        let plans = search.best().map(plan).into_iter().chain([by_rule]);
        let cheapest = slotd_anneal::cheapest_valid::<Broadcast>(problem, plans)?;
        Ok(Solution::bounded(problem, cheapest, search.bound()))
    }
}

/// Runs the search without the rules beside it. It may find no plan.
pub fn solve(task: &Task<Broadcast>, meter: &mut Meter) -> Option<Solution<Broadcast>> {
    let problem = &task.problem;
    if let [only] = &problem.sensors[..] {
        return solve_single_sensor(task, only).ok();
    }
    let mut search = Search::new(problem.clone());
    search.run(meter);
    search.best().map(|tour| Solution::bounded(problem, plan(tour), search.bound()))
}

fn solve_single_sensor(
    task: &Task<Broadcast>,
    sensor: &Sensor,
) -> Result<Solution<Broadcast>, Decline> {
    let tour = single_sensor_tour(sensor, task.budget)?;
    let period = tour.slots().len() as u64;
    Ok(Solution::bounded(&task.problem, plan(&tour), sensor.gap_cost(period) / period as f64))
}

/// A single sensor is best sent in every slot, or else with a period next to
/// √(2·(listen_cost + reboot_cost) / popularity), which it sleeps through.
fn single_sensor_tour(sensor: &Sensor, budget: Budget) -> Result<Tour, Decline> {
    let ideal = (2.0 * (sensor.listen_cost + sensor.reboot_cost) / sensor.popularity).sqrt();
    let periods = [1.0, ideal.floor(), ideal.ceil()].map(|period| (period as u64).max(1));
    let savings = periods.map(|period| (period, -sensor.gap_cost(period) / period as f64));
    let period = best(savings.into_iter()).unwrap_or(1);
    let longest = budget.affordable_slots();
    if period > longest {
        return Err(Decline::new(format!(
            "sensor {:?} is best sent every {period} slots, and the longest cycle in this budget is \
             {longest}",
            sensor.id
        )));
    }
    Ok(Tour::new((0..period).map(|slot| (slot == 0).then_some(0)).collect(), 1))
}

fn plan(tour: &Tour) -> Plan {
    Plan { slots: vec![tour.slots().iter().map(|sensor| sensor.map(SensorIx)).collect()] }
}
