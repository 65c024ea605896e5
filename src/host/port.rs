//! Opens serial ports and connections to terminal servers.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use rustix::fs::{FlockOperation, Mode, OFlags, flock};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::task::spawn_blocking;
use tokio_serial::{ClearBuffer, SerialPort, SerialPortBuilderExt, StopBits};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Port {
    Serial(PathBuf),
    /// `host:port`, looked up on each connect.
    Tcp(String),
}

impl std::fmt::Display for Port {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Serial(path) => path.display().fmt(f),
            Self::Tcp(address) => address.fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    Even,
    Odd,
    None,
}

/// How a serial port is set. A socket takes no notice of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
}

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

pub async fn open(port: &Port, settings: impl Into<Settings>) -> io::Result<Box<dyn Stream>> {
    match port {
        Port::Serial(path) => {
            let (path, settings) = (path.clone(), settings.into());
            // A faulty adapter can block in its driver for seconds.
            spawn_blocking(move || open_serial(path, settings)).await?
        }
        Port::Tcp(address) => {
            // The lookup is not timed, so that a stuck one is never joined by more.
            let addresses: Vec<_> = tokio::net::lookup_host(address).await?.collect();
            let stream = tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(&*addresses)).await;
            let stream = stream.map_err(|_| io::Error::from(io::ErrorKind::TimedOut))??;
            stream.set_nodelay(true)?;
            // A terminal server takes one client, so it must learn at once that we have gone.
            socket2::SockRef::from(&stream).set_linger(Some(Duration::ZERO))?;
            Ok(Box::new(stream))
        }
    }
}

/// Closing a serial port waits for its output to drain, so that too happens off the metering thread.
/// A socket closes at once, and a network that drops them all together must not cost a thread for each.
pub async fn close(port: &Port, stream: Box<dyn Stream>) {
    if matches!(port, Port::Serial(_)) {
        spawn_blocking(move || drop(stream)).await.ok();
    }
}

/// What to check, given why a port would not open.
pub fn remedy(port: &Port, error: &io::Error) -> &'static str {
    match (port, error.kind()) {
        (Port::Tcp(_), _) => "check the address, the network, and that no other master is connected to it",
        (_, io::ErrorKind::NotFound) => {
            "check that the adapter is plugged in, and passed to the container if there is one"
        }
        (_, io::ErrorKind::PermissionDenied) => "add this user to the port's group, usually dialout",
        (_, io::ErrorKind::ResourceBusy) => "stop the other program that has the port open",
        _ => "check that it is a serial port that can do this baud and parity",
    }
}

fn open_serial(path: PathBuf, settings: Settings) -> io::Result<Box<dyn Stream>> {
    // TIOCEXCL would outlive a killed process on a pseudo-terminal, so the port is guarded by flock alone. The
    // library holds a shared lock; an exclusive one, tried first, finds any other holder.
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let probe = rustix::fs::open(&path, flags, Mode::empty())?;
    flock(&probe, FlockOperation::NonBlockingLockExclusive)
        .map_err(|_| io::Error::new(io::ErrorKind::ResourceBusy, "another program has locked it"))?;
    flock(&probe, FlockOperation::NonBlockingLockShared)?;
    let stream = tokio_serial::new(path.to_string_lossy(), settings.baud)
        .exclusive(false)
        .parity(match settings.parity {
            Parity::Even => tokio_serial::Parity::Even,
            Parity::Odd => tokio_serial::Parity::Odd,
            Parity::None => tokio_serial::Parity::None,
        })
        .stop_bits(if settings.stop_bits == 2 { StopBits::Two } else { StopBits::One })
        .open_native_async()?;
    stream.clear(ClearBuffer::All)?;
    Ok(Box::new(stream))
}

#[cfg(test)]
mod tests {
    use std::io::Read;
    use std::net::TcpListener;
    use std::pin::pin;
    use std::task::{Context, Waker};

    use super::*;

    #[test]
    fn a_socket_is_closed_without_a_thread() {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = server.local_addr().unwrap();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
        let stream = runtime.block_on(TcpStream::connect(address)).unwrap();

        // Outside the runtime, to ask for a thread would panic.
        let port = Port::Tcp(address.to_string());
        let closing = pin!(close(&port, Box::new(stream)));
        assert!(closing.poll(&mut Context::from_waker(Waker::noop())).is_ready());
        assert_eq!(server.accept().unwrap().0.read(&mut [0]).unwrap(), 0);
    }
}
