//! The daemon's events as a picture.

use std::collections::{BTreeMap, VecDeque};

use slotd_proto::v1;
use slotd_proto::v1::commitment::Order;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::job_status::State;
use slotd_proto::v1::page_order::Rest;

use super::lanes::Lanes;
use crate::describe;
use crate::output::{number, percent};

const COLUMNS: usize = 80;
const NEWS_LINES: usize = 3;

pub struct View {
    lanes: BTreeMap<String, Lanes>,
    /// By schedule and job.
    tentative: BTreeMap<(String, String), v1::Assignment>,
    news: VecDeque<String>,
    /// The last word on the config or a strategy, which stays until the next.
    operator_news: String,
    hints: [String; 4],
}

/// Vehicles are named by their last letter.
fn letter(job: &str) -> char {
    job.chars().next_back().unwrap_or('?')
}

impl View {
    pub fn new(hints: [String; 4]) -> Self {
        let (lanes, tentative, news, operator_news) = Default::default();
        Self { lanes, tentative, news, operator_news, hints }
    }

    pub fn note(&mut self, event: v1::Event) {
        let Some(change) = &event.change else { return };
        paint(self.lanes.entry(event.schedule.clone()).or_default(), change);
        let words = describe::change(change);
        let newsworthy = match change {
            Change::JobStatus(status) => {
                let key = (event.schedule.clone(), status.job.clone());
                match status.assignment.clone().filter(|_| status.state() == State::Tentative) {
                    Some(place) => self.tentative.insert(key, place),
                    None => self.tentative.remove(&key),
                };
                status.state() != State::Committed
            }
            Change::ConfigReloaded(_) => {
                self.operator_news = words;
                return;
            }
            Change::Settled(ended) => ended.outcome() != v1::Outcome::Done,
            Change::Committed(_) | Change::JobPut(_) => false,
            _ => event.slot > 0,
        };
        if newsworthy {
            self.news.push_back(format!("  {}: {words}", event.schedule));
            self.news.drain(..self.news.len().saturating_sub(NEWS_LINES));
        }
    }

    /// It fits 80 columns by 24 lines.
    pub fn frame(&mut self, schedules: &[v1::Schedule]) -> Vec<String> {
        let mut lines = vec![format!("{:31}past ◀│▶ committed, then draft", "slotd demo")];
        let mut schedules: Vec<_> = schedules.iter().collect();
        schedules.sort_by_key(|schedule| schedule.kind);
        for schedule in schedules {
            lines.push(heading(schedule));
            let draft = |ap: &str, slot| {
                let mut places =
                    self.tentative.iter().filter(|((name, _), _)| *name == schedule.name);
                let ((_, job), _) = places.find(|(_, place)| {
                    place.access_point == ap && (place.start_slot..place.end_slot).contains(&slot)
                })?;
                Some(letter(job).to_ascii_lowercase())
            };
            lines.extend(
                self.lanes
                    .entry(schedule.name.clone())
                    .or_default()
                    .draw(schedule.next_slot, draft),
            );
        }
        lines.push("█ page, look  z asleep  › move  B download  b tentative  x failed".into());
        lines.extend((0..NEWS_LINES).map(|line| self.news.get(line).cloned().unwrap_or_default()));
        let mut letters = self.operator_news.chars();
        lines.extend([(); 2].map(|()| letters.by_ref().take(COLUMNS).collect()));
        lines.extend(self.hints.clone());
        lines
    }
}

fn heading(schedule: &v1::Schedule) -> String {
    let kind = describe::kind(schedule.kind).to_uppercase();
    let totals = schedule.totals.unwrap_or_default();
    let v1::Schedule { name, strategy, next_slot, .. } = schedule;
    let stand_in = if schedule.fault.is_some() { " (fallback)" } else { "" };
    let gap = schedule
        .standing
        .map_or(String::new(), |standing| format!(", gap {}", percent(standing.gap)));
    format!(
        "{kind} {name}, by {strategy}{stand_in}: slot {next_slot}, {} done, {} missed{gap}",
        totals.done, totals.missed_slots
    )
}

fn paint(lanes: &mut Lanes, change: &Change) {
    match change {
        Change::Committed(commitment) => {
            let Some((id, mark)) = lane_and_mark(commitment) else { return };
            if let Some(Order::Page(page)) = &commitment.order
                && page.rest() == Rest::Sleep
            {
                lanes.get(id).mark(commitment.end_slot..page.wake_slot, 'z');
            }
            lanes.get(id).mark(commitment.start_slot..commitment.end_slot, mark);
        }
        Change::Settled(ended @ v1::Settlement { commitment: Some(commitment), .. }) => {
            let Some((id, _)) = lane_and_mark(commitment) else { return };
            let slots = commitment.start_slot..commitment.end_slot;
            match ended.outcome() {
                v1::Outcome::Failed | v1::Outcome::Missed => lanes.get(id).mark(slots, 'x'),
                v1::Outcome::Cancelled => lanes.get(id).erase(slots),
                v1::Outcome::Done | v1::Outcome::Unspecified => {}
            }
        }
        Change::SensorPut(sensor) => {
            lanes.get(&sensor.id).note = format!("popularity {}", number(sensor.popularity))
        }
        Change::SitePut(site) => {
            lanes.get(&site.id).note = format!("staleness {}", number(site.staleness_cost))
        }
        Change::SensorDeleted(id) | Change::SiteDeleted(id) => lanes.remove(id),
        Change::NetworkPut(network) => {
            for ap in &network.access_points {
                lanes.get(&ap.id).note = "up".into();
            }
        }
        Change::AccessPointState(state) => {
            lanes.get(&state.access_point).note = if state.down { "DOWN" } else { "up" }.into();
        }
        _ => {}
    }
}

fn lane_and_mark(commitment: &v1::Commitment) -> Option<(&str, char)> {
    Some(match commitment.order.as_ref()? {
        Order::Page(page) => (&page.sensor, '█'),
        Order::Look(look) => (&look.site, '█'),
        Order::Move(order) => (&order.site, '›'),
        Order::Download(download) => (&download.access_point, letter(&download.job)),
    })
}
