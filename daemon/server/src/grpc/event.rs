use slotd_proto::v1::event_service_server::EventService;
use slotd_proto::v1::{Event, WatchRequest};
use tokio::sync::mpsc::{self, Sender};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status};

use super::{Answered, Api, status};
use crate::store::{Cursor, Revision};

/// The most messages that wait for a client. The rest of a slow one's backlog stays on disk.
const BUFFER: usize = 64;

pub type Outgoing<T> = ReceiverStream<Result<T, Status>>;

#[tonic::async_trait]
impl EventService for Api {
    type WatchStream = Outgoing<Event>;

    async fn watch(&self, request: Request<WatchRequest>) -> Answered<Self::WatchStream> {
        let WatchRequest { from_revision, schedule } = request.into_inner();
        let (api, mut cursor) = (self.clone(), self.cursor(from_revision)?);
        Ok(self.stream(|client| async move {
            while cursor.ready().await {
                for event in api.next_events(&mut cursor)? {
                    if schedule.is_empty() || event.schedule == schedule {
                        send(&client, event).await?;
                    }
                }
                tokio::task::yield_now().await;
            }
            Err(status::stopping())
        }))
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

    pub(super) fn next_events(&self, cursor: &mut Cursor) -> Result<Vec<Event>, Status> {
        let events = cursor.read().map_err(status::store)?;
        events.ok_or_else(|| status::compacted(cursor.next(), self.station.journal.kept().oldest))
    }

    /// A stream that `feed` fills until it fails, the client goes or the daemon stops.
    pub(super) fn stream<T: Send + 'static, F>(
        &self,
        feed: impl FnOnce(Sender<Result<T, Status>>) -> F,
    ) -> Response<Outgoing<T>>
    where
        F: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let (client, outgoing) = mpsc::channel(BUFFER);
        let (api, feeding) = (self.clone(), feed(client.clone()));
        tokio::spawn(async move {
            let ending = tokio::select! {
                fed = feeding => fed.err(),
                () = api.closed() => Some(status::stopping()),
                () = client.closed() => None,
            };
            drop(api);
            if let Some(status) = ending {
                let _ = client.send(Err(status)).await;
            }
        });
        Response::new(ReceiverStream::new(outgoing))
    }
}

pub(super) async fn send<T>(client: &Sender<Result<T, Status>>, message: T) -> Result<(), Status> {
    client.send(Ok(message)).await.map_err(|_| Status::cancelled("the client has gone"))
}
