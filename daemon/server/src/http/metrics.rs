//! `/metrics`, for Prometheus. The only label is the schedule's name.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use prometheus::{Counter, Gauge, Opts, Registry, TextEncoder};
use slotd_proto::v1::{Kind, Schedule};

use super::read::{HttpError, read_all};
use crate::station::Station;

type Figure = fn(&Schedule) -> Option<f64>;

/// Each metric's name, help and value.
const OF_SCHEDULES: [(&str, &str, Figure); 9] = [
    ("slotd_items", "Sensors, sites or unfinished jobs.", |schedule| Some(schedule.items as f64)),
    ("slotd_fallback", "Whether the fallback stands in.", |schedule| {
        Some(schedule.fault.is_some().into())
    }),
    ("slotd_gap_ratio", "How far the plan is from its bound.", |schedule| {
        Some(schedule.standing?.gap)
    }),
    ("slotd_achieved", "Cost per slot, or weight delivered, over its life.", |schedule| {
        schedule.achieved
    }),
    ("slotd_cost_per_slot", "A broadcast's or patrol's mean cost, over its life.", |schedule| {
        schedule.achieved.filter(|_| schedule.kind() != Kind::Delivery)
    }),
    ("slotd_delivered_weight_total", "The weight of a delivery's finished jobs.", |schedule| {
        (schedule.kind() == Kind::Delivery).then_some(schedule.totals?.delivered_weight)
    }),
    ("slotd_missed_slots_total", "Slots that passed uncommitted.", |schedule| {
        Some(schedule.totals?.missed_slots as f64)
    }),
    ("slotd_commitments_total", "Orders committed.", |schedule| {
        Some(schedule.totals?.committed as f64)
    }),
    ("slotd_failures_total", "Commitments that failed or were missed.", |schedule| {
        Some((schedule.totals?.failed + schedule.totals?.missed) as f64)
    }),
];

pub async fn show(State(station): State<Arc<Station>>) -> Result<String, HttpError> {
    let schedules = read_all(&station, |view| view.status()).await;
    text(&station, &schedules)
        .map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))
}

fn text(station: &Station, schedules: &[Schedule]) -> prometheus::Result<String> {
    let registry = Registry::new();
    add_station(&registry, station)?;
    for (name, health) in station.health_by_schedule() {
        let about = Opts::new("slotd_stalled", "Whether its slots have stopped advancing.");
        add(&registry, about.const_label("schedule", name), health.is_stalled().into())?;
        registry.register(Box::new(health.lateness.clone()))?;
        registry.register(Box::new(health.fallbacks.clone()))?;
    }
    for schedule in schedules {
        for (name, help, figure) in OF_SCHEDULES {
            if let Some(value) = figure(schedule) {
                add(
                    &registry,
                    Opts::new(name, help).const_label("schedule", &schedule.name),
                    value,
                )?;
            }
        }
    }
    TextEncoder::new().encode_to_string(&registry.gather())
}

fn add_station(registry: &Registry, station: &Station) -> prometheus::Result<()> {
    let errors = station.storage_errors.borrow().clone();
    let config_error = station.active_setup.borrow().error.clone();
    for (name, help, error) in [
        ("slotd_store_failed", "Whether the store cannot be written.", errors.store),
        ("slotd_backup_failed", "Whether the last backup failed.", errors.backup),
        ("slotd_config_refused", "Whether the saved config is not in effect.", config_error),
    ] {
        add(registry, Opts::new(name, help), error.is_some().into())?;
    }
    let warnings = Opts::new("slotd_warnings", "How many warnings `slotd status` shows.");
    add(registry, warnings, station.warnings().len() as f64)?;
    let store_bytes = Opts::new("slotd_store_bytes", "The size of the store's files.");
    add(registry, store_bytes, station.folder.store_bytes() as f64)?;
    registry.register(Box::new(station.answer_times.clone()))
}

/// Adds a counter if the metric is named as one, and otherwise a gauge.
fn add(registry: &Registry, about: Opts, value: f64) -> prometheus::Result<()> {
    if about.name.ends_with("_total") {
        let counter = Counter::with_opts(about)?;
        counter.inc_by(value);
        registry.register(Box::new(counter))
    } else {
        let gauge = Gauge::with_opts(about)?;
        gauge.set(value);
        registry.register(Box::new(gauge))
    }
}
