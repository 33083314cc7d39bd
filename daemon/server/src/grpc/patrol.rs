use slotd_proto::v1::connect_request::Request as Change;
use slotd_proto::v1::patrol_service_server::PatrolService;
use slotd_proto::v1::*;
use slotd_wire::Wire;
use tonic::Request;

use super::page::Page;
use super::{Answered, Api};

#[tonic::async_trait]
impl PatrolService for Api {
    async fn put_site(&self, request: Request<PutSiteRequest>) -> Answered<Receipt> {
        self.change(request.map(Change::PutSite)).await
    }

    async fn delete_site(&self, request: Request<DeleteSiteRequest>) -> Answered<Receipt> {
        self.change(request.map(Change::DeleteSite)).await
    }

    async fn put_camera(&self, request: Request<PutCameraRequest>) -> Answered<Receipt> {
        self.change(request.map(Change::PutCamera)).await
    }

    async fn hold_camera(&self, request: Request<HoldCameraRequest>) -> Answered<Receipt> {
        self.change(request.map(Change::HoldCamera)).await
    }

    async fn release_camera(&self, request: Request<ReleaseCameraRequest>) -> Answered<Receipt> {
        self.change(request.map(Change::ReleaseCamera)).await
    }

    async fn set_camera_state(&self, request: Request<SetCameraStateRequest>) -> Answered<Receipt> {
        self.change(request.map(Change::SetCameraState)).await
    }

    async fn get_site(&self, request: Request<GetSiteRequest>) -> Answered<SiteStatus> {
        let GetSiteRequest { schedule, site } = request.into_inner();
        self.read(&schedule, move |view| {
            view.schedule.sites()?.status(&site, view.schedule.status().next_slot).map(status)
        })
        .await
    }

    async fn list_sites(&self, request: Request<ListSitesRequest>) -> Answered<ListSitesResponse> {
        let request = request.into_inner();
        let page = Page::new(request.page_size, request.page_token)?;
        self.read(&request.schedule, move |view| {
            let listed = view.schedule.sites()?.list(&page.after, view.schedule.status().next_slot);
            let (sites, next_page_token) =
                page.cut(listed.map(|found| (&found.0.id, status(found))));
            Ok(ListSitesResponse { sites, next_page_token })
        })
        .await
    }
}

fn status((site, age_slots): (&slotd_engine::patrol::Site, u64)) -> SiteStatus {
    SiteStatus { site: Some(site.to_wire()), age_slots }
}
