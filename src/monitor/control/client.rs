//! The commands' end of the socket.

use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use socket2::{Domain, Socket, Type};

use super::protocol::{Answer, Request, STOPPED, line};
use super::socket::{FILE_NAME, at_address};
use crate::host::tap::{Chunk, Traced};

/// Longer than the bridge waits for metering, so that it can say why.
const TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "no bridge is running: nothing listens on {0}. Start one with `opmeter run`, or give the --config and state_dir that it was started with"
    )]
    NotRunning(PathBuf),
    #[error("permission denied for {0}. Run this as the bridge's user, or as root")]
    Permission(PathBuf),
    #[error("cannot connect to {0}: {1}")]
    Connect(PathBuf, io::Error),
    #[error("the bridge has not answered in time. Check that its process is not suspended")]
    Silent,
    #[error("the bridge hung up before it had answered. See its log")]
    HungUp,
    #[error("cannot understand the bridge ({0}). Use the opmeter that it runs")]
    Garbled(#[from] serde_json::Error),
    #[error("{0}")]
    Refused(String),
}

impl Error {
    /// Whether the bridge may have done what was asked all the same.
    pub fn leaves_doubt(&self) -> bool {
        matches!(self, Self::Silent | Self::HungUp | Self::Garbled(_))
    }
}

/// Sends a request that has one answer, and waits for it.
pub fn ask<T: DeserializeOwned>(state_dir: &Path, request: &Request) -> Result<T, Error> {
    read_answer(&mut send(state_dir, request)?)
}

/// The traffic of one outstation's line.
pub struct Trace(BufReader<UnixStream>);

impl Trace {
    pub fn start(state_dir: &Path, outstation: &str) -> Result<(Self, Traced), Error> {
        let mut stream = send(state_dir, &Request::Trace { outstation: outstation.into() })?;
        read_answer(&mut stream).map(|traced| (Self(stream), traced))
    }

    /// None once `deadline` has passed. An error says why the trace has ended.
    pub fn next(&mut self, deadline: Option<Instant>) -> Result<Option<Chunk>, Error> {
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        if left.is_some_and(|left| left.is_zero()) {
            return Ok(None);
        }
        self.0.get_ref().set_read_timeout(left).ok();
        match read_answer(&mut self.0) {
            Err(Error::Silent) => Ok(None),
            Err(Error::HungUp) => Err(Error::Refused(STOPPED.into())),
            answer => answer.map(Some),
        }
    }
}

fn send(state_dir: &Path, request: &Request) -> Result<BufReader<UnixStream>, Error> {
    let mut stream = connect(state_dir)?;
    stream.set_read_timeout(Some(TIMEOUT + request.extra_time())).ok();
    // A bridge that refuses at once has hung up already, and its reason can still be read.
    stream.write_all(&line(request)?).ok();
    Ok(BufReader::new(stream))
}

fn read_answer<T: DeserializeOwned>(stream: &mut BufReader<UnixStream>) -> Result<T, Error> {
    let mut answer = Vec::new();
    match stream.read_until(b'\n', &mut answer) {
        Ok(_) if answer.ends_with(b"\n") => match serde_json::from_slice(&answer)? {
            Answer::Ok(answer) => Ok(answer),
            Answer::Error(refusal) => Err(Error::Refused(refusal)),
        },
        Err(error) if error.kind() == ErrorKind::WouldBlock => Err(Error::Silent),
        _ => Err(Error::HungUp),
    }
}

pub(super) fn connect(state_dir: &Path) -> Result<UnixStream, Error> {
    let connected = at_address(state_dir, |address| {
        let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
        socket.set_read_timeout(Some(TIMEOUT))?;
        // This bounds `connect` too.
        socket.set_write_timeout(Some(TIMEOUT))?;
        socket.connect(address).map(|()| socket.into())
    });
    let path = state_dir.join(FILE_NAME);
    connected.map_err(|error| match error.kind() {
        ErrorKind::NotFound | ErrorKind::ConnectionRefused => Error::NotRunning(path),
        ErrorKind::PermissionDenied => Error::Permission(path),
        ErrorKind::WouldBlock => Error::Silent,
        _ => Error::Connect(path, error),
    })
}
