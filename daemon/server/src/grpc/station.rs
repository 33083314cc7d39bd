use slotd_proto::v1::station_service_server::StationService;
use slotd_proto::v1::*;
use tonic::{Request, Response};

use super::page::Page;
use super::{Answered, Api};
use crate::wire;

#[tonic::async_trait]
impl StationService for Api {
    async fn get_station(&self, _: Request<GetStationRequest>) -> Answered<Station> {
        let (configured, kept) = (self.station.configured(), self.station.journal.kept());
        Ok(Response::new(Station {
            version: env!("CARGO_PKG_VERSION").into(),
            revision: kept.newest.0,
            oldest_revision: kept.oldest.0,
            config_path: self.station.config_path.display().to_string(),
            config_error: configured.error.unwrap_or_default(),
            plugin_faults: configured.plugin_faults.iter().map(wire::file_fault).collect(),
        }))
    }

    async fn list_strategies(
        &self,
        request: Request<ListStrategiesRequest>,
    ) -> Answered<ListStrategiesResponse> {
        let request = request.into_inner();
        let page = Page::new(request.page_size, request.page_token)?;
        let setup = self.station.configured().setup;
        let keyed = setup
            .catalog
            .offers()
            .map(wire::strategy)
            .map(|strategy| (format!("{}/{}", strategy.kind, strategy.name), strategy));
        let (strategies, next_page_token) = page.cut(keyed.filter(|(key, _)| *key > page.after));
        Ok(Response::new(ListStrategiesResponse { strategies, next_page_token }))
    }
}
