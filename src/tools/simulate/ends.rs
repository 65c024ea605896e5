//! The outstations' end of each line: a listening socket, a pseudo-terminal or a real serial port.

use std::io;
use std::net::Ipv4Addr;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio_serial::{SerialPort, SerialStream};

use super::error::Error;
use super::plant::Wiring;
use crate::host::port::{self, Stream};
use crate::site::{LineMode, Port};

pub enum Medium {
    Listener(TcpListener),
    Stream(Box<dyn Stream>),
}

/// Where a line is played.
pub struct Endpoint {
    pub address: String,
    pub kind: &'static str,
    /// Why the bridge will not find it where the site says.
    pub moved_because: Option<String>,
}

/// What has been put in the file system. Dropping it tidies up.
#[derive(Default)]
pub struct Ends {
    /// Each link, and the bridge's end of its pseudo-terminal, which is held so that ours never hangs up.
    links: Vec<(PathBuf, PathBuf, SerialStream)>,
    folder: Option<TempDir>,
}

impl Drop for Ends {
    fn drop(&mut self) {
        for (link, target, _) in &self.links {
            // Something else may have taken its place, such as a real adapter.
            if link.read_link().is_ok_and(|found| found == *target) {
                std::fs::remove_file(link).ok();
            }
        }
    }
}

impl Ends {
    /// `real` is a serial port that the user has named for this line.
    pub async fn open(&mut self, wiring: &Wiring, real: Option<&Path>) -> Result<(Medium, Endpoint), Error> {
        match (&wiring.port, real) {
            (port, Some(_)) if matches!(wiring.settings.mode, LineMode::Iec104(_)) => {
                Err(Error::NotSerial(port.clone()))
            }
            (_, Some(path)) => {
                let real = Port::Serial(path.into());
                let failed = |cause| Error::Open { port: real.clone(), cause };
                let stream = port::open(&real, wiring.settings).await.map_err(failed)?;
                Ok((
                    Medium::Stream(stream),
                    Endpoint { address: real.to_string(), kind: "serial", moved_because: None },
                ))
            }
            (Port::Tcp(address), None) => {
                listen(address).await.map_err(|cause| Error::Listen { address: address.clone(), cause })
            }
            (Port::Serial(path), None) => (self.pseudo_terminal(path))
                .map_err(|cause| Error::PseudoTerminal { path: path.clone(), cause }),
        }
    }

    fn pseudo_terminal(&mut self, wanted: &Path) -> io::Result<(Medium, Endpoint)> {
        let (ours, theirs) = SerialStream::pair()?;
        let target = PathBuf::from(theirs.name().ok_or(io::ErrorKind::NotFound)?);
        let moved_because = symlink(&target, wanted).err().map(|error| match error.kind() {
            io::ErrorKind::AlreadyExists
                if wanted.read_link().is_ok_and(|old| old.starts_with("/dev/pts")) =>
            {
                format!(
                    "{} links to a pseudo-terminal; if a killed simulate left it, remove it",
                    wanted.display()
                )
            }
            io::ErrorKind::AlreadyExists => format!("{} already exists", wanted.display()),
            _ => format!("{} cannot be made: {error}", wanted.display()),
        });
        let mut link = wanted.to_owned();
        if moved_because.is_some() {
            // Not the terminal's own name, which the next window to open could be given once we have gone.
            let folder = match self.folder.take() {
                Some(folder) => folder,
                None => TempDir::with_prefix("opmeter-simulate-")?,
            };
            link = std::path::absolute(self.folder.insert(folder).path())?
                .join(format!("tty{}", self.links.len()));
            symlink(&target, &link)?;
        }
        let endpoint =
            Endpoint { address: link.display().to_string(), kind: "pseudo-terminal", moved_because };
        self.links.push((link, target, theirs));
        Ok((Medium::Stream(Box::new(ours)), endpoint))
    }
}

async fn listen(address: &str) -> io::Result<(Medium, Endpoint)> {
    let (listener, moved_because) = match TcpListener::bind(address).await {
        Ok(listener) => (listener, None),
        Err(error) => {
            let reason = match error.kind() {
                io::ErrorKind::AddrNotAvailable => format!("{address} is not an address of this machine"),
                io::ErrorKind::AddrInUse => return Err(error),
                _ => format!("{address} cannot be listened on: {error}"),
            };
            (TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?, Some(reason))
        }
    };
    let endpoint = Endpoint { address: listener.local_addr()?.to_string(), kind: "tcp", moved_because };
    Ok((Medium::Listener(listener), endpoint))
}
