//! Streams a tapped line to one client.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;
use tokio::sync::mpsc;
use tokio::time::{MissedTickBehavior, interval};

use super::protocol::{Answer, STOPPED, line};
use super::reply::send;
use crate::host::tap::{Chunk, QUEUE, Traced};
use crate::monitor::{Bridge, Call};

/// They are counted apart from other clients.
pub const MAX_TRACERS: usize = 8;
const CHECK_EVERY: Duration = Duration::from_secs(1);
const RELOADED: &str =
    "a reload has changed this outstation or its line, so the trace has ended. Start it again";

/// A client that stops reading blocks only this task: the tap then counts what it drops.
pub async fn stream(bridge: &Bridge, mut stream: UnixStream, outstation: &str) -> io::Result<()> {
    let (reader, mut chunks) = mpsc::channel(QUEUE);
    let outcome = tap(bridge, outstation, reader).await.unwrap_or_else(|| Err(STOPPED.into()));
    let taps = chunks.sender_strong_count();
    send(&mut stream, outcome.clone()).await?;
    let Ok(traced) = outcome else { return Ok(()) };

    let mut checks = interval(CHECK_EVERY);
    checks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut unused = [0];
    loop {
        let is_cut = tokio::select! {
            chunk = chunks.recv() => match chunk {
                Some(chunk) => {
                    stream.write_all(&line(&Answer::Ok(chunk))?).await?;
                    continue;
                }
                None => true,
            },
            _ = checks.tick() => chunks.sender_strong_count() < taps,
            // On a silent line, no write would show that the client has gone.
            _ = stream.read(&mut unused) => return Ok(()),
        };
        // A reload can keep the line and yet change the outstation. A closed reader asks without tapping.
        let closed = mpsc::channel(1).0;
        let ending = match tap(bridge, outstation, closed).await {
            None => STOPPED,
            Some(Ok(now)) if now == traced && !is_cut => continue,
            Some(_) => RELOADED,
        };
        return stream.write_all(&line(&Answer::<()>::Error(ending.into()))?).await;
    }
}

async fn tap(bridge: &Bridge, name: &str, reader: mpsc::Sender<Chunk>) -> Option<Result<Traced, String>> {
    bridge.ask(|reply| Call::Trace { outstation: name.into(), reader, reply }).await
}
