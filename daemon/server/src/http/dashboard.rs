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
use slotd_proto::v1;
use slotd_wire::json;
use tokio::task::block_in_place;

use super::read::{HttpError, large_read_permit, read_all, read_one};
use super::scene::ScheduleScene;
use crate::explain::Facts;
use crate::runner::View;
use crate::station::Station;

static PAGE: Dir = include_dir!("$CARGO_MANIFEST_DIR/dashboard/page");

/// A scene is shared for this long, so that many viewers cost a schedule no more than two.
const FRESH: Duration = Duration::from_millis(250);

type Reply = Result<([(HeaderName, &'static str); 1], Bytes), HttpError>;

/// The encoded scene of each schedule, with the time at which it was made.
#[derive(Clone, Default)]
pub struct SceneCache(Arc<Mutex<HashMap<String, (Instant, Bytes)>>>);

impl SceneCache {
    fn get(&self, schedule: &str) -> Option<Bytes> {
        let mut scenes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        scenes.retain(|_, (made, _)| made.elapsed() < FRESH);
        scenes.get(schedule).map(|(_, bytes)| bytes.clone())
    }

    fn put(&self, schedule: String, bytes: Bytes) {
        let mut scenes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        scenes.insert(schedule, (Instant::now(), bytes));
    }
}

#[derive(Deserialize)]
pub struct Params {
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
    let schedules = read_all(&station, |view| (view.status(), view.history().trend())).await;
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
    Extension(cache): Extension<SceneCache>,
    Query(params): Query<Params>,
) -> Reply {
    // The permit comes first, so that viewers who ask together share one read.
    let permit = large_read_permit(&station, &params.schedule).await?;
    if let Some(bytes) = cache.get(&params.schedule) {
        return reply(bytes);
    }
    let read = |view: &View| Ok((view.status(), ScheduleScene::of(view), permit));
    let (status, mut scene, _permit) = read_one(&station, &params.schedule, read).await?;
    let bytes = block_in_place(|| {
        scene.schedule = json::object(&status);
        encode(&scene)
    });
    cache.put(params.schedule, bytes.clone());
    reply(bytes)
}

pub async fn explanation(
    State(station): State<Arc<Station>>,
    Query(params): Query<Params>,
) -> Reply {
    let permit = large_read_permit(&station, &params.schedule).await?;
    let gather = |view: &View| Ok((Facts::gather(view, params.item)?, permit));
    let (facts, _permit) = read_one(&station, &params.schedule, gather).await?;
    let explanation = block_in_place(|| facts.explain());
    reply(encode(&json::object(&explanation)))
}

fn encode(value: &impl Serialize) -> Bytes {
    serde_json::to_vec(value).expect("its keys are text").into()
}

fn reply(json: Bytes) -> Reply {
    Ok(([(CONTENT_TYPE, "application/json")], json))
}
