//! `EventService`: watches.

use slotd_proto::v1::event_service_server::EventService;
use slotd_proto::v1::{Event, WatchRequest};
use tonic::{Request, Status};

use super::api::{Api, RpcResult, caller_of};
use super::status;
use super::stream::{ResponseStream, StreamSender};
use crate::store::{Cursor, Revision};

#[tonic::async_trait]
impl EventService for Api {
    type WatchStream = ResponseStream<Event>;

    async fn watch(&self, request: Request<WatchRequest>) -> RpcResult<Self::WatchStream> {
        let caller = caller_of(&request)?;
        let WatchRequest { from_revision, schedule } = request.into_inner();
        let cursor = self.cursor(from_revision)?;
        self.open_stream(caller, |client| send_events(self.clone(), cursor, schedule, client))
    }
}

/// An empty `schedule` stands for all of them.
async fn send_events(
    api: Api,
    mut cursor: Cursor,
    schedule: String,
    client: StreamSender<Event>,
) -> Result<(), Status> {
    while cursor.ready().await {
        for event in api.next_events(&mut cursor)?.iter() {
            if schedule.is_empty() || event.schedule == schedule {
                client.send(event.clone(), Revision(event.revision)).await?;
            }
        }
        // A watch that filters out a long backlog would otherwise never let other tasks run.
        tokio::task::yield_now().await;
    }
    Err(status::stopping())
}
