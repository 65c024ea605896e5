//! The meter as the tasks of one thread share it. It is borrowed only between awaits, so nobody waits for it.

mod link;

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

pub use link::{Link, LinkNews, Timings};
use tokio::sync::Notify;

use crate::host::boot;
use crate::host::clock::{Now, sleep_until};
use crate::points::{Meter, Outbox, OutboxId};
use crate::record::stability::FarEnd;
use crate::uplink::neso::status::UplinkState;

struct Shared {
    meter: RefCell<Meter>,
    uplinks: RefCell<HashMap<OutboxId, Rc<Notify>>>,
    links: RefCell<HashMap<String, Rc<RefCell<Link>>>>,
    link_changed: Notify,
    earlier_deadline: Notify,
}

#[derive(Clone)]
pub struct Hub(Rc<Shared>);

impl Hub {
    pub fn new(meter: Meter) -> Self {
        Self(Rc::new(Shared {
            meter: RefCell::new(meter),
            uplinks: RefCell::default(),
            links: RefCell::default(),
            link_changed: Notify::new(),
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
            let now = boot::moment();
            self.for_each_link(|_, link| link.history.tick(&now));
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
        Some(Feed { hub: self.clone(), id, wake, link: self.link(uplink) })
    }

    /// It outlives a reload that removes the uplink, whose history goes on if it comes back.
    pub fn link(&self, uplink: &str) -> Rc<RefCell<Link>> {
        let new = || Rc::new(RefCell::new(Link::new(Now::read())));
        Rc::clone(self.0.links.borrow_mut().entry(uplink.to_owned()).or_insert_with(new))
    }

    pub fn for_each_link(&self, mut act: impl FnMut(&str, &mut Link)) {
        self.0.links.borrow().iter().for_each(|(name, link)| act(name, &mut link.borrow_mut()));
    }

    /// Waits until a link has come up or gone down.
    pub async fn link_changed(&self) {
        self.0.link_changed.notified().await;
    }
}

/// One uplink's access to its outbox, and its place to tell of its link.
#[derive(Clone)]
pub struct Feed {
    hub: Hub,
    id: OutboxId,
    wake: Rc<Notify>,
    link: Rc<RefCell<Link>>,
}

impl Feed {
    /// A task takes up the link, and any before it has ended.
    pub fn begin(&self, far_end: FarEnd) {
        let mut link = self.link.borrow_mut();
        (link.history.far_end, link.expected_end) = (far_end.into(), None);
    }

    /// The task is about to be stopped, and cannot itself know why.
    pub fn expect_end(&self, cause: &'static str) {
        self.link.borrow_mut().expected_end = Some(cause);
    }

    pub fn tell(&self, now: Now, news: LinkNews) {
        if matches!(news, LinkNews::Up { .. } | LinkNews::Down { .. }) {
            self.hub.0.link_changed.notify_one();
        }
        self.link.borrow_mut().handle(now, &boot::moment(), news);
    }

    pub fn is_down(&self) -> bool {
        self.link.borrow().status.state == UplinkState::Down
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
        self.hub.with(|meter| {
            let mut outbox = meter.outbox(now, self.id);
            let result = act(&mut outbox);
            if let Some(age_ms) = outbox.oldest_sent_ms() {
                self.link.borrow().timings.value_age.record(age_ms as f64 / 1000.0);
            }
            result
        })
    }
}
