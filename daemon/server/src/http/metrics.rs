//! `/metrics`, in Prometheus's text format.

use std::sync::Arc;

use axum::extract::State;
use futures_util::future::join_all;
use slotd_proto::v1::Schedule;

use crate::station::Station;

type Figure = fn(&Schedule) -> Option<f64>;

/// Each with its name, its type and its help.
const OF_SCHEDULES: [([&str; 3], Figure); 4] = [
    (["slotd_items", "gauge", "Sensors, sites or unfinished jobs."], |it| Some(it.items as f64)),
    (["slotd_missed_slots_total", "counter", "Slots that passed uncommitted."], |it| {
        Some(it.totals?.missed_slots as f64)
    }),
    (["slotd_fallback", "gauge", "Whether the fallback stands in."], |it| {
        Some(it.fault.is_some().into())
    }),
    (["slotd_gap_ratio", "gauge", "How far the plan is from its bound."], |it| {
        Some(it.standing?.gap)
    }),
];

pub async fn show(State(station): State<Arc<Station>>) -> String {
    let names = station.names("", usize::MAX).unwrap_or_default();
    let reads = names.iter().filter_map(|name| station.read(name, |view| view.status()).ok());
    let schedules: Vec<_> = join_all(reads).await.into_iter().flatten().map(|(it, _)| it).collect();

    let troubles = station.troubles.borrow().clone();
    let of_station = [
        (["slotd_store_failed", "gauge", "Whether the store cannot be written."], troubles.store),
        (["slotd_backup_failed", "gauge", "Whether the last backup failed."], troubles.backup),
        (
            ["slotd_config_refused", "gauge", "Whether the saved config is not in effect."],
            station.configured().error,
        ),
    ];
    let heading =
        |[name, sort, help]: [&str; 3]| format!("# HELP {name} {help}\n# TYPE {name} {sort}\n");
    let mut text = String::new();
    for (about, trouble) in of_station {
        text += &format!("{}{} {}\n", heading(about), about[0], u8::from(trouble.is_some()));
    }
    for (about, figure) in OF_SCHEDULES {
        text += &heading(about);
        for (schedule, value) in schedules.iter().filter_map(|it| Some((&it.name, figure(it)?))) {
            // A name has no control character.
            let schedule = schedule.replace('\\', r"\\").replace('"', "\\\"");
            text += &format!("{}{{schedule=\"{schedule}\"}} {value}\n", about[0]);
        }
    }
    text
}
