//! `ScheduleService`: whole schedules.

use futures_util::future::join_all;
use slotd_proto::v1::schedule_service_server::ScheduleService;
use slotd_proto::v1::*;
use slotd_wire::{self as wire, Wire};
use tokio::task::block_in_place;
use tonic::{Code, Request, Response};

use super::api::{Api, RpcResult, caller_of};
use super::change::{Envelope, Submission};
use super::page::Page;
use super::status;
use crate::explain::Facts;
use crate::runner::View;

#[tonic::async_trait]
impl ScheduleService for Api {
    async fn apply_schedule(&self, request: Request<ApplyScheduleRequest>) -> RpcResult<Receipt> {
        let caller = caller_of(&request)?;
        let request = request.into_inner();
        let envelope =
            Envelope::new("ApplySchedule", &request.schedule, &request.request_id, &request);
        let apply = wire::apply(request).map_err(status::refused)?;
        let pending = self.submit(caller, envelope, Submission::ApplySchedule(apply)).await?;
        Ok(Response::new(pending.wait().await?))
    }

    async fn delete_schedule(&self, request: Request<DeleteScheduleRequest>) -> RpcResult<Receipt> {
        let caller = caller_of(&request)?;
        let request = request.into_inner();
        let envelope =
            Envelope::new("DeleteSchedule", &request.schedule, &request.request_id, &request);
        let pending = self.submit(caller, envelope, Submission::DeleteSchedule).await?;
        Ok(Response::new(pending.wait().await?))
    }

    async fn get_schedule(&self, request: Request<GetScheduleRequest>) -> RpcResult<Schedule> {
        self.read(&request.get_ref().schedule, |view| Ok(view.status())).await
    }

    async fn list_schedules(
        &self,
        request: Request<ListSchedulesRequest>,
    ) -> RpcResult<ListSchedulesResponse> {
        let request = request.into_inner();
        let page = Page::new(request.page_size, request.page_token)?;
        let names =
            self.station.names(&page.after, page.lookahead()).map_err(status::undelivered)?;
        let (names, next_page_token) = page.cut(names.iter().map(|name| (name, name)));
        let reads = names.iter().map(|name| self.read(name, |view| Ok(view.status())));
        let mut schedules = Vec::new();
        for read in join_all(reads).await {
            match read {
                Ok(schedule) => schedules.push(schedule.into_inner()),
                // The schedule was deleted after it was listed.
                Err(error) if error.code() == Code::NotFound => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Response::new(ListSchedulesResponse { schedules, next_page_token }))
    }

    async fn get_snapshot(&self, request: Request<GetSnapshotRequest>) -> RpcResult<Snapshot> {
        let (snapshot, revision) =
            self.read_with_revision(&request.get_ref().schedule, |view| Ok(snapshot(view))).await?;
        Ok(Response::new(Snapshot { revision: revision.0, ..snapshot }))
    }

    async fn get_trend(&self, request: Request<GetTrendRequest>) -> RpcResult<Trend> {
        self.read(&request.get_ref().schedule, |view| Ok(view.history().trend())).await
    }

    async fn explain_item(&self, request: Request<ExplainItemRequest>) -> RpcResult<Explanation> {
        let ExplainItemRequest { schedule, item } = request.into_inner();
        let permit =
            self.station.large_read_permit(&schedule).await.map_err(status::undelivered)?;
        // The permit travels with the read, so that it is held even if the client gives up.
        let gather = move |view: &View| Ok((Facts::gather(view, item)?, permit));
        let (facts, _permit) = self.read(&schedule, gather).await?.into_inner();
        Ok(Response::new(block_in_place(|| facts.explain())))
    }
}

/// The caller fills in the revision.
fn snapshot(view: &View) -> Snapshot {
    let schedule = view.schedule;
    let clock = schedule.status().clock;
    let mut snapshot = Snapshot {
        schedule: Some(view.status()),
        problem: Some(schedule.problem().to_wire()),
        commitments: schedule.commitments().map(|open| wire::commitment(open, &clock)).collect(),
        ..Snapshot::default()
    };
    if let Ok(jobs) = schedule.jobs() {
        let unfinished = jobs.list("").filter(|(_, state)| !state.is_final());
        snapshot.jobs = unfinished.map(|(id, state)| wire::job_status(id, state, &clock)).collect();
        snapshot.access_points_down = jobs.access_points_down().cloned().collect();
    }
    snapshot
}
