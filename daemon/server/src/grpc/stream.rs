//! The sending side of a stream to a client.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::mpsc::error::SendTimeoutError;
use tokio::sync::mpsc::{self, Sender};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Response, Status};

use super::api::{Api, RpcResult};
use super::status;
use crate::access::{Caller, Denial};
use crate::store::Revision;

/// The most messages that wait for a client. The rest of a slow one's backlog stays on disk.
const BUFFER: usize = 64;

pub type ResponseStream<T> = BoxStream<'static, Result<T, Status>>;

pub struct StreamSender<T> {
    client: Sender<T>,
    timeout: Duration,
}

impl<T> StreamSender<T> {
    /// A client that takes nothing for too long is cut off, and told to `resume` from there.
    pub async fn send(&self, message: T, resume: Revision) -> Result<(), Status> {
        self.client.send_timeout(message, self.timeout).await.map_err(|error| match error {
            SendTimeoutError::Timeout(_) => status::too_slow(self.timeout, resume),
            SendTimeoutError::Closed(_) => Status::cancelled("the client has gone"),
        })
    }
}

impl Api {
    /// Opens a stream that `feed` fills. It ends when `feed` does, when the client goes or loses its
    /// rights, or when the daemon stops.
    pub(super) fn open_stream<T: Send + 'static, F>(
        &self,
        caller: Arc<Caller>,
        feed: impl FnOnce(StreamSender<T>) -> F,
    ) -> RpcResult<ResponseStream<T>>
    where
        F: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let config = &self.station.setup().config;
        let one_more = |open| (open < config.max_streams).then_some(open + 1);
        if self.open_streams.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_more).is_err() {
            return Err(status::overloaded("max_streams are open"));
        }
        let (client, outgoing) = mpsc::channel(BUFFER);
        let feeding = feed(StreamSender { client: client.clone(), timeout: config.client_timeout });
        let api = self.clone();
        let task = tokio::spawn(async move {
            let mut active_setup = api.station.active_setup.subscribe();
            let revoked =
                active_setup.wait_for(|active| !active.setup.access.still_admits(&caller));
            let error = tokio::select! {
                biased;
                _ = revoked => Some(status::denied(Denial::UnknownToken)),
                () = api.closed() => Some(status::stopping()),
                () = client.closed() => None,
                fed = feeding => fed.err(),
            };
            api.open_streams.fetch_sub(1, Ordering::Relaxed);
            error
        });
        // The error does not go through the buffer, which is full when the client is too slow.
        let final_error = stream::once(task).filter_map(async |ended| ended.ok()?.map(Err));
        Ok(Response::new(ReceiverStream::new(outgoing).map(Ok).chain(final_error).boxed()))
    }
}
