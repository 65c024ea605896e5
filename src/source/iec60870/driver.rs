//! Moves bytes between a port and its `Line`, and opens the port again whenever it is lost.

use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::io::ReadBuf;
use tokio::sync::Notify;
use tracing::{info, warn};

use super::SharedLine;
use super::line::HUNG;
use crate::host::alarm::Alarm;
use crate::host::clock::{Now, sleep_until};
use crate::host::port::{self, Stream};
use crate::points::SharedDatabase;

pub(super) const REOPEN_PAUSE: Duration = Duration::from_millis(500);
/// More than a port that works ever leaves untaken.
const MAX_UNSENT: usize = 4096;

pub struct Driver {
    line: SharedLine,
    /// A reload has changed the line.
    changed: Rc<Notify>,
    database: SharedDatabase,
}

impl Driver {
    pub fn new(line: SharedLine, changed: Rc<Notify>, database: SharedDatabase) -> Self {
        Self { line, changed, database }
    }

    /// Serves the line until `stop`, and closes its port.
    pub async fn run(self, stop: impl Future<Output = ()>) {
        let mut stream = None;
        tokio::select! {
            biased;
            () = stop => {}
            () = self.keep_open(&mut stream) => {}
        }
        if let Some(stream) = stream {
            let port = self.line.borrow().port.clone();
            port::close(&port, stream).await;
        }
    }

    async fn keep_open(&self, slot: &mut Option<Box<dyn Stream>>) {
        let (port, settings) = {
            let line = self.line.borrow();
            (line.port.clone(), line.settings)
        };
        let mut last_fault = None;
        loop {
            let (fault, remedy) = match self.keep_time_during(port::open(&port, settings)).await {
                Ok(stream) => {
                    if last_fault.as_deref() != Some(HUNG) {
                        info!(%port, "port is open");
                    }
                    self.line.borrow_mut().handle_opened(Now::read().instant);
                    let fault = self.serve(&mut **slot.insert(stream)).await;
                    match self.line.borrow().has_protocol_fault() {
                        true => (
                            fault,
                            "check the outstation's IEC 104 settings; `opmeter trace` shows what it sends",
                        ),
                        false => (fault, "check the cable and the equipment at both ends"),
                    }
                }
                Err(fault) => {
                    let remedy = port::remedy(&port, &fault);
                    (fault, remedy)
                }
            };
            let error = fault.to_string();
            self.line
                .borrow_mut()
                .handle_closed((error != HUNG).then(|| format!("{port}: {error}; {remedy}")));
            if last_fault.as_ref() != Some(&error) || fault.kind() == io::ErrorKind::UnexpectedEof {
                warn!(%port, error, remedy, "port is unusable, and will be opened again");
            }
            last_fault = Some(error);
            if let Some(stream) = slot.take() {
                self.keep_time_during(port::close(&port, stream)).await;
            }
            self.keep_time_during(tokio::time::sleep(REOPEN_PAUSE)).await;
        }
    }

    /// Stations fail on time also while the port is closed.
    async fn keep_time_during<T>(&self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        loop {
            tokio::select! {
                result = &mut work => return result,
                () = self.due() => { self.step(&[], &mut Vec::new()); }
            }
        }
    }

    async fn due(&self) {
        let deadline = self.line.borrow().deadline();
        tokio::select! {
            () = sleep_until(deadline) => {}
            () = self.changed.notified() => {}
        }
    }

    /// Returns why the port must be closed. This runs for every frame of every line, so it makes its futures once.
    async fn serve(&self, stream: &mut dyn Stream) -> io::Error {
        let (mut incoming, mut outgoing) = ([0; 1024], Vec::new());
        let (mut alarm, mut changed) = (Alarm::default(), pin!(self.changed.notified()));
        let mut received = 0;
        loop {
            let now = self.step(incoming.get(..received).unwrap_or_default(), &mut outgoing);
            let is_blocked = outgoing.len() > MAX_UNSENT;
            if let Some(reason) = self.line.borrow().must_close(now).or(is_blocked.then_some(HUNG)) {
                return io::Error::other(reason);
            }
            alarm.set(now, self.line.borrow().deadline());
            let woken = poll_fn(|context| {
                if let Poll::Ready(result) = exchange(context, stream, &mut outgoing, &mut incoming) {
                    return Poll::Ready(result);
                }
                if changed.as_mut().poll(context).is_ready() {
                    changed.set(self.changed.notified());
                    return Poll::Ready(Ok(0));
                }
                alarm.poll(context).map(|()| Ok(0))
            });
            match woken.await {
                Ok(count) => received = count,
                Err(error) => return error,
            }
        }
    }

    fn step(&self, received: &[u8], outgoing: &mut Vec<u8>) -> Instant {
        let now = Now::read();
        self.database.with(now, |database| self.line.borrow_mut().step(now, received, outgoing, database));
        now.instant
    }
}

/// Writes as much of `outgoing` as the port takes, and is ready with the length of what it reads.
fn exchange(
    context: &mut Context<'_>,
    stream: &mut dyn Stream,
    outgoing: &mut Vec<u8>,
    incoming: &mut [u8],
) -> Poll<io::Result<usize>> {
    while !outgoing.is_empty()
        && let Poll::Ready(written) = Pin::new(&mut *stream).poll_write(context, outgoing)?
    {
        if written == 0 {
            return Poll::Ready(Err(io::ErrorKind::WriteZero.into()));
        }
        outgoing.drain(..written);
    }
    let mut buffer = ReadBuf::new(incoming);
    ready!(Pin::new(stream).poll_read(context, &mut buffer))?;
    Poll::Ready(match buffer.filled().len() {
        0 => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "closed by the other end")),
        count => Ok(count),
    })
}
