//! What one sensor costs, and which period it prefers, when each slot on air has a price.

use slotd_sdk::broadcast::Sensor;

/// What a sensor does between two of its pages.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Idle {
    Listens,
    Sleeps,
}

impl Idle {
    /// The choice that costs the sensor less at this price. In a tie it listens.
    pub fn cheaper(sensor: &Sensor, price: f64) -> Self {
        let cost_per_slot = |idle| {
            let gap = best_period(sensor, idle, price);
            (gap_cost(sensor, gap) + price * sensor.page_slots as f64) / gap
        };
        if cost_per_slot(Self::Sleeps) < cost_per_slot(Self::Listens) {
            Self::Sleeps
        } else {
            Self::Listens
        }
    }
}

/// [`Sensor::gap_cost`] for a gap that need not be whole.
pub(super) fn gap_cost(sensor: &Sensor, gap: f64) -> f64 {
    let page_energy = sensor.listen_cost * sensor.page_slots as f64;
    let energy = (sensor.listen_cost * gap).min(page_energy + sensor.reboot_cost);
    sensor.popularity * gap * (gap + 1.0) / 2.0 + energy + sensor.base_cost() * gap
}

/// The period that costs least per slot at this price, by the square-root rule.
pub(super) fn best_period(sensor: &Sensor, idle: Idle, price: f64) -> f64 {
    let page_slots = sensor.page_slots as f64;
    let energy_per_page = match idle {
        // A radio that stays on costs the same in each slot, whatever the period.
        Idle::Listens => 0.0,
        Idle::Sleeps => sensor.listen_cost * page_slots + sensor.reboot_cost,
    };
    let cost_per_page = price * page_slots + energy_per_page;
    ((2.0 * cost_per_page).sqrt() / sensor.popularity.sqrt()).max(page_slots)
}
