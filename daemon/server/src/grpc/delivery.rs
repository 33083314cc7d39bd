use slotd_proto::v1::connect_request::Request as Change;
use slotd_proto::v1::delivery_service_server::DeliveryService;
use slotd_proto::v1::*;
use slotd_wire as wire;
use tonic::Request;

use super::guard::caller;
use super::page::Page;
use super::{Answered, Api, status};

#[tonic::async_trait]
impl DeliveryService for Api {
    async fn put_job(&self, request: Request<PutJobRequest>) -> Answered<Receipt> {
        self.change(request.map(Change::PutJob)).await
    }

    async fn cancel_job(&self, request: Request<CancelJobRequest>) -> Answered<Receipt> {
        self.change(request.map(Change::CancelJob)).await
    }

    async fn set_access_point_state(
        &self,
        request: Request<SetAccessPointStateRequest>,
    ) -> Answered<Receipt> {
        self.change(request.map(Change::SetAccessPointState)).await
    }

    async fn get_job(&self, request: Request<GetJobRequest>) -> Answered<JobStatus> {
        let (caller, GetJobRequest { schedule, job }) = (caller(&request)?, request.into_inner());
        caller.may_see_job(&schedule, &job).map_err(status::refused)?;
        self.read(&schedule, move |view| {
            Ok(wire::job_status(
                &job,
                view.schedule.jobs()?.get(&job)?,
                &view.schedule.status().clock,
            ))
        })
        .await
    }

    async fn list_jobs(&self, request: Request<ListJobsRequest>) -> Answered<ListJobsResponse> {
        let request = request.into_inner();
        let page = Page::new(request.page_size, request.page_token)?;
        self.read(&request.schedule, move |view| {
            let (listed, clock) =
                (view.schedule.jobs()?.list(&page.after), view.schedule.status().clock);
            let (jobs, next_page_token) =
                page.cut(listed.map(|(id, state)| (id, wire::job_status(id, state, &clock))));
            Ok(ListJobsResponse { jobs, next_page_token })
        })
        .await
    }
}
