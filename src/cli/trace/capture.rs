//! The pcap file, and the signals that must not cut it short.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;
use std::{process, thread};

use tokio::signal::unix::{SignalKind, signal};

use crate::cli::error::Error;
use crate::tools::decode::Seen;
use crate::tools::decode::pcap::Pcap;

/// Held while a packet is on its way to the file.
static WRITING: Mutex<()> = Mutex::new(());
/// A write to a pipe may never end.
const MAX_WAIT: Duration = Duration::from_secs(1);

pub struct Capture {
    path: PathBuf,
    file: File,
    pcap: Pcap,
}

impl Capture {
    pub fn create(path: &Path, is_iec104: bool) -> Result<Self, Error> {
        let file = File::create(path).map_err(|cause| Error::Write { path: path.into(), cause })?;
        let mut capture = Self { path: path.to_owned(), file, pcap: Pcap::new(is_iec104) };
        capture.write(&Pcap::header()).map(|()| capture)
    }

    pub fn record(&mut self, seen: &Seen) -> Result<(), Error> {
        let packet = self.pcap.record(seen);
        self.write(&packet)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let _writing = WRITING.lock();
        self.file.write_all(bytes).map_err(|cause| Error::Write { path: self.path.clone(), cause })
    }
}

/// Makes Ctrl-C and SIGTERM a success, between two packets, even while standard output is blocked.
pub fn exit_on_signal() -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (mut interrupt, mut terminate) = {
        let _inside = runtime.enter();
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?)
    };
    let wait = move || {
        runtime.block_on(async {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        });
        let give_up = || {
            thread::sleep(MAX_WAIT);
            process::exit(1)
        };
        thread::Builder::new().spawn::<_, ()>(give_up).ok();
        let _writing = WRITING.lock();
        process::exit(0)
    };
    thread::Builder::new().spawn::<_, ()>(wait).map(drop)
}
