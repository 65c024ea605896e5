//! Keeps the socket in place, and answers its clients.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::net::UnixStream;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{MissedTickBehavior, interval, sleep, timeout};
use tracing::{info, warn};

use super::protocol::{Answer, MAX_REQUEST, Request, RequestError, line};
use super::reply::send;
use super::socket::{FILE_NAME, Listener};
use super::trace::{self, MAX_TRACERS};
use crate::host::clock::Now;
use crate::monitor::status::Override;
use crate::monitor::{Bridge, Call};

pub const MAX_CLIENTS: usize = 16;
/// Each holds every point, or every disconnect, in memory until its client has read it.
const MAX_FULL_STATUSES: usize = 2;
const CHECK_EVERY: Duration = Duration::from_secs(1);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(2);
/// Longer than the service waits for the disk.
const BRIDGE_TIMEOUT: Duration = Duration::from_secs(10);

struct Server {
    bridge: Bridge,
    clients: Arc<Semaphore>,
    full_statuses: Semaphore,
    tracers: Semaphore,
}

/// Never returns. Dropping the future removes the socket.
pub async fn serve(state_dir: &Path, bridge: Bridge) {
    let server = Arc::new(Server {
        bridge,
        clients: Arc::new(Semaphore::new(MAX_CLIENTS)),
        full_statuses: Semaphore::new(MAX_FULL_STATUSES),
        tracers: Semaphore::new(MAX_TRACERS),
    });
    let path = state_dir.join(FILE_NAME);
    let mut problem = None;
    loop {
        match Listener::bind(state_dir) {
            Ok(listener) => {
                if problem.take().is_some() {
                    info!(?path, "the control socket is made");
                }
                server.accept_while_in_place(&listener).await;
                warn!(?path, "the control socket was deleted or replaced, so it is made again");
            }
            Err(error) => {
                if problem.replace(error.kind()) != Some(error.kind()) {
                    warn!(
                        ?path,
                        "cannot make the control socket: {error}. Metering goes on, but `status` and `override` \
                         will not work until this user can make that file"
                    );
                }
                sleep(CHECK_EVERY).await;
            }
        }
    }
}

impl Server {
    async fn accept_while_in_place(self: &Arc<Self>, listener: &Listener) {
        let mut checks = interval(CHECK_EVERY);
        checks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        checks.reset();
        loop {
            tokio::select! {
                _ = checks.tick() => if !listener.is_in_place() { return },
                accepted = listener.accept() => match accepted {
                    Ok(stream) => self.admit(stream),
                    // Such as having no descriptor left, which would fail again at once.
                    Err(_) => sleep(CHECK_EVERY).await,
                },
            }
        }
    }

    fn admit(self: &Arc<Self>, stream: UnixStream) {
        let Ok(permit) = self.clients.clone().try_acquire_owned() else {
            let busy =
                Answer::<()>::Error(format!("the bridge already has {MAX_CLIENTS} clients; try again"));
            // A new socket has room for one short line.
            if let (Ok(mut stream), Ok(busy)) = (stream.into_std(), line(&busy)) {
                stream.write_all(&busy).ok();
            }
            return;
        };
        let server = self.clone();
        tokio::spawn(async move {
            // A client that has gone is nobody's problem.
            server.answer(stream, permit).await.ok();
        });
    }

    async fn answer(&self, mut stream: UnixStream, permit: OwnedSemaphorePermit) -> io::Result<()> {
        match read_request(&mut stream).await {
            Err(refusal) => send(&mut stream, Err::<(), _>(refusal)).await,
            Ok(Request::Status { points }) => {
                let _turn = if points { self.full_statuses.acquire().await.ok() } else { None };
                send(&mut stream, self.ask(|reply| Call::Status { points, reply }).await).await
            }
            Ok(Request::Stability {}) => {
                let _turn = self.full_statuses.acquire().await.ok();
                send(&mut stream, self.ask(|reply| Call::Stability { reply }).await).await
            }
            Ok(Request::SetOverride { name, value, duration_ms, reason }) => {
                let set = Now::read().wall;
                let expires = duration_ms.map(|ms| set + Duration::from_millis(ms));
                let new = Override { name, value, set, expires, reason };
                let answer = self.ask(|reply| Call::SetOverride { new, reply }).await;
                send(&mut stream, answer.and_then(|done| done.map_err(RequestError::Refused))).await
            }
            Ok(request @ Request::Reload {}) => {
                let time = BRIDGE_TIMEOUT + request.extra_time();
                send(&mut stream, self.ask_within(time, |reply| Call::Reload { reply }).await).await
            }
            Ok(Request::Trace { outstation }) => {
                let Ok(_tracing) = self.tracers.try_acquire() else {
                    let busy = RequestError::TooManyTraces(MAX_TRACERS);
                    return send(&mut stream, Err::<(), _>(busy)).await;
                };
                drop(permit);
                trace::stream(&self.bridge, stream, &outstation).await
            }
            Ok(Request::ClearOverride { name }) => {
                let answer = self.ask(|reply| Call::ClearOverride { name, reply }).await;
                send(&mut stream, answer.and_then(|done| done.map_err(RequestError::Refused))).await
            }
        }
    }

    async fn ask<T>(
        &self,
        call: impl FnOnce(tokio::sync::oneshot::Sender<T>) -> Call,
    ) -> Result<T, RequestError> {
        self.ask_within(BRIDGE_TIMEOUT, call).await
    }

    async fn ask_within<T>(
        &self,
        time: Duration,
        call: impl FnOnce(tokio::sync::oneshot::Sender<T>) -> Call,
    ) -> Result<T, RequestError> {
        match timeout(time, self.bridge.ask(call)).await {
            Ok(answer) => answer.ok_or(RequestError::Stopping),
            Err(_) => Err(RequestError::Unanswered(time)),
        }
    }
}

async fn read_request(stream: &mut UnixStream) -> Result<Request, RequestError> {
    let mut request = Vec::new();
    let mut reader = BufReader::new(stream.take(MAX_REQUEST as u64 + 1));
    match timeout(REQUEST_TIMEOUT, reader.read_until(b'\n', &mut request)).await {
        Ok(Ok(_)) => Request::parse(&request),
        Ok(Err(error)) => Err(RequestError::Unreadable(error.to_string())),
        Err(_) => Err(RequestError::Unfinished(REQUEST_TIMEOUT)),
    }
}
