//! A task for each line.

use std::collections::HashMap;
use std::rc::Rc;

use tokio::sync::Notify;

use super::task::{Task, Tasks};
use crate::points::SharedDatabase;
use crate::site::Port;
use crate::source::iec60870::{self, Acquisition, SharedLine};

struct Running {
    line: SharedLine,
    changed: Rc<Notify>,
    task: Task,
}

#[derive(Default)]
pub(super) struct Lines(HashMap<Port, Running>);

impl Lines {
    /// Starts the lines that are new, and stops those that have gone.
    pub fn follow(&mut self, acquisition: &Acquisition, database: &SharedDatabase, tasks: &Tasks) {
        let mut before = std::mem::take(&mut self.0);
        for line in acquisition.lines() {
            let port = line.borrow().port.clone();
            let running = match before.remove(&port) {
                Some(running) if Rc::ptr_eq(&running.line, line) => {
                    running.changed.notify_one();
                    running
                }
                replaced => {
                    let changed = Rc::new(Notify::new());
                    let driver =
                        iec60870::Driver::new(Rc::clone(line), Rc::clone(&changed), database.clone());
                    let task =
                        tasks.spawn(replaced.map(|old| old.task), async |stop| driver.run(stop.wait()).await);
                    Running { line: Rc::clone(line), changed, task }
                }
            };
            self.0.insert(port, running);
        }
    }
}
