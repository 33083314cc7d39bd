//! `BroadcastService`: sensors.

use slotd_proto::v1::broadcast_service_server::BroadcastService;
use slotd_proto::v1::*;
use slotd_wire::Wire;
use tonic::Request;

use super::api::{Api, RpcResult};
use super::page::Page;
use crate::runner::ItemRequest;

#[tonic::async_trait]
impl BroadcastService for Api {
    async fn put_sensor(&self, request: Request<PutSensorRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::PutSensor)).await
    }

    async fn delete_sensor(&self, request: Request<DeleteSensorRequest>) -> RpcResult<Receipt> {
        self.change_item(request.map(ItemRequest::DeleteSensor)).await
    }

    async fn get_sensor(&self, request: Request<GetSensorRequest>) -> RpcResult<SensorStatus> {
        let GetSensorRequest { schedule, sensor } = request.into_inner();
        self.read(&schedule, move |view| {
            view.schedule.sensors()?.status(&sensor, view.schedule.status().next_slot).map(status)
        })
        .await
    }

    async fn list_sensors(
        &self,
        request: Request<ListSensorsRequest>,
    ) -> RpcResult<ListSensorsResponse> {
        let request = request.into_inner();
        let page = Page::new(request.page_size, request.page_token)?;
        self.read(&request.schedule, move |view| {
            let listed =
                view.schedule.sensors()?.list(&page.after, view.schedule.status().next_slot);
            let (sensors, next_page_token) =
                page.cut(listed.map(|found| (&found.sensor.id, status(found))));
            Ok(ListSensorsResponse { sensors, next_page_token })
        })
        .await
    }
}

fn status(found: slotd_engine::broadcast::SensorStatus) -> SensorStatus {
    SensorStatus {
        sensor: Some(found.sensor.to_wire()),
        age_slots: found.age_slots,
        wake_slot: found.wake.map(|wake| wake.0),
        energy: found.energy,
        hear_chance: found.hear_chance,
    }
}
