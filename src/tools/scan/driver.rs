//! Moves bytes between the port and the scan.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::signal::unix::{SignalKind, signal};

use crate::cli::scan::progress::Display;
use crate::host::clock::{instant, sleep_until};
use crate::host::port::{self, Stream};
use crate::protocol::iec60870::ft12::AddressSize;
use crate::site::{LineMode, LineSettings, Parity, Port};
use crate::tools::scan::{Options, Outcome, Scan, Speed};

const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug, PartialEq, Eq)]
pub enum End {
    Finished,
    Interrupted,
    /// The port failed, for this reason.
    Lost(String),
}

/// An error means that the port never opened.
pub async fn scan(port: &Port, options: Options) -> Result<(Outcome, End), String> {
    let listen = |kind| signal(kind).map_err(|error| format!("cannot listen for signals: {error}"));
    let (mut interrupt, mut terminate) = (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    // The scan's clock starts once the port is open, at a speed that any port can do.
    let speed = Speed { parity: Parity::None, ..Speed::USUAL };
    let stream = tokio::select! {
        stream = open(port, speed) => stream.map_err(|error| explain("cannot open", port, &error))?,
        _ = interrupt.recv() => return Ok((Outcome::default(), End::Interrupted)),
        _ = terminate.recv() => return Ok((Outcome::default(), End::Interrupted)),
    };
    let mut scan = Scan::new(instant(), options);
    let mut display = Display::new(port);
    let end = tokio::select! {
        result = drive(&mut scan, port, (stream, speed), &mut display) => match result {
            Ok(()) => End::Finished,
            Err(error) => End::Lost(explain("lost", port, &error)),
        },
        _ = interrupt.recv() => End::Interrupted,
        _ = terminate.recv() => End::Interrupted,
    };
    Ok((scan.outcome(), end))
}

fn explain(what: &str, port: &Port, error: &io::Error) -> String {
    format!("{what} {port}: {error}; {}", port::remedy(port, error))
}

async fn open(port: &Port, Speed { baud, parity }: Speed) -> io::Result<Box<dyn Stream>> {
    let (mode, link_address_size) = (LineMode::Unbalanced, AddressSize::One);
    port::open(port, LineSettings { mode, baud, parity, stop_bits: 1, link_address_size }).await
}

async fn drive(
    scan: &mut Scan,
    port: &Port,
    opened: (Box<dyn Stream>, Speed),
    display: &mut Display,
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
                    display.skipped(speed);
                    scan.skip_speed(speed);
                    continue;
                }
                Err(error) => return Err(error),
            },
        };
        display.show(scan.progress());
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
