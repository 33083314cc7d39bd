//! The sending side of a stream to a client.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::mpsc::error::SendTimeoutError;
use tokio::sync::mpsc::{self, Sender};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Response, Status};

use super::{Answered, Api, status};
use crate::access::{Caller, Denial};
use crate::store::Revision;

/// The most messages that wait for a client. The rest of a slow one's backlog stays on disk.
const BUFFER: usize = 64;

pub type Outgoing<T> = BoxStream<'static, Result<T, Status>>;

pub struct Outlet<T> {
    client: Sender<T>,
    patience: Duration,
}

impl<T> Outlet<T> {
    /// A client that takes nothing for too long is cut off, and told to `resume` from there.
    pub async fn send(&self, message: T, resume: Revision) -> Result<(), Status> {
        self.client.send_timeout(message, self.patience).await.map_err(|error| match error {
            SendTimeoutError::Timeout(_) => status::too_slow(self.patience, resume),
            SendTimeoutError::Closed(_) => Status::cancelled("the client has gone"),
        })
    }
}

impl Api {
    /// A stream that `feed` fills until it fails, the client goes or loses its rights, or the daemon stops.
    pub(super) fn stream<T: Send + 'static, F>(
        &self,
        caller: Arc<Caller>,
        feed: impl FnOnce(Outlet<T>) -> F,
    ) -> Answered<Outgoing<T>>
    where
        F: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let (api, config) = (self.clone(), &self.station.setup().config);
        let one_more = |open| (open < config.max_streams).then_some(open + 1);
        if self.streams.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_more).is_err() {
            return Err(status::overloaded("max_streams are open"));
        }
        let (client, outgoing) = mpsc::channel(BUFFER);
        let feeding = feed(Outlet { client: client.clone(), patience: config.client_timeout });
        let ending = tokio::spawn(async move {
            let mut configured = api.station.configured.subscribe();
            let revoked = configured.wait_for(|now| !now.setup.access.still_admits(&caller));
            let ending = tokio::select! {
                biased;
                _ = revoked => Some(status::denied(Denial::UnknownToken)),
                () = api.closed() => Some(status::stopping()),
                () = client.closed() => None,
                fed = feeding => fed.err(),
            };
            api.streams.fetch_sub(1, Ordering::Relaxed);
            ending
        });
        let ending = stream::once(ending).filter_map(async |ending| ending.ok()?.map(Err));
        Ok(Response::new(ReceiverStream::new(outgoing).map(Ok).chain(ending).boxed()))
    }
}
