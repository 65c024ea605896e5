//! The meter as the tasks of one thread share it. It is borrowed only between awaits, so nobody waits for it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use tokio::sync::Notify;

use crate::clock::{Now, sleep_until};
use crate::metering::{Meter, Outbox, OutboxId};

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
        Some(Feed { hub: self.clone(), id, wake })
    }
}

/// One uplink's access to its outbox.
pub struct Feed {
    hub: Hub,
    id: OutboxId,
    wake: Rc<Notify>,
}

impl Feed {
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
