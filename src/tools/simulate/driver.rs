//! Moves one line's bytes.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::sync::Notify;

use super::ends::Medium;
use super::outstation::Port;
use super::plant::{Line, Plant};
use crate::host::clock::{Now, instant, sleep_until};
use crate::host::port::Stream;
use crate::site::LineSettings;

/// A paced frame is written in pieces of about this length of time.
const PIECES_A_SECOND: u32 = 100;

pub struct Driver {
    pub plant: Rc<RefCell<Plant>>,
    pub index: usize,
    /// The line may have something new to send.
    pub stirred: Rc<Notify>,
    /// Bytes take as long as they would on a line with these settings.
    pub pace: Option<LineSettings>,
}

impl Driver {
    /// Returns only if the line is lost.
    pub async fn run(self, medium: Medium) -> io::Error {
        match medium {
            Medium::Listener(listener) => self.listen(listener).await,
            Medium::Stream(stream) => {
                self.serve(stream).await.err().unwrap_or(io::ErrorKind::UnexpectedEof.into())
            }
        }
    }

    fn line<T: Default>(&self, act: impl FnOnce(&mut Line, Now) -> T) -> T {
        self.plant
            .borrow_mut()
            .lines
            .get_mut(self.index)
            .map(|line| act(line, Now::read()))
            .unwrap_or_default()
    }

    /// The newest connection has the line.
    async fn listen(&self, listener: TcpListener) -> io::Error {
        let mut accepted = listener.accept().await;
        loop {
            accepted = match accepted {
                Ok((stream, _)) => {
                    stream.set_nodelay(true).ok();
                    tokio::select! {
                        newer = listener.accept() => newer,
                        _ = self.serve(Box::new(stream)) => listener.accept().await,
                    }
                }
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => listener.accept().await,
                Err(error) => return error,
            };
        }
    }

    async fn serve(&self, mut stream: Box<dyn Stream>) -> io::Result<()> {
        let (mut input, mut output) = ([0; 1024], Vec::new());
        self.line(|line, now| line.handle_opened(now));
        loop {
            let deadline = self.line(|line, _| line.deadline());
            let length = tokio::select! {
                biased;
                read = stream.read(&mut input) => Some(read?),
                () = sleep_until(deadline) => None,
                () = self.stirred.notified() => None,
            };
            // Reckoned from one start, so that the lateness of timers does not add up.
            let mut wire_free = instant();
            match length {
                Some(0) => return Ok(()),
                Some(length) => {
                    self.take_time(&mut wire_free, length).await;
                    self.line(|line, now| line.handle_bytes(now, input.get(..length).unwrap_or_default()));
                }
                None => self.line(|line, now| line.handle_timeout(now)),
            }
            self.line(|line, now| line.poll_transmit(now, &mut output));
            // An octet takes 11 bits.
            let piece =
                self.pace.map_or(usize::MAX, |line| line.baud.div_ceil(11 * PIECES_A_SECOND) as usize);
            for piece in output.chunks(piece.max(1)) {
                self.take_time(&mut wire_free, piece.len()).await;
                stream.write_all(piece).await?;
            }
            output.clear();
            if self.line(|line, _| line.is_closed()) {
                return Ok(());
            }
        }
    }

    async fn take_time(&self, wire_free: &mut Instant, octets: usize) {
        let time = self.pace.map_or(Duration::ZERO, |line| line.time_on_wire(octets));
        if !time.is_zero() {
            *wire_free += time;
            sleep_until(Some(*wire_free)).await;
        }
    }
}
