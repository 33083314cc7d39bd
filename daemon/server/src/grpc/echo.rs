//! An echo server, which the benchmark compares the daemon with. It has the same gRPC stack and
//! synced group commit with no schedule between them, so no answer of the daemon can be quicker.

use std::error::Error;
use std::net::Ipv4Addr;
use std::path::Path;

use futures_util::stream::{BoxStream, StreamExt, TryStreamExt};
use prost::Message;
use slotd_proto::v1::device_service_server::{DeviceService, DeviceServiceServer};
use slotd_proto::v1::*;
use tokio::sync::oneshot;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use super::api::RpcResult;
use super::device::IN_FLIGHT;
use super::status;
use crate::runner::ItemRequest;
use crate::store::{Plain, Reply, Revision};

/// Answers each job on a device stream once it is on disk, on a free port of loopback.
pub async fn serve_echo(data_dir: &Path) -> Result<(), Box<dyn Error + Send + Sync>> {
    let store = Plain::open(data_dir)?;
    let incoming = TcpIncoming::bind((Ipv4Addr::LOCALHOST, 0).into())?.with_nodelay(Some(true));
    tracing::info!("listening on {}", incoming.local_addr()?);
    let service = DeviceServiceServer::new(Echo(store));
    Ok(Server::builder().add_service(service).serve_with_incoming(incoming).await?)
}

struct Echo(Plain);

#[tonic::async_trait]
impl DeviceService for Echo {
    type ConnectStream = BoxStream<'static, Result<ConnectResponse, Status>>;

    async fn connect(
        &self,
        request: Request<Streaming<ConnectRequest>>,
    ) -> RpcResult<Self::ConnectStream> {
        let store = self.0.clone();
        let answers = request.into_inner().zip(futures_util::stream::iter(0..));
        let answers = answers.map(move |(request, index)| {
            let Some(ItemRequest::PutJob(put)) = request?.request else { return Err(only_jobs()) };
            let (reply, synced) = oneshot::channel();
            let on_sync = Reply::callback(|revision| {
                let _ = reply.send(revision);
            });
            store.submit(put.encode_to_vec(), on_sync);
            Ok(answer_when_synced(index, synced))
        });
        Ok(Response::new(answers.try_buffered(IN_FLIGHT).boxed()))
    }

    async fn report_outcome(&self, _: Request<ReportOutcomeRequest>) -> RpcResult<Receipt> {
        Err(only_jobs())
    }
}

async fn answer_when_synced(
    index: u64,
    synced: oneshot::Receiver<Revision>,
) -> Result<ConnectResponse, Status> {
    let Revision(revision) = synced.await.map_err(|_| status::stopping())?;
    let result = Some(answer::Result::Receipt(Receipt { revision, ..Receipt::default() }));
    let answer = Answer { index, result, ..Answer::default() };
    Ok(ConnectResponse { response: Some(connect_response::Response::Answer(answer)) })
}

fn only_jobs() -> Status {
    Status::unimplemented("this is the benchmark's echo, which takes only jobs")
}
