//! The checker for a whole plan.

use super::{Plan, Problem, Sensor};
use crate::rows::Services;
use crate::violation::{known, verdict};
use crate::{Gaps, Slot, Violation};

pub(super) fn value(problem: &Problem, plan: &Plan) -> Result<f64, Vec<Violation>> {
    plan.check_shape(problem.channels, "channel").map_err(|broken| vec![broken])?;
    let mut broken = Vec::new();
    let ends = page_ends(problem, plan, &mut broken);
    let mut cost = 0.0;
    for (sensor, ends) in problem.sensors.iter().zip(&ends) {
        match sensor_cost(sensor, ends) {
            Ok(share) => cost += share,
            Err(violation) => broken.push(violation),
        }
    }
    verdict(cost, broken)
}

/// The gaps between each sensor's pages in a valid plan.
pub fn gaps(problem: &Problem, plan: &Plan) -> Result<Vec<Gaps>, Violation> {
    let ends = page_ends(problem, plan, &mut Vec::new());
    problem.sensors.iter().zip(ends).map(|(sensor, ends)| ends.cyclic_gaps(&sensor.id)).collect()
}

/// The last slot of each page, for each sensor.
fn page_ends(problem: &Problem, plan: &Plan, broken: &mut Vec<Violation>) -> Vec<Services> {
    let mut ends = vec![Services::default(); problem.sensors.len()];
    for (channel, row) in plan.slots.iter().enumerate() {
        let mut slot = 0;
        for run in row.chunk_by(|a, b| a == b) {
            let start = slot;
            slot += run.len();
            let Some(index) = run[0] else { continue };
            let sensor = match known("sensor", &problem.sensors, index.0) {
                Ok(sensor) => sensor,
                Err(violation) => {
                    broken.push(violation);
                    continue;
                }
            };
            let length = sensor.page_slots as usize;
            for page in 1..=run.len() / length {
                ends[index].add(channel, row.len(), start + page * length - 1);
            }
            if run.len() % length != 0 {
                let slot = Slot((slot - run.len() % length) as u64);
                broken.push(Violation::PageCut { sensor: sensor.id.clone(), slot });
            }
        }
    }
    ends
}

fn sensor_cost(sensor: &Sensor, ends: &Services) -> Result<f64, Violation> {
    let gaps = ends.cyclic_gaps(&sensor.id)?;
    if gaps.iter().any(|gap| gap < sensor.page_slots) {
        return Err(Violation::TwoChannels { sensor: sensor.id.clone() });
    }
    gaps.cost(&sensor.id, sensor.max_gap, |gap| sensor.gap_cost(gap))
}
