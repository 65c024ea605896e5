//! Moves bytes between a port and its `Line`, and opens the port again whenever it is lost.

use std::io;
use std::pin::pin;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tracing::{info, warn};

use super::line::Line;
use super::port::{self, Stream};
use crate::clock::{Now, sleep_until};
use crate::hub::Hub;
use crate::iec60870::ft12::MAX_FRAME_LEN;

const REOPEN_PAUSE: Duration = Duration::from_millis(500);

/// Serves a line for ever.
pub async fn run(line: Line, hub: Hub) {
    let (port, settings) = (line.port.clone(), line.settings);
    let mut driver = Driver { line, hub };
    let mut last_fault = None;
    loop {
        let (fault, remedy) = match driver.keep_time_during(port::open(&port, settings)).await {
            Ok(mut stream) => {
                if last_fault.as_deref() != Some(HUNG) {
                    info!(%port, "port is open");
                }
                driver.line.handle_opened(Now::read().instant);
                let fault = driver.serve(&mut *stream).await;
                driver.line.handle_closed();
                driver.keep_time_during(port::close(stream)).await;
                (fault, "check the cable and the equipment at both ends")
            }
            Err(fault) => {
                let remedy = port::remedy(&port, &fault);
                (fault, remedy)
            }
        };
        let error = fault.to_string();
        if last_fault.as_ref() != Some(&error) || fault.kind() == io::ErrorKind::UnexpectedEof {
            warn!(%port, error, remedy, "port is unusable, and will be opened again");
        }
        last_fault = Some(error);
        driver.keep_time_during(tokio::time::sleep(REOPEN_PAUSE)).await;
    }
}

const HUNG: &str = "nothing answers on it";

struct Driver {
    line: Line,
    hub: Hub,
}

impl Driver {
    /// Stations fail on time also while the port is closed.
    async fn keep_time_during<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        loop {
            tokio::select! {
                result = &mut work => return result,
                () = sleep_until(self.line.deadline()) => self.step(&[], &mut Vec::new()),
            }
        }
    }

    /// Returns why the port must be closed.
    async fn serve(&mut self, stream: &mut dyn Stream) -> io::Error {
        let (mut reader, mut writer) = tokio::io::split(stream);
        let (mut incoming, mut outgoing) = ([0; 1024], Vec::new());
        let mut received = 0;
        loop {
            self.step(incoming.get(..std::mem::take(&mut received)).unwrap_or_default(), &mut outgoing);
            if self.line.is_hung(Now::read().instant) || outgoing.len() > MAX_FRAME_LEN {
                return io::Error::other(HUNG);
            }
            let result = tokio::select! {
                biased;
                written = writer.write(&outgoing), if !outgoing.is_empty() => written.map(|count| drop(outgoing.drain(..count))),
                read = reader.read(&mut incoming) => match read {
                    Ok(0) => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "closed by the other end")),
                    read => read.map(|count| received = count),
                },
                () = sleep_until(self.line.deadline()) => Ok(()),
            };
            if let Err(error) = result {
                return error;
            }
        }
    }

    fn step(&mut self, received: &[u8], outgoing: &mut Vec<u8>) {
        let now = Now::read();
        self.hub.with(|meter| {
            let mut sink = |station, input| meter.handle_input(now, station, input);
            if received.is_empty() {
                self.line.handle_timeout(now, &mut sink);
            } else {
                self.line.handle_bytes(now, received, &mut sink);
            }
            self.line.poll_transmit(now, outgoing, &mut sink);
        });
    }
}
