//! `/metrics`, for Prometheus. The only label is the schedule's name.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use prometheus::{Counter, Gauge, Opts, Registry, TextEncoder};
use slotd_proto::v1::Schedule;

use super::read_all;
use crate::station::Station;

type Figure = fn(&Schedule) -> Option<f64>;

const OF_SCHEDULES: [(&str, &str, Figure); 7] = [
    ("slotd_items", "Sensors, sites or unfinished jobs.", |it| Some(it.items as f64)),
    ("slotd_fallback", "Whether the fallback stands in.", |it| Some(it.fault.is_some().into())),
    ("slotd_gap_ratio", "How far the plan is from its bound.", |it| Some(it.standing?.gap)),
    ("slotd_achieved", "Cost per slot, or weight delivered, over its life.", |it| it.achieved),
    ("slotd_missed_slots_total", "Slots that passed uncommitted.", |it| {
        Some(it.totals?.missed_slots as f64)
    }),
    ("slotd_commitments_total", "Orders committed.", |it| Some(it.totals?.committed as f64)),
    ("slotd_failures_total", "Commitments that failed or were missed.", |it| {
        Some((it.totals?.failed + it.totals?.missed) as f64)
    }),
];

pub async fn show(State(station): State<Arc<Station>>) -> Result<String, (StatusCode, String)> {
    let schedules = read_all(&station, |view| view.status()).await;
    text(&station, &schedules)
        .map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))
}

fn text(station: &Station, schedules: &[Schedule]) -> prometheus::Result<String> {
    let (registry, troubles) = (Registry::new(), station.troubles.borrow().clone());
    let flag = |trouble: Option<String>| f64::from(trouble.is_some());
    for (name, help, value) in [
        ("slotd_store_failed", "Whether the store cannot be written.", flag(troubles.store)),
        ("slotd_backup_failed", "Whether the last backup failed.", flag(troubles.backup)),
        (
            "slotd_config_refused",
            "Whether the saved config is not in effect.",
            flag(station.configured().error),
        ),
        (
            "slotd_store_bytes",
            "The size of the store's files.",
            station.folder.store_bytes() as f64,
        ),
    ] {
        add(&registry, Opts::new(name, help), value)?;
    }
    registry.register(Box::new(station.answer_times.clone()))?;
    for (name, pulse) in station.pulses() {
        let about = Opts::new("slotd_stalled", "Whether its slots have stopped advancing.");
        add(&registry, about.const_label("schedule", name), pulse.is_stalled().into())?;
        registry.register(Box::new(pulse.lateness.clone()))?;
        registry.register(Box::new(pulse.fallbacks.clone()))?;
    }
    for (name, help, figure) in OF_SCHEDULES {
        for (schedule, value) in schedules.iter().filter_map(|it| Some((&it.name, figure(it)?))) {
            add(&registry, Opts::new(name, help).const_label("schedule", schedule), value)?;
        }
    }
    TextEncoder::new().encode_to_string(&registry.gather())
}

/// A counter if it is named as one, and otherwise a gauge.
fn add(registry: &Registry, about: Opts, value: f64) -> prometheus::Result<()> {
    match about.name.ends_with("_total") {
        true => {
            registry.register(Box::new(Counter::with_opts(about).inspect(|it| it.inc_by(value))?))
        }
        false => registry.register(Box::new(Gauge::with_opts(about).inspect(|it| it.set(value))?)),
    }
}
