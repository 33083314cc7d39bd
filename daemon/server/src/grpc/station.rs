//! `StationService`: the daemon itself, its strategies and its backups.

use futures_util::stream::{self, StreamExt};
use slotd_proto::v1::station_service_server::StationService;
use slotd_proto::v1::*;
use tokio::task::block_in_place;
use tonic::{Request, Response};

use super::api::{Api, RpcResult};
use super::page::Page;
use super::status;
use super::stream::ResponseStream;

const PART_BYTES: usize = 1 << 20;

#[tonic::async_trait]
impl StationService for Api {
    type CreateBackupStream = ResponseStream<BackupPart>;

    async fn create_backup(
        &self,
        _: Request<CreateBackupRequest>,
    ) -> RpcResult<Self::CreateBackupStream> {
        self.station.check_running().map_err(status::undelivered)?;
        let file = block_in_place(|| self.station.backup().map(|backup| backup.to_file()));
        let file = file.map_err(status::store)?;
        let starts = stream::iter((0..file.len()).step_by(PART_BYTES));
        let part = move |start: usize| file[start..file.len().min(start + PART_BYTES)].into();
        Ok(Response::new(starts.map(move |start| Ok(BackupPart { data: part(start) })).boxed()))
    }

    async fn get_station(&self, _: Request<GetStationRequest>) -> RpcResult<Station> {
        Ok(Response::new(self.station.to_message()))
    }

    async fn list_strategies(
        &self,
        request: Request<ListStrategiesRequest>,
    ) -> RpcResult<ListStrategiesResponse> {
        let request = request.into_inner();
        let page = Page::new(request.page_size, request.page_token)?;
        let setup = self.station.setup();
        let keyed = setup
            .catalog
            .offers()
            .map(crate::messages::strategy)
            .map(|strategy| (format!("{}/{}", strategy.kind, strategy.name), strategy));
        let (strategies, next_page_token) = page.cut(keyed.filter(|(key, _)| *key > page.after));
        Ok(Response::new(ListStrategiesResponse { strategies, next_page_token }))
    }
}
