//! The socket's file.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use socket2::{Domain, SockAddr, Socket, Type};
use tokio::net::{UnixListener, UnixStream};

pub const FILE_NAME: &str = "control.sock";
const BACKLOG: i32 = 64;

/// Calls `with` with the socket's address, however long the folder's path is.
pub fn at_address<T>(folder: &Path, with: impl FnOnce(&SockAddr) -> io::Result<T>) -> io::Result<T> {
    if let Ok(address) = SockAddr::unix(folder.join(FILE_NAME)) {
        return with(&address);
    }
    // An address holds about 100 bytes, so the folder is named by a descriptor.
    let open = File::open(folder)?;
    with(&SockAddr::unix(format!("/proc/self/fd/{}/{FILE_NAME}", open.as_raw_fd()))?)
}

/// Dropping it removes the file, unless that is now another's.
pub struct Listener {
    listener: UnixListener,
    path: PathBuf,
    identity: (u64, u64),
}

impl Listener {
    pub fn bind(folder: &Path) -> io::Result<Self> {
        let path = folder.join(FILE_NAME);
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
        // The folder's lock rules this out, unless someone has deleted the folder and started a second bridge.
        if at_address(folder, |address| unconnected()?.connect(address)).is_ok() {
            return Err(io::Error::other("another process listens on it"));
        }
        fs::remove_file(&path)
            .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })?;
        let socket = unconnected()?;
        at_address(folder, |address| socket.bind(address))?;
        // Nobody can connect before `listen`, so it is never open to others, whatever the umask.
        fs::set_permissions(&path, Permissions::from_mode(0o600))?;
        socket.listen(BACKLOG)?;
        Ok(Self { listener: UnixListener::from_std(socket.into())?, identity: identity(&path)?, path })
    }

    pub async fn accept(&self) -> io::Result<UnixStream> {
        Ok(self.listener.accept().await?.0)
    }

    /// False once the file has been deleted or replaced.
    pub fn is_in_place(&self) -> bool {
        identity(&self.path).is_ok_and(|found| found == self.identity)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if self.is_in_place() {
            fs::remove_file(&self.path).ok();
        }
    }
}

fn unconnected() -> io::Result<Socket> {
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.set_nonblocking(true)?;
    Ok(socket)
}

fn identity(path: &Path) -> io::Result<(u64, u64)> {
    fs::symlink_metadata(path).map(|file| (file.dev(), file.ino()))
}
