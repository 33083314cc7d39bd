//! What the dashboard draws of a broadcast schedule.

use std::collections::HashSet;

use serde::Serialize;
use slotd_sdk::Slot;
use slotd_sdk::broadcast::Rest;

use super::Sensors;
use crate::ledger::Ledger;
use crate::{Order, TimelineEntry};

const MAX_SHOWN: usize = 20_000;

/// It has one list for each property, which keeps the JSON small for thousands of sensors.
#[derive(Debug, Default, Serialize)]
pub struct Scene {
    channels: usize,
    ids: Vec<String>,
    popularity: Vec<f32>,
    age_slots: Vec<u64>,
    energy: Vec<f32>,
    rest: Vec<&'static str>,
    wake_slot: Vec<Option<Slot>>,
}

impl Sensors {
    pub(crate) fn scene(&self, ledger: &Ledger) -> Scene {
        let next_slot = ledger.header.next_slot;
        let paged = ledger.open().values().filter_map(|open| match &open.order {
            Order::Page(page) if !ledger.has_ended(open.end) => Some(&page.sensor),
            _ => None,
        });
        let paged: HashSet<_> = paged.collect();
        let mut scene = Scene { channels: self.live().channels().len(), ..Scene::default() };
        for index in self.live().problem().sensor_indices().take(MAX_SHOWN) {
            let status = self.status_at(index, next_slot);
            scene.rest.push(match self.live().state(index).rest {
                _ if paged.contains(&status.sensor.id) => "paged",
                Rest::Sleep(_) if status.wake >= Some(next_slot) => "asleep",
                Rest::SleepUntilWoken => "asleep",
                _ => "listening",
            });
            scene.ids.push(status.sensor.id.clone());
            scene.popularity.push(status.sensor.popularity as f32);
            scene.age_slots.push(status.age_slots);
            scene.energy.push(status.energy as f32);
            scene.wake_slot.push(status.wake);
        }
        scene
    }

    pub(crate) fn draft_timeline(&self) -> impl Iterator<Item = TimelineEntry> {
        self.live().draft().iter().filter_map(|page| {
            let sensor = self.live().problem().sensors.get(page.sensor.0)?;
            Some(TimelineEntry::new(
                page.channel.0,
                &sensor.id,
                page.start..page.start + sensor.page_slots,
                "page",
            ))
        })
    }
}
