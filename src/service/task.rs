//! Tasks that run until they are told to stop, and that are missed if they end sooner.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use tokio::sync::{Notify, oneshot};
use tokio::task::{JoinHandle, spawn_local};

/// How long a task gets to say goodbye and let go of its port.
const STOP_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Tasks {
    died: Rc<Notify>,
}

/// Dropping it tells the task to stop.
pub(super) struct Task {
    stopper: Stopper,
    handle: JoinHandle<()>,
}

struct Stopper {
    _sender: oneshot::Sender<()>,
    told: Rc<Cell<bool>>,
}

impl Drop for Stopper {
    fn drop(&mut self) {
        self.told.set(true);
    }
}

pub(super) struct Stop(oneshot::Receiver<()>);

impl Stop {
    pub async fn wait(self) {
        self.0.await.unwrap_or_default();
    }
}

/// Dropped when its task ends, however it does.
struct Witness {
    told: Rc<Cell<bool>>,
    died: Rc<Notify>,
}

impl Drop for Witness {
    fn drop(&mut self) {
        if !self.told.get() {
            self.died.notify_one();
        }
    }
}

impl Tasks {
    /// The work starts once the task that it replaces has stopped, so the two never share a port or a client id.
    pub fn spawn(&self, replaces: Option<Task>, work: impl AsyncFnOnce(Stop) + 'static) -> Task {
        let ((sender, receiver), told) = (oneshot::channel(), Rc::<Cell<bool>>::default());
        let witness = Witness { told: Rc::clone(&told), died: Rc::clone(&self.died) };
        let replaced = replaces.map(Task::stop);
        let handle = spawn_local(async move {
            let _witness = witness;
            if let Some(stopped) = replaced {
                stopped.await;
            }
            work(Stop(receiver)).await;
        });
        Task { stopper: Stopper { _sender: sender, told }, handle }
    }

    pub async fn one_has_died(&self) {
        self.died.notified().await;
    }
}

impl Task {
    /// Tells it at once. The result waits for it to end.
    pub fn stop(self) -> impl Future<Output = ()> {
        drop(self.stopper);
        let ended = tokio::time::timeout(STOP_TIMEOUT, self.handle);
        async move { drop(ended.await) }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::service::block_on;

    #[test]
    fn a_task_that_ends_by_itself_is_missed() {
        let missed = block_on(async {
            let tasks = Tasks::default();
            let _task = tasks.spawn(None, async |_| {});
            tokio::time::timeout(Duration::from_secs(10), tasks.one_has_died()).await
        });
        assert!(missed.unwrap().is_ok());
    }

    #[test]
    fn a_successor_starts_after_the_task_that_it_replaces_has_ended_and_that_one_is_not_missed() {
        let steps = Rc::new(RefCell::new(Vec::new()));
        let work = |name: &'static str| {
            let steps = Rc::clone(&steps);
            async move |stop: Stop| {
                steps.borrow_mut().push((name, "starts"));
                stop.wait().await;
                tokio::task::yield_now().await;
                steps.borrow_mut().push((name, "ends"));
            }
        };
        let missed = block_on(async {
            let tasks = Tasks::default();
            let old = tasks.spawn(None, work("old"));
            tasks.spawn(Some(old), work("new")).stop().await;
            tokio::time::timeout(Duration::ZERO, tasks.one_has_died()).await
        });
        assert!(missed.unwrap().is_err());
        assert_eq!(*steps.borrow(), [("old", "starts"), ("old", "ends"), ("new", "starts"), ("new", "ends")]);
    }
}
