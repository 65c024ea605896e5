//! Opens serial ports and connections to terminal servers.

use std::io;
use std::net::SocketAddr;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{FlockOperation, Mode, OFlags, flock};
use rustix::termios::{InputModes, OptionalActions, tcgetattr, tcsetattr};
use serial2::rs4xx::{Rs485Config, TransceiverMode};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::task::spawn_blocking;
use tokio_serial::{ClearBuffer, SerialPort, SerialPortBuilderExt, StopBits};

use super::clock::instant;
use super::dial;

/// Linux repeats a lost SYN after 1 s and 3 s. A distant station's answer to the second repeat still counts.
const CONNECT_TIME: Duration = Duration::from_secs(5);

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
    pub rs485: bool,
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
            Ok(Box::new(connect(&addresses).await?))
        }
    }
}

async fn connect(addresses: &[SocketAddr]) -> io::Result<TcpStream> {
    let deadline = instant() + CONNECT_TIME;
    let connected =
        dial::first_of(addresses, deadline, |address| dial::until(deadline, dial::open(address))).await;
    connected
        .map_err(|mut errors| errors.pop().unwrap_or_else(|| io::Error::other("the name has no address")))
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
    drop_damaged_octets(&probe)?;
    if settings.rs485 {
        switch_to_rs485(&path, probe);
    }
    stream.clear(ClearBuffer::All)?;
    Ok(Box::new(stream))
}

/// Linux would otherwise give 0 for a parity error, a framing error or a break, and two such zeros can leave a
/// checksum right. Without INPCK it reports no framing error, even on a line with no parity.
fn drop_damaged_octets(port: &OwnedFd) -> io::Result<()> {
    let mut modes = tcgetattr(port)?;
    modes.input_modes |= InputModes::INPCK | InputModes::IGNPAR | InputModes::IGNBRK;
    Ok(tcsetattr(port, OptionalActions::Now, &modes)?)
}

/// A port that is already in that mode keeps its polarity and delays, which the board's maker has set.
fn switch_to_rs485(path: &Path, port: OwnedFd) {
    let port = serial2::SerialPort::from(port);
    if !matches!(port.get_rs4xx_mode(), Ok(TransceiverMode::Rs485(_)))
        && let Err(error) = port.set_rs4xx_mode(Rs485Config::new())
    {
        let port = path.display();
        tracing::warn!(%port, %error, "port has no RS-485 mode, so it is used as it is; if its adapter switches by itself, remove rs485");
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;
    use std::net::TcpListener;
    use std::pin::pin;
    use std::task::{Context, Waker};

    use super::*;

    #[tokio::test]
    async fn a_serial_port_drops_damaged_octets_and_opens_though_it_has_no_rs485_mode() {
        use rustix::pty::{OpenptFlags, openpt, ptsname, unlockpt};
        for parity in [Parity::Even, Parity::None] {
            let terminal = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
            unlockpt(&terminal).unwrap();
            let port = Port::Serial(ptsname(&terminal, []).unwrap().to_str().unwrap().into());
            let _stream =
                open(&port, Settings { baud: 9600, parity, stop_bits: 1, rs485: true }).await.unwrap();
            let modes = tcgetattr(&terminal).unwrap().input_modes;
            assert!(modes.contains(InputModes::INPCK | InputModes::IGNPAR | InputModes::IGNBRK), "{modes:?}");
            assert!(!modes.contains(InputModes::PARMRK));
        }
    }

    #[tokio::test]
    async fn a_silent_first_address_does_not_keep_the_second_from_being_tried() {
        // Once its backlog is full, a listener ignores each SYN.
        let silent = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
        silent.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
        silent.listen(0).unwrap();
        let first = silent.local_addr().unwrap().as_socket().unwrap();
        let _backlog = TcpStream::connect(first).await.unwrap();
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let second = server.local_addr().unwrap();
        assert_eq!(connect(&[first, second]).await.unwrap().peer_addr().unwrap(), second);
    }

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
