use slotd_proto::v1::event_service_server::EventService;
use slotd_proto::v1::{Event, WatchRequest};
use tonic::{Request, Status};

use super::guard::caller;
use super::outlet::Outgoing;
use super::{Answered, Api, status};
use crate::store::{Cursor, Events, Revision};

#[tonic::async_trait]
impl EventService for Api {
    type WatchStream = Outgoing<Event>;

    async fn watch(&self, request: Request<WatchRequest>) -> Answered<Self::WatchStream> {
        let caller = caller(&request)?;
        let WatchRequest { from_revision, schedule } = request.into_inner();
        let (api, mut cursor) = (self.clone(), self.cursor(from_revision)?);
        self.stream(caller, |client| async move {
            while cursor.ready().await {
                for event in api.next_events(&mut cursor)?.iter() {
                    if schedule.is_empty() || event.schedule == schedule {
                        client.send(event.clone(), Revision(event.revision)).await?;
                    }
                }
                tokio::task::yield_now().await;
            }
            Err(status::stopping())
        })
    }
}

impl Api {
    /// A cursor at this revision, or else at the next new one.
    pub(super) fn cursor(&self, from: Option<u64>) -> Result<Cursor, Status> {
        let kept = self.station.journal.kept();
        let next = Revision(kept.newest.0 + 1);
        match from.map_or(next, Revision) {
            from if from > next => Err(status::future_revision(from, kept.newest)),
            from if from > Revision(0) && from < kept.oldest => {
                Err(status::compacted(from, kept.oldest))
            }
            from => Ok(self.station.journal.cursor(from)),
        }
    }

    pub(super) fn next_events(&self, cursor: &mut Cursor) -> Result<Events, Status> {
        let events = cursor.read().map_err(status::store)?;
        events.ok_or_else(|| status::compacted(cursor.next(), self.station.journal.kept().oldest))
    }
}
