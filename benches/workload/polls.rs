//! What polling costs with no bridge: one thread that only writes a poll to each socket and reads the reply.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use opmeter::service::block_on;
use rustix::time::{ClockId, clock_gettime};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinSet, spawn_local};
use tokio::time::{Instant, interval_at, sleep};

use crate::Result;

/// A fixed frame with a link address of one octet.
const FRAME: [u8; 5] = [0x10, 0x5b, 0x01, 0x5c, 0x16];
const POLL_EVERY: Duration = Duration::from_millis(100);
/// The bridge's lines wake on a common beat too.
const BEAT: Duration = Duration::from_millis(10);

pub fn run(lines: u32, seconds: u64) -> Result<Value> {
    let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    std::thread::spawn(move || block_on(answer(listener)));
    block_on(measure(address, lines, Duration::from_secs(seconds)))?
}

async fn answer(listener: std::net::TcpListener) -> Result<()> {
    let listener = TcpListener::from_std(listener)?;
    loop {
        let (mut stream, _) = listener.accept().await?;
        spawn_local(async move {
            let mut poll = [0; 64];
            while stream.read(&mut poll).await.is_ok_and(|count| count > 0) {
                stream.write_all(&FRAME).await.ok();
            }
        });
    }
}

async fn measure(address: SocketAddr, lines: u32, duration: Duration) -> Result<Value> {
    let (mut tasks, first_beat) = (JoinSet::new(), Instant::now());
    for line in 0..lines {
        tasks.spawn_local(poll(TcpStream::connect(address).await?, first_beat + BEAT * (line % 10)));
    }
    sleep(Duration::from_secs(1)).await;
    let cpu_time = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime));
    let before = cpu_time()?;
    tokio::select! {
        () = sleep(duration) => Ok(json!({ "cpu_percent": 100.0 * (cpu_time()? - before).div_duration_f64(duration) })),
        Some(Ok(Err(error))) = tasks.join_next() => Err(error),
    }
}

async fn poll(mut stream: TcpStream, first: Instant) -> Result<()> {
    stream.set_nodelay(true)?;
    let (mut ticks, mut reply) = (interval_at(first, POLL_EVERY), [0; 64]);
    loop {
        ticks.tick().await;
        stream.write_all(&FRAME).await?;
        if stream.read(&mut reply).await? == 0 {
            return Err("a line was closed".into());
        }
    }
}
