//! The dashboard's files, and the JSON that it polls.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use axum::Extension;
use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, HeaderName};
use include_dir::{Dir, include_dir};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use slotd_engine::{Outcome, Refusal, Scene, TimelineEntry};
use slotd_proto::v1;
use slotd_wire::json;
use tokio::task::block_in_place;

use super::{PATIENCE, read_all};
use crate::explain::Facts;
use crate::runner::View;
use crate::station::{Station, Undelivered};

static PAGE: Dir = include_dir!("$CARGO_MANIFEST_DIR/dashboard/page");

const MAX_PAST: usize = 1000;
const MAX_DRAFTED: usize = 2000;

/// A scene is shared for this long, so that many viewers cost a schedule no more than two.
const FRESH: Duration = Duration::from_millis(250);

type Failure = (StatusCode, String);
type Reply = Result<([(HeaderName, &'static str); 1], Bytes), Failure>;

#[derive(Clone, Default)]
pub struct Scenes(Arc<Mutex<HashMap<String, (Instant, Bytes)>>>);

impl Scenes {
    /// Keeps a scene if one is given, and returns the one that is fresh.
    fn fresh(&self, schedule: &str, new: Option<Bytes>) -> Option<Bytes> {
        let mut scenes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        scenes.retain(|_, (made, _)| made.elapsed() < FRESH);
        scenes.extend(new.map(|bytes| (schedule.into(), (Instant::now(), bytes))));
        scenes.get(schedule).map(|(_, bytes)| bytes.clone())
    }
}

#[derive(Deserialize)]
pub struct About {
    schedule: String,
    #[serde(default)]
    item: String,
}

pub async fn index() -> Reply {
    file(Path("index.html".into())).await
}

pub async fn file(Path(name): Path<String>) -> Reply {
    let file = PAGE.get_file(&name).ok_or((StatusCode::NOT_FOUND, "no such file\n".into()))?;
    let kind = match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    };
    Ok(([(CONTENT_TYPE, kind)], file.contents().into()))
}

pub async fn station(State(station): State<Arc<Station>>) -> Reply {
    let schedules = read_all(&station, |view| (view.status(), view.memoir().trend())).await;
    let with_trend = |(schedule, trend): (_, v1::Trend)| {
        let mut schedule = json::object(&schedule);
        schedule.insert("trend".into(), trend.samples.iter().map(json::object).collect());
        schedule
    };
    block_in_place(|| {
        let mut whole = json::object(&station.to_message());
        whole.insert("schedules".into(), schedules.into_iter().map(with_trend).collect());
        reply(encode(&whole))
    })
}

pub async fn scene(
    State(station): State<Arc<Station>>,
    Extension(scenes): Extension<Scenes>,
    Query(about): Query<About>,
) -> Reply {
    let turn = patiently(station.turn(&about.schedule)).await?;
    if let Some(bytes) = scenes.fresh(&about.schedule, None) {
        return reply(bytes);
    }
    let draw = |view: &View| Ok((view.status(), Picture::of(view), turn));
    let (status, picture, _turn) = read(&station, &about.schedule, draw).await?;
    let bytes = block_in_place(|| encode(&Picture { schedule: json::object(&status), ..picture }));
    scenes.fresh(&about.schedule, Some(bytes.clone()));
    reply(bytes)
}

pub async fn explanation(State(station): State<Arc<Station>>, Query(about): Query<About>) -> Reply {
    let turn = patiently(station.turn(&about.schedule)).await?;
    let gather = |view: &View| Ok((Facts::gather(view, about.item)?, turn));
    let (facts, _turn) = read(&station, &about.schedule, gather).await?;
    reply(encode(&json::object(&block_in_place(|| facts.explain()))))
}

async fn read<T: Send + 'static>(
    station: &Station,
    schedule: &str,
    read: impl FnOnce(&View) -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Failure> {
    patiently(async {
        let (found, _) = station.read(schedule, read)?.await.or(Err(Undelivered::Overloaded))?;
        Ok(found?)
    })
    .await
}

async fn patiently<T>(work: impl Future<Output = Result<T, Undelivered>>) -> Result<T, Failure> {
    let done = tokio::time::timeout(PATIENCE, work).await.unwrap_or(Err(Undelivered::Overloaded));
    done.map_err(|why| match why {
        Undelivered::Refused(refusal) => (StatusCode::NOT_FOUND, format!("{refusal}\n")),
        Undelivered::Suspended(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("{why}\n")),
        Undelivered::Overloaded => {
            (StatusCode::SERVICE_UNAVAILABLE, "the schedule does not answer\n".into())
        }
    })
}

fn encode(value: &impl Serialize) -> Bytes {
    serde_json::to_vec(value).expect("its keys are text").into()
}

fn reply(json: Bytes) -> Reply {
    Ok(([(CONTENT_TYPE, "application/json")], json))
}

#[derive(Serialize)]
struct Picture {
    schedule: Map<String, Value>,
    /// In slots, with a fraction.
    now: f64,
    orders: Vec<Order>,
    #[serde(flatten)]
    scene: Scene,
}

#[derive(Serialize)]
struct Order {
    #[serde(flatten)]
    booking: TimelineEntry,
    stage: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    outcome: Option<&'static str>,
}

impl Picture {
    /// Without its `schedule`, which is worded off the schedule's thread.
    fn of(view: &View) -> Self {
        let (schedule, status) = (view.schedule, view.schedule.status());
        let now =
            (status.time.0 - status.clock.start.0) as f64 / status.clock.slot.as_nanos() as f64;
        let order = |booking: TimelineEntry, outcome: Option<Outcome>| {
            let stage = if booking.end.0 as f64 <= now { "past" } else { "committed" };
            Order { booking, stage, outcome: outcome.map(word) }
        };
        let ended =
            view.memoir().commitments().rev().filter(|it| schedule.commitment(it.0.id).is_none());
        let ended =
            ended.take(MAX_PAST).map(|(commitment, outcome)| order(commitment.into(), *outcome));
        let open = schedule.commitments().map(|open| order(open.into(), None));
        let drafted = schedule.draft(MAX_DRAFTED).into_iter().map(|booking| Order {
            booking,
            stage: "draft",
            outcome: None,
        });
        let mut orders: Vec<_> = ended.chain(open).chain(drafted).collect();
        orders.sort_by_key(|order| order.booking.start);
        Self { schedule: Map::new(), now, orders, scene: schedule.scene() }
    }
}

fn word(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Done => "done",
        Outcome::Failed => "failed",
        Outcome::Missed => "missed",
        Outcome::Cancelled => "cancelled",
    }
}
