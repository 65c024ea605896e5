//! Keeps a scan off a line that the site's bridge is using.

use std::net::ToSocketAddrs;
use std::path::Path;

use super::error::Error;
use crate::monitor::control::{self, Request};
use crate::monitor::status::Status;
use crate::site::Port;

/// A terminal server or a station may drop the bridge's connection in favour of ours.
pub fn check_free(state_dir: &Path, port: &Port) -> Result<(), Error> {
    let status: Status = match control::ask(state_dir, &Request::Status { points: false }) {
        Ok(status) => status,
        Err(control::Error::NotRunning(_)) => return Ok(()),
        Err(error) => return Err(Error::BridgeUnknown { port: port.clone(), reason: error.to_string() }),
    };
    let user = status.outstations.iter().find(|station| {
        is_same(port, &station.port) || station.standby.iter().any(|standby| is_same(port, &standby.port))
    });
    user.map_or(Ok(()), |station| Err(Error::InUse { port: port.clone(), outstation: station.name.clone() }))
}

/// However each is spelt.
fn is_same(port: &Port, theirs: &str) -> bool {
    match port {
        Port::Serial(path) => {
            let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
            real(path) == real(Path::new(theirs))
        }
        Port::Tcp(ours) => {
            let number = |address: &str| address.rsplit_once(':')?.1.parse::<u16>().ok();
            let resolve = |address: &str| Vec::from_iter(address.to_socket_addrs().into_iter().flatten());
            let overlap = || {
                let theirs = resolve(theirs);
                resolve(ours).iter().any(|address| theirs.contains(address))
            };
            ours.eq_ignore_ascii_case(theirs) || number(ours) == number(theirs) && overlap()
        }
    }
}
