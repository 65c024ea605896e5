//! Log lines on standard error, as text or JSON. Nothing here can make its caller wait.

mod limiter;
mod line;

use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use limiter::Limiter;
pub use line::Format;
use line::Line;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::host::clock::Now;

/// Lines that may wait for a slow reader. Later ones are dropped, and counted.
const QUEUE: usize = 1024;
const FLUSH_TIMEOUT: Duration = Duration::from_millis(500);

enum Message {
    Line(String),
    Flush(SyncSender<()>),
}

/// Gives waiting lines a moment to be written when it is dropped.
pub struct Guard(SyncSender<Message>);

impl Drop for Guard {
    fn drop(&mut self) {
        let (done, flushed) = sync_channel(1);
        if self.0.try_send(Message::Flush(done)).is_ok() {
            flushed.recv_timeout(FLUSH_TIMEOUT).ok();
        }
    }
}

pub fn start(format: Format, level: LevelFilter) -> std::io::Result<Guard> {
    let (queue, lines) = sync_channel(QUEUE);
    std::thread::Builder::new().name("log".into()).spawn(move || write_lines(&lines))?;
    let layer = Lines { format, queue: queue.clone(), limiter: Mutex::default(), dropped: AtomicU64::new(0) };
    tracing::subscriber::set_global_default(tracing_subscriber::registry().with(level).with(layer))
        .map_err(std::io::Error::other)?;
    Ok(Guard(queue))
}

fn write_lines(lines: &Receiver<Message>) {
    for message in lines {
        match message {
            // With standard error gone there is nobody to tell, and metering goes on.
            Message::Line(line) => std::io::stderr().write_all(line.as_bytes()).unwrap_or_default(),
            Message::Flush(done) => done.send(()).unwrap_or_default(),
        }
    }
}

struct Lines {
    format: Format,
    queue: SyncSender<Message>,
    limiter: Mutex<Limiter>,
    dropped: AtomicU64,
}

impl<S: Subscriber> Layer<S> for Lines {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let (now, level) = (Now::read(), *event.metadata().level());
        let mut line = Line::default();
        event.record(&mut line);
        if level <= Level::INFO && !line.is_audit {
            let mut limiter = self.limiter.lock().unwrap_or_else(PoisonError::into_inner);
            let Some(left_out) = limiter.admit(now.instant, line.topic()) else { return };
            line.count("repeats_left_out", left_out);
        }
        let dropped = self.dropped.swap(0, Ordering::Relaxed);
        line.count("lines_dropped", dropped);
        if self.queue.try_send(Message::Line(line.render(self.format, now.wall, level))).is_err() {
            self.dropped.fetch_add(dropped + 1, Ordering::Relaxed);
        }
    }
}
