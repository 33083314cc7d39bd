//! Accepts connections for gRPC and HTTP alike, with the TLS of the config that is in effect.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use rustix::process::{Resource, getrlimit};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio_rustls::TlsAcceptor;
use tonic::transport::server::Connected;

use crate::station::Station;

/// Past this many on one port, a new connection is closed at once.
const MAX_CONNECTIONS: usize = 8192;

/// Connections leave a quarter of the limit on open files, and at most this many, to the store, the
/// workers and the config.
const MOST_RESERVED_FILES: u64 = 1024;

/// A client has this long for its first bytes and its TLS handshake.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);

/// The listener waits this long after a failure to accept, such as for want of files.
const PAUSE: Duration = Duration::from_millis(100);

pub struct Listener {
    pub address: SocketAddr,
    socket: TcpListener,
}

impl Listener {
    pub fn bind(address: SocketAddr) -> io::Result<Self> {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        let socket = socket.listen(MAX_CONNECTIONS as u32)?;
        Ok(Self { address: socket.local_addr()?, socket })
    }

    /// Returns the connections that are ready for use. The port closes when the result is dropped.
    pub fn connections(self, station: Arc<Station>) -> mpsc::Receiver<Connection> {
        let (ready, connections) = mpsc::channel(1);
        tokio::spawn(self.accept_all(station, ready));
        connections
    }

    async fn accept_all(self, station: Arc<Station>, ready: mpsc::Sender<Connection>) {
        let open_connections = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        loop {
            let accepted = tokio::select! {
                accepted = self.socket.accept() => accepted,
                () = ready.closed() => return,
            };
            let incident = &station.incidents.connections;
            let (socket, peer) = match accepted {
                Ok(connection) => connection,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
                Err(error) => {
                    incident.record(format!("{} cannot accept connections: {error}", self.address));
                    tokio::time::sleep(PAUSE).await;
                    continue;
                }
            };
            let permit = match admit(&socket, &open_connections) {
                Ok(permit) => permit,
                Err(reason) => {
                    incident.record(format!("{} turned connections away: {reason}", self.address));
                    continue;
                }
            };
            let tls = station.setup().access.tls.clone();
            let ready = ready.clone();
            // Each handshake has its own task, so that a slow client holds up no other.
            tokio::spawn(async move {
                let in_time = tokio::time::timeout(HANDSHAKE_TIMEOUT, handshake(socket, tls)).await;
                match in_time.unwrap_or_else(|late| Err(late.into())) {
                    Ok(stream) => {
                        let _ = ready.send(Connection { stream, _permit: permit }).await;
                    }
                    Err(error) => tracing::debug!("{peer} did not connect: {error}"),
                }
            });
        }
    }
}

/// Counts a new connection as open, or says why there is no room for it.
fn admit(socket: &TcpStream, open: &Arc<Semaphore>) -> Result<OwnedSemaphorePermit, String> {
    // The kernel hands out the lowest free descriptor, so all below this one are in use.
    let open_files = socket.as_raw_fd() as u64;
    if let Some(limit) = getrlimit(Resource::Nofile).current
        && open_files >= limit - (limit / 4).min(MOST_RESERVED_FILES)
    {
        return Err(format!(
            "the daemon is near its limit of {limit} open files; raise that limit"
        ));
    }
    open.clone().try_acquire_owned().map_err(|_| format!("it has {MAX_CONNECTIONS} open already"))
}

async fn handshake(
    socket: TcpStream,
    tls: Option<TlsAcceptor>,
) -> io::Result<Pin<Box<dyn Stream>>> {
    // Otherwise replies would wait for delayed ACKs.
    socket.set_nodelay(true)?;
    match tls {
        Some(tls) => Ok(Box::pin(tls.accept(socket).await?)),
        None => socket.readable().await.map(|()| Box::pin(socket) as _),
    }
}

trait Stream: AsyncRead + AsyncWrite + Send {}

impl<T: AsyncRead + AsyncWrite + Send> Stream for T {}

pub struct Connection {
    stream: Pin<Box<dyn Stream>>,
    /// It counts towards `MAX_CONNECTIONS` until it is dropped.
    _permit: OwnedSemaphorePermit,
}

impl Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        into: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        self.stream.as_mut().poll_read(task, into)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.stream.as_mut().poll_write(task, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        parts: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        self.stream.as_mut().poll_write_vectored(task, parts)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        self.stream.as_mut().poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        self.stream.as_mut().poll_shutdown(task)
    }
}
