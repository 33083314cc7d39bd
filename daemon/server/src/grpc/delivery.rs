//! `DeliveryService`: jobs and access points.

use slotd_proto::v1::delivery_service_server::DeliveryService;
use slotd_proto::v1::*;
use slotd_wire as wire;
use tonic::Request;

use super::api::{Api, RpcResult, caller_of};
use super::page::Page;
use super::status;
use crate::runner::ItemRequest;

#[tonic::async_trait]
impl DeliveryService for Api {
    async fn put_job(&self, request: Request<PutJobRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::PutJob)).await
    }

    async fn cancel_job(&self, request: Request<CancelJobRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::CancelJob)).await
    }

    async fn set_access_point_state(
        &self,
        request: Request<SetAccessPointStateRequest>,
    ) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::SetAccessPointState)).await
    }

    async fn get_job(&self, request: Request<GetJobRequest>) -> RpcResult<JobStatus> {
        let caller = caller_of(&request)?;
        let GetJobRequest { schedule, job } = request.into_inner();
        caller.may_see_job(&schedule, &job).map_err(status::refused)?;
        self.read(&schedule, move |view| {
            let state = view.schedule.jobs()?.get(&job)?;
            Ok(wire::job_status(&job, state, &view.schedule.status().clock))
        })
        .await
    }

    async fn list_jobs(&self, request: Request<ListJobsRequest>) -> RpcResult<ListJobsResponse> {
        let request = request.into_inner();
        let page = Page::new(request.page_size, request.page_token)?;
        self.read(&request.schedule, move |view| {
            let listed = view.schedule.jobs()?.list(&page.after);
            let clock = view.schedule.status().clock;
            let (jobs, next_page_token) =
                page.cut(listed.map(|(id, state)| (id, wire::job_status(id, state, &clock))));
            Ok(ListJobsResponse { jobs, next_page_token })
        })
        .await
    }
}
