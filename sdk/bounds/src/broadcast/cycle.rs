//! A broadcast as a problem for the minimum mean cycle search.

use slotd_sdk::broadcast::Problem;

use super::lagrangian::gaps;
use crate::cycle::CycleProblem;

/// This describes one channel with pages of one slot.
impl CycleProblem for Problem {
    fn items(&self) -> usize {
        self.sensors.len()
    }

    fn usual_gaps(&self) -> Vec<f64> {
        gaps(self)
    }

    fn ages(&self, _item: usize) -> bool {
        true
    }

    fn gap_cost(&self, item: usize, gap: u64) -> f64 {
        self.sensors[item].gap_cost(gap)
    }

    fn least_growth(&self, item: usize, gap: u64, slots: u64) -> f64 {
        let sensor = &self.sensors[item];
        // This is the cost of one more slot after a gap of `length`, or of `gap` if that is longer.
        let growth_after = |length: f64| {
            let length = length.max(gap as f64);
            let energy_until_sleep = sensor.reboot_cost - sensor.listen_cost * (length - 1.0);
            let listening = energy_until_sleep.max(0.0).min(sensor.listen_cost);
            sensor.popularity * (length + 1.0) + listening
        };
        // Staleness grows ever faster, but listening stops adding cost where the sensor would
        // rather sleep. So the cheapest slot is the next one, or one at that threshold.
        let last_awake_gap = (sensor.reboot_cost / sensor.listen_cost).floor() + 1.0;
        let cheapest_slot = growth_after(0.0)
            .min(growth_after(last_awake_gap))
            .min(growth_after(last_awake_gap + 1.0));
        slots as f64 * (cheapest_slot + sensor.base_cost())
    }

    fn delays(&self) -> Option<&[Vec<u64>]> {
        None
    }
}
