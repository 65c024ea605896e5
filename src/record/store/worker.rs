//! The store's thread, and what it shares with its callers.

use std::collections::HashMap;
use std::mem;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::Restored;
use super::connections::Connections;
use super::disk::Disk;
use super::health::Health;
use crate::points::{KeptValue, Override, name_key};

/// How often the thread looks at the file when nothing wakes it.
const RETRY_EVERY: Duration = Duration::from_secs(2);

type Reply = oneshot::Sender<Result<(), String>>;

/// Changes that the thread has not taken yet. They coalesce by name, however long it is stuck.
#[derive(Default)]
pub struct Inbox {
    pub overrides: HashMap<String, Option<Override>>,
    pub replies: Vec<Reply>,
    pub connections: Connections,
    pub earlier_values: HashMap<String, KeptValue>,
    /// Kept whole, so that handing over a batch costs the metering thread nothing while the disk keeps up.
    pub latest_values: Vec<KeptValue>,
}

impl Inbox {
    pub fn add_override(&mut self, name: &str, setting: Option<Override>, reply: Reply) {
        self.overrides.insert(name_key(name), setting);
        self.replies.retain(|reply| !reply.is_closed());
        self.replies.push(reply);
    }

    pub fn add_values(&mut self, values: Vec<KeptValue>) {
        let earlier = mem::replace(&mut self.latest_values, values);
        self.earlier_values.extend(earlier.into_iter().map(|kept| (kept.key.clone(), kept)));
    }
}

pub struct State {
    pub inbox: Inbox,
    pub health: Health,
    restore: Option<oneshot::Sender<Restored>>,
}

/// Never locked while waiting for the disk.
#[derive(Clone)]
pub struct Shared(Arc<Mutex<State>>);

impl Shared {
    pub fn new(file: PathBuf, restore: oneshot::Sender<Restored>) -> Self {
        let state = State { inbox: Inbox::default(), health: Health::new(file), restore: Some(restore) };
        Self(Arc::new(Mutex::new(state)))
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub fn run(mut disk: Disk, shared: &Shared, bell: &Receiver<()>) {
    round(&mut disk, shared);
    while bell.recv_timeout(RETRY_EVERY) != Err(RecvTimeoutError::Disconnected) {
        round(&mut disk, shared);
    }
    round(&mut disk, shared);
    disk.close();
}

/// Tries once to write all that waits. Overrides go first and alone: an operator is waiting for them.
pub fn round(disk: &mut Disk, shared: &Shared) {
    let Inbox { overrides, replies, connections, earlier_values, latest_values } = {
        let mut state = shared.lock();
        state.health.begin(Instant::now());
        mem::take(&mut state.inbox)
    };
    disk.contents.set_overrides(overrides);
    disk.contents.connections.add(connections.into_changes());
    disk.contents.set_values(earlier_values.into_values().chain(latest_values));

    let saved = disk.save_overrides();
    {
        let mut state = shared.lock();
        if let Some(mut restored) = disk.restored.take()
            && let Some(restore) = state.restore.take()
        {
            restored.overrides.retain(|manual| !state.inbox.overrides.contains_key(&name_key(&manual.name)));
            drop(restore.send(restored));
        }
        report_set_aside(disk, &mut state.health);
        let answer = saved.as_ref().copied().map_err(|fault| state.health.describe(fault));
        for reply in replies {
            drop(reply.send(answer.clone()));
        }
        // Under the same lock, so that whoever hears of a fault finds it in `status`.
        if let Err(fault) = &saved {
            return state.health.finish(Some(fault));
        }
    }
    let saved = disk.save_values();
    let health = &mut shared.lock().health;
    report_set_aside(disk, health);
    health.finish(saved.err().as_ref());
}

fn report_set_aside(disk: &mut Disk, health: &mut Health) {
    for (path, cause) in disk.set_aside.drain(..) {
        health.set_aside(&path, &cause);
    }
}
