//! `PatrolService`: sites and cameras.

use slotd_proto::v1::patrol_service_server::PatrolService;
use slotd_proto::v1::*;
use slotd_wire::Wire;
use tonic::Request;

use super::api::{Api, RpcResult};
use super::page::Page;
use crate::runner::ItemRequest;

#[tonic::async_trait]
impl PatrolService for Api {
    async fn put_site(&self, request: Request<PutSiteRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::PutSite)).await
    }

    async fn delete_site(&self, request: Request<DeleteSiteRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::DeleteSite)).await
    }

    async fn put_camera(&self, request: Request<PutCameraRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::PutCamera)).await
    }

    async fn hold_camera(&self, request: Request<HoldCameraRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::HoldCamera)).await
    }

    async fn release_camera(&self, request: Request<ReleaseCameraRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::ReleaseCamera)).await
    }

    async fn set_camera_state(
        &self,
        request: Request<SetCameraStateRequest>,
    ) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::SetCameraState)).await
    }

    async fn get_site(&self, request: Request<GetSiteRequest>) -> RpcResult<SiteStatus> {
        let GetSiteRequest { schedule, site } = request.into_inner();
        self.read(&schedule, move |view| {
            view.schedule.sites()?.status(&site, view.schedule.status().next_slot).map(status)
        })
        .await
    }

    async fn list_sites(&self, request: Request<ListSitesRequest>) -> RpcResult<ListSitesResponse> {
        let request = request.into_inner();
        let page = Page::new(request.page_size, request.page_token)?;
        self.read(&request.schedule, move |view| {
            let listed = view.schedule.sites()?.list(&page.after, view.schedule.status().next_slot);
            let (sites, next_page_token) =
                page.cut(listed.map(|(site, age_slots)| (&site.id, status((site, age_slots)))));
            Ok(ListSitesResponse { sites, next_page_token })
        })
        .await
    }
}

fn status((site, age_slots): (&slotd_engine::patrol::Site, u64)) -> SiteStatus {
    SiteStatus { site: Some(site.to_wire()), age_slots }
}
