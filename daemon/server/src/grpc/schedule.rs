use futures_util::future::join_all;
use slotd_proto::v1::schedule_service_server::ScheduleService;
use slotd_proto::v1::*;
use slotd_wire::{self as wire, Wire};
use tokio::task::block_in_place;
use tonic::{Code, Request, Response};

use super::api::Envelope;
use super::guard::caller;
use super::page::Page;
use super::{Answered, Api, status};
use crate::explain::Facts;
use crate::runner::View;

#[tonic::async_trait]
impl ScheduleService for Api {
    async fn apply_schedule(&self, request: Request<ApplyScheduleRequest>) -> Answered<Receipt> {
        let (caller, request) = (caller(&request)?, request.into_inner());
        let envelope =
            Envelope::new("ApplySchedule", &request.schedule, &request.request_id, &request);
        let apply = wire::apply(request).map_err(status::refused)?;
        let queued = self.submit(&caller, envelope, |station, name, answer| {
            block_in_place(|| station.apply(name.into(), apply, answer))
        });
        queued.await?.await.map(Response::new)
    }

    async fn delete_schedule(&self, request: Request<DeleteScheduleRequest>) -> Answered<Receipt> {
        let (caller, request) = (caller(&request)?, request.into_inner());
        let envelope =
            Envelope::new("DeleteSchedule", &request.schedule, &request.request_id, &request);
        let queued = self.submit(&caller, envelope, |station, name, answer| {
            block_in_place(|| station.delete(name, answer))
        });
        queued.await?.await.map(Response::new)
    }

    async fn get_schedule(&self, request: Request<GetScheduleRequest>) -> Answered<Schedule> {
        self.read(&request.get_ref().schedule, |view| Ok(view.status())).await
    }

    async fn list_schedules(
        &self,
        request: Request<ListSchedulesRequest>,
    ) -> Answered<ListSchedulesResponse> {
        let request = request.into_inner();
        let page = Page::new(request.page_size, request.page_token)?;
        let names =
            self.station.names(&page.after, page.lookahead()).map_err(status::undelivered)?;
        let (names, next_page_token) = page.cut(names.iter().map(|name| (name, name)));
        let mut schedules = Vec::new();
        for read in
            join_all(names.iter().map(|name| self.read_at(name, |view| Ok(view.status())))).await
        {
            match read {
                Err(deleted_since) if deleted_since.code() == Code::NotFound => {}
                read => schedules.push(read?.0),
            }
        }
        Ok(Response::new(ListSchedulesResponse { schedules, next_page_token }))
    }

    async fn get_snapshot(&self, request: Request<GetSnapshotRequest>) -> Answered<Snapshot> {
        let (snapshot, revision) =
            self.read_at(&request.get_ref().schedule, |view| Ok(snapshot(view))).await?;
        Ok(Response::new(Snapshot { revision: revision.0, ..snapshot }))
    }

    async fn get_trend(&self, request: Request<GetTrendRequest>) -> Answered<Trend> {
        self.read(&request.get_ref().schedule, |view| Ok(view.memoir().trend())).await
    }

    async fn explain_item(&self, request: Request<ExplainItemRequest>) -> Answered<Explanation> {
        let ExplainItemRequest { schedule, item } = request.into_inner();
        let turn = self.station.turn(&schedule).await.map_err(status::undelivered)?;
        let gather = move |view: &View| Ok((Facts::gather(view, item)?, turn));
        let ((facts, _turn), _) = self.read_at(&schedule, gather).await?;
        Ok(Response::new(block_in_place(|| facts.explain())))
    }
}

fn snapshot(view: &View) -> Snapshot {
    let (schedule, clock) = (view.schedule, view.schedule.status().clock);
    let jobs = schedule.jobs().ok();
    let unfinished =
        jobs.iter().flat_map(|jobs| jobs.list("")).filter(|(_, state)| !state.is_final());
    Snapshot {
        revision: 0,
        schedule: Some(view.status()),
        problem: Some(schedule.problem().to_wire()),
        commitments: schedule.commitments().map(|open| wire::commitment(open, &clock)).collect(),
        jobs: unfinished.map(|(id, state)| wire::job_status(id, state, &clock)).collect(),
        access_points_down: jobs
            .iter()
            .flat_map(|jobs| jobs.access_points_down())
            .cloned()
            .collect(),
    }
}
