//! Moves bytes between the port and the scan.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::signal::unix::{SignalKind, signal};

use super::error::Error;
use super::{Options, Outcome, Progress, Scan, Speed};
use crate::host::clock::{instant, sleep_until};
use crate::host::port::{self, Parity, Port, Stream};

const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug, PartialEq, Eq)]
pub enum End {
    Finished,
    Interrupted,
    /// The port failed, for this reason.
    Lost(String),
}

/// Whoever watches the scan.
pub trait Audience {
    fn show(&mut self, progress: Option<Progress>);
    /// The port cannot do this speed.
    fn skipped(&self, speed: Speed);
}

/// Blocks until the scan ends. An error means that the port never opened.
pub fn run(port: &Port, options: Options, audience: &mut impl Audience) -> Result<(Outcome, End), Error> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::Runtime)?;
    let result = runtime.block_on(scan(port, options, audience));
    // An adapter that is stuck in its driver must not delay the result.
    runtime.shutdown_background();
    result
}

async fn scan(port: &Port, options: Options, audience: &mut impl Audience) -> Result<(Outcome, End), Error> {
    let listen = |kind| signal(kind).map_err(Error::Signals);
    let (mut interrupt, mut terminate) = (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    // The scan's clock starts once the port is open, at a speed that any port can do.
    let speed = Speed { parity: Parity::None, ..Speed::USUAL };
    let stream = tokio::select! {
        stream = open(port, speed) => stream.map_err(|cause| Error::Open { port: port.clone(), cause })?,
        _ = interrupt.recv() => return Ok((Outcome::default(), End::Interrupted)),
        _ = terminate.recv() => return Ok((Outcome::default(), End::Interrupted)),
    };
    let mut scan = Scan::new(instant(), options);
    let end = tokio::select! {
        result = drive(&mut scan, port, (stream, speed), audience) => match result {
            Ok(()) => End::Finished,
            Err(error) => End::Lost(format!("lost {port}: {error}; {}", port::remedy(port, &error))),
        },
        _ = interrupt.recv() => End::Interrupted,
        _ = terminate.recv() => End::Interrupted,
    };
    Ok((scan.outcome(), end))
}

async fn open(port: &Port, Speed { baud, parity }: Speed) -> io::Result<Box<dyn Stream>> {
    port::open(port, port::Settings { baud, parity, stop_bits: 1, rs485: false }).await
}

async fn drive(
    scan: &mut Scan,
    port: &Port,
    opened: (Box<dyn Stream>, Speed),
    audience: &mut impl Audience,
) -> io::Result<()> {
    let mut opened = Some(opened);
    let (mut input, mut output) = ([0; 1024], Vec::new());
    while let Some(speed) = scan.speed() {
        if let Some((stream, _)) = opened.take_if(|(_, at)| *at != speed && matches!(port, Port::Serial(_))) {
            port::close(port, stream).await;
        }
        let (stream, _) = match &mut opened {
            Some(opened) => opened,
            None => match open(port, speed).await {
                Ok(stream) => opened.insert((stream, speed)),
                // It opened before, so the speed is at fault. The library gives EINVAL no kind of its own.
                Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Other) => {
                    audience.skipped(speed);
                    scan.skip_speed(speed);
                    continue;
                }
                Err(error) => return Err(error),
            },
        };
        audience.show(scan.progress());
        scan.poll_transmit(instant(), &mut output);
        tokio::time::timeout(WRITE_TIMEOUT, stream.write_all(&output)).await??;
        output.clear();
        tokio::select! {
            read = stream.read(&mut input) => match read? {
                0 => return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the other end closed it")),
                length => scan.handle_bytes(instant(), input.get(..length).unwrap_or_default()),
            },
            () = sleep_until(scan.deadline()) => scan.handle_timeout(instant()),
        }
    }
    Ok(())
}
