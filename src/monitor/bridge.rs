//! How the monitor, on its own thread, asks the metering thread.

use tokio::sync::{mpsc, oneshot};

use crate::host::tap::{Chunk, Traced};
use crate::monitor::reloaded::Reloaded;
use crate::monitor::status::{Override, Status};
use crate::record::stability::Record;

/// Calls that may wait for the metering thread.
const MAX_WAITING: usize = 16;

#[derive(Debug)]
pub enum Call {
    /// Without `points`, the lists have only their totals.
    Status {
        points: bool,
        reply: oneshot::Sender<Status>,
    },
    Stability {
        reply: oneshot::Sender<Record>,
    },
    Reload {
        reply: oneshot::Sender<Reloaded>,
    },
    SetOverride {
        new: Override,
        reply: oneshot::Sender<Result<Changed, String>>,
    },
    /// The outstation's line is copied to `reader` for as long as both last.
    Trace {
        outstation: String,
        reader: mpsc::Sender<Chunk>,
        reply: oneshot::Sender<Result<Traced, String>>,
    },
    ClearOverride {
        name: String,
        reply: oneshot::Sender<Result<Changed, String>>,
    },
}

/// An override that has been set or cleared. A refusal is instead a sentence for the user.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Changed {
    #[serde(rename = "override")]
    pub setting: Override,
    /// Why the change, though in force, is not on disk yet. The bridge goes on trying.
    pub unsaved: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Bridge(mpsc::Sender<Call>);

impl Bridge {
    pub fn new() -> (Self, mpsc::Receiver<Call>) {
        let (sender, receiver) = mpsc::channel(MAX_WAITING);
        (Self(sender), receiver)
    }

    /// None if the bridge is stopping. The caller sets its own time limit.
    pub async fn ask<T>(&self, call: impl FnOnce(oneshot::Sender<T>) -> Call) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        self.0.send(call(reply)).await.ok()?;
        answer.await.ok()
    }
}
