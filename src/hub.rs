//! The meter as the tasks of one thread share it. It is borrowed only between awaits, so nobody waits for it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use tokio::sync::Notify;

use crate::clock::{Now, sleep_until};
use crate::metering::{Meter, Outbox, OutboxId};
use crate::status::{UplinkState, UplinkStatus};

struct Shared {
    meter: RefCell<Meter>,
    uplinks: RefCell<HashMap<OutboxId, Rc<Notify>>>,
    earlier_deadline: Notify,
}

#[derive(Clone)]
pub struct Hub(Rc<Shared>);

impl Hub {
    pub fn new(meter: Meter) -> Self {
        Self(Rc::new(Shared {
            meter: RefCell::new(meter),
            uplinks: RefCell::default(),
            earlier_deadline: Notify::new(),
        }))
    }

    /// Uses the meter, then wakes whoever has work because of it.
    pub fn with<R>(&self, act: impl FnOnce(&mut Meter) -> R) -> R {
        let mut meter = self.0.meter.borrow_mut();
        let (deadline, was_ready) = (meter.deadline(), meter.is_ready());
        let result = act(&mut meter);
        let uplinks = self.0.uplinks.borrow();
        meter.drain_wakes(|id| uplinks.get(&id).into_iter().for_each(|uplink| uplink.notify_one()));
        if meter.is_ready() != was_ready {
            uplinks.values().for_each(|uplink| uplink.notify_one());
        }
        if meter.deadline() < deadline {
            self.0.earlier_deadline.notify_one();
        }
        result
    }

    /// Keeps the one-second schedule, for ever.
    pub async fn keep_time(self) {
        loop {
            let deadline = self.with(|meter| {
                meter.handle_timeout(Now::read());
                meter.deadline()
            });
            tokio::select! {
                () = sleep_until(Some(deadline)) => {}
                () = self.0.earlier_deadline.notified() => {}
            }
        }
    }

    pub fn feed(&self, uplink: &str) -> Option<Feed> {
        let id = self.0.meter.borrow().outbox_id(uplink)?;
        let wake = Rc::new(Notify::new());
        self.0.uplinks.borrow_mut().insert(id, Rc::clone(&wake));
        let status = UplinkStatus { since: Now::read().wall, ..UplinkStatus::default() };
        Some(Feed { hub: self.clone(), id, wake, status: Rc::new(RefCell::new(status)) })
    }
}

/// What an uplink tells the rest of the bridge about its link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LinkNews {
    Up {
        peer: Option<String>,
    },
    /// The disconnect counts from `last_heard` (D16).
    Down {
        cause: String,
        last_heard: Now,
    },
    Congested(bool),
    /// A failed connect or a refusal, with what to check.
    Problem(String),
}

/// One uplink's access to its outbox, and its place to tell of its link.
#[derive(Clone)]
pub struct Feed {
    hub: Hub,
    id: OutboxId,
    wake: Rc<Notify>,
    status: Rc<RefCell<UplinkStatus>>,
}

impl Feed {
    pub fn tell(&self, now: Now, news: LinkNews) {
        let status = &mut *self.status.borrow_mut();
        match news {
            LinkNews::Up { peer } => {
                (status.state, status.since, status.peer, status.problem) =
                    (UplinkState::Up, now.wall, peer, None);
                status.connects += 1;
            }
            LinkNews::Down { cause, last_heard } => {
                (status.state, status.since) = (UplinkState::Down, last_heard.wall);
                (status.peer, status.problem) = (None, Some(cause));
            }
            LinkNews::Congested(true) => status.state = UplinkState::Congested,
            LinkNews::Congested(false) => status.state = UplinkState::Up,
            LinkNews::Problem(problem) => status.problem = Some(problem),
        }
    }

    pub fn status(&self) -> UplinkStatus {
        self.status.borrow().clone()
    }

    /// Waits for the first interrogations (D4).
    pub async fn ready(&self) {
        while !self.hub.with(|meter| meter.is_ready()) {
            self.changed().await;
        }
    }

    /// Waits until something may have been posted. Cancelling it loses nothing.
    pub async fn changed(&self) {
        self.wake.notified().await;
    }

    pub fn with<R>(&self, now: Now, act: impl FnOnce(&mut Outbox<'_>) -> R) -> R {
        self.hub.with(|meter| act(&mut meter.outbox(now, self.id)))
    }
}
