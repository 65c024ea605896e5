//! Bounds how many clients there are, how much each may send, and how long it may take.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout};

const MAX_CONNECTIONS: usize = 64;
/// The request line and headers. Browsers send the cookies of everything else on localhost.
const MAX_HEAD: usize = 16 * 1024;
const HEAD_TIMEOUT: Duration = Duration::from_secs(3);
const LIFETIME: Duration = Duration::from_secs(10);
/// What a client is sure of when others are waiting for its place.
const GRACE: Duration = Duration::from_millis(100);
const LOOK_FOR_ROOM_EVERY: Duration = Duration::from_millis(5);
const AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

/// Dropping it hangs up.
struct Connection {
    opened: Instant,
    /// It is waiting for us, not we for it.
    awaits_answer: Arc<AtomicBool>,
    task: JoinHandle<()>,
}

/// Never returns.
pub async fn serve(listener: TcpListener, router: Router) {
    let mut connections = Vec::new();
    loop {
        match listener.accept().await {
            Ok((stream, _)) => {
                make_room(&mut connections).await;
                connections.push(Connection::start(stream, router.clone()));
            }
            // Such as having no descriptor left, which would fail again at once.
            Err(_) => sleep(AFTER_FAILED_ACCEPT).await,
        }
    }
}

/// The oldest slow client gives way. To refuse the newcomer would let idle sockets shut out a health check.
async fn make_room(connections: &mut Vec<Connection>) {
    loop {
        connections.retain(|connection| !connection.task.is_finished());
        if connections.len() < MAX_CONNECTIONS {
            return;
        }
        match connections.iter().position(Connection::is_slow) {
            Some(oldest) => {
                connections.remove(oldest);
                // Lets its socket close before another is opened.
                tokio::task::yield_now().await;
            }
            None => sleep(LOOK_FOR_ROOM_EVERY).await,
        }
    }
}

impl Connection {
    fn start(stream: TcpStream, router: Router) -> Self {
        let awaits_answer = Arc::new(AtomicBool::new(false));
        let (router, flag) = (TowerToHyperService::new(router), Arc::clone(&awaits_answer));
        let service = service_fn(move |request| {
            let (response, flag) = (router.call(request), Arc::clone(&flag));
            async move {
                flag.store(true, Relaxed);
                let response = response.await;
                flag.store(false, Relaxed);
                response
            }
        });
        let exchange = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(HEAD_TIMEOUT)
            .max_header_size(MAX_HEAD)
            .max_buf_size(MAX_HEAD)
            .keep_alive(false)
            // A client that hangs up must not cancel a snapshot, or each such client would cost a new one.
            .half_close(true)
            .serve_connection(TokioIo::new(stream), service);
        let task = tokio::spawn(async { drop(timeout(LIFETIME, exchange).await) });
        Self { opened: Instant::now(), awaits_answer, task }
    }

    fn is_slow(&self) -> bool {
        !self.awaits_answer.load(Relaxed) && self.opened.elapsed() >= GRACE
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.task.abort();
    }
}
