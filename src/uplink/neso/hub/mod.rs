//! The view as the tasks of one thread share it. It is borrowed only between awaits, so nobody waits for it.

mod link;

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::time::Instant;

pub use link::{Link, LinkNews, Timings};
use tokio::sync::Notify;

use crate::host::boot;
use crate::host::clock::{Now, sleep_until};
use crate::points::{Database, SharedDatabase};
use crate::record::stability::Peer;
use crate::uplink::neso::status::UplinkState;
use crate::uplink::neso::{Outbox, OutboxId, View};

struct Shared {
    view: RefCell<View>,
    uplinks: RefCell<HashMap<OutboxId, Rc<Notify>>>,
    links: RefCell<HashMap<String, Rc<RefCell<Link>>>>,
    link_changed: Notify,
    /// The deadline that `keep_time` is sleeping until.
    alarm: Cell<Option<Instant>>,
    earlier_deadline: Notify,
    was_ready: Cell<bool>,
}

impl Shared {
    /// Reads the stream of changes, then wakes whoever has work because of it.
    fn follow(&self, now: Now, database: &Database) {
        let (mut view, uplinks) = (self.view.borrow_mut(), self.uplinks.borrow());
        view.follow(now, database);
        view.drain_wakes(|id| uplinks.get(&id).into_iter().for_each(|uplink| uplink.notify_one()));
        if self.was_ready.replace(view.is_ready()) != view.is_ready() {
            uplinks.values().for_each(|uplink| uplink.notify_one());
        }
        if self.alarm.get().is_some_and(|alarm| view.deadline(database) < alarm) {
            self.alarm.set(None);
            self.earlier_deadline.notify_one();
        }
    }
}

#[derive(Clone)]
pub struct Hub {
    database: SharedDatabase,
    shared: Rc<Shared>,
}

impl Hub {
    pub fn new(database: SharedDatabase, view: View) -> Self {
        let shared = Rc::new(Shared {
            was_ready: Cell::new(view.is_ready()),
            view: RefCell::new(view),
            uplinks: RefCell::default(),
            links: RefCell::default(),
            link_changed: Notify::new(),
            alarm: Cell::new(None),
            earlier_deadline: Notify::new(),
        });
        let reader = Rc::clone(&shared);
        database.add_reader(move |now, database| reader.follow(now, database));
        Self { database, shared }
    }

    pub fn with<R>(&self, now: Now, act: impl FnOnce(&mut Database, &mut View) -> R) -> R {
        self.database.with(now, |database| act(database, &mut self.shared.view.borrow_mut()))
    }

    /// Keeps the one-second schedule, for ever.
    pub async fn keep_time(self) {
        loop {
            let now = Now::read();
            self.shared.alarm.set(None);
            let deadline = self.with(now, |database, view| {
                view.handle_timeout(now, database);
                view.deadline(database)
            });
            self.shared.alarm.set(Some(deadline));
            let moment = boot::moment();
            self.for_each_link(|_, link| link.history.tick(&moment));
            tokio::select! {
                () = sleep_until(Some(deadline)) => {}
                () = self.shared.earlier_deadline.notified() => {}
            }
        }
    }

    pub fn feed(&self, uplink: &str) -> Option<Feed> {
        let id = self.shared.view.borrow().outbox_id(uplink)?;
        let wake = Rc::new(Notify::new());
        self.shared.uplinks.borrow_mut().insert(id, Rc::clone(&wake));
        Some(Feed { hub: self.clone(), id, wake, link: self.link(uplink) })
    }

    /// It outlives a reload that removes the uplink, whose history goes on if it comes back.
    pub fn link(&self, uplink: &str) -> Rc<RefCell<Link>> {
        let new = || Rc::new(RefCell::new(Link::new(Now::read())));
        Rc::clone(self.shared.links.borrow_mut().entry(uplink.to_owned()).or_insert_with(new))
    }

    pub fn for_each_link(&self, mut act: impl FnMut(&str, &mut Link)) {
        self.shared.links.borrow().iter().for_each(|(name, link)| act(name, &mut link.borrow_mut()));
    }

    /// Waits until a link has come up or gone down.
    pub async fn link_changed(&self) {
        self.shared.link_changed.notified().await;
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
    pub fn begin(&self, far_end: Peer) {
        let mut link = self.link.borrow_mut();
        (link.history.far_end, link.expected_end) = (far_end.into(), None);
    }

    /// The task is about to be stopped, and cannot itself know why.
    pub fn expect_end(&self, cause: &'static str) {
        self.link.borrow_mut().expected_end = Some(cause);
    }

    pub fn tell(&self, now: Now, news: LinkNews) {
        if matches!(news, LinkNews::Up { .. } | LinkNews::Down { .. }) {
            self.hub.shared.link_changed.notify_one();
        }
        self.link.borrow_mut().handle(now, &boot::moment(), news);
    }

    pub fn is_down(&self) -> bool {
        self.link.borrow().status.state == UplinkState::Down
    }

    /// Waits for the first interrogations (D4).
    pub async fn ready(&self) {
        while !self.hub.shared.view.borrow().is_ready() {
            self.changed().await;
        }
    }

    /// Waits until something may have been posted. Cancelling it loses nothing.
    pub async fn changed(&self) {
        self.wake.notified().await;
    }

    pub fn with<R>(&self, now: Now, act: impl FnOnce(&mut Outbox<'_>) -> R) -> R {
        self.hub.with(now, |database, view| {
            let mut outbox = view.outbox(now, database, self.id);
            let result = act(&mut outbox);
            if let Some(age_ms) = outbox.oldest_sent_ms() {
                self.link.borrow().timings.value_age.record(age_ms as f64 / 1000.0);
            }
            result
        })
    }
}
