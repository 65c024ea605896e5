//! The database as the tasks of one thread share it. It is borrowed only between awaits, so nobody waits for it.

use std::cell::RefCell;
use std::rc::Rc;

use super::Database;
use crate::host::clock::Now;

type Reader = Box<dyn FnMut(Now, &Database)>;

#[derive(Clone)]
pub struct SharedDatabase(Rc<RefCell<(Database, Vec<Reader>)>>);

impl SharedDatabase {
    pub fn new(database: Database) -> Self {
        Self(Rc::new(RefCell::new((database, Vec::new()))))
    }

    /// `reader` is called after each use of the database, and must take what it wants of the stream of changes then.
    pub fn add_reader(&self, reader: impl FnMut(Now, &Database) + 'static) {
        self.0.borrow_mut().1.push(Box::new(reader));
    }

    pub fn with<R>(&self, now: Now, act: impl FnOnce(&mut Database) -> R) -> R {
        let (database, readers) = &mut *self.0.borrow_mut();
        let result = act(database);
        readers.iter_mut().for_each(|reader| reader(now, database));
        database.forget_changes();
        result
    }
}
