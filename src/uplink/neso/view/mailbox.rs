//! What waits for one uplink. It holds marks, not values, so there is never a backlog to replay (N6).

use std::collections::{HashMap, VecDeque};

use super::row::{Row, Sample};
use crate::host::clock::Timestamp;
use crate::points::Kind;

/// Changes of state that may queue on a healthy link. Beyond this only the latest value of each point waits.
pub(super) const MAX_CHANGES_OF_STATE: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    /// The index of its row.
    pub row: usize,
    pub kind: Kind,
    pub address: u32,
    pub waiting: bool,
    /// It is in `Mailbox::lines`, where it stays for a while after its wait has ended.
    in_line: bool,
    pub last_time: Timestamp,
}

#[derive(Debug, Default)]
pub(super) struct Mailbox {
    pub name: String,
    pub list: Option<usize>,
    /// Something was posted that the uplink has not been told of.
    pub wake: bool,
    /// In order of kind, then address.
    pub slots: Vec<Slot>,
    /// The index of its list's first row, and the slot of each row from there.
    first_row: usize,
    slot_of_row: Vec<Option<u32>>,
    /// For each kind, the waiting slots, longest wait first.
    lines: [VecDeque<usize>; 4],
    pub changes_of_state: VecDeque<(usize, Sample)>,
    flowing: bool,
    pub layout: u64,
    pub sent: u64,
    /// Values that a newer one replaced before they were sent (N6).
    pub replaced: u64,
}

impl Mailbox {
    pub fn new(name: String, list: usize) -> Self {
        Self { name, list: Some(list), ..Self::default() }
    }

    /// Serves `rows`, the first of which has the index `first_row`. An address that stays keeps its state.
    pub fn assign(&mut self, first_row: usize, rows: &[Row]) {
        let key = |slot: &Slot| (slot.kind, slot.address);
        let new_slot = |(row, &Row { kind, address, .. }): (usize, &Row)| {
            let last_time = Timestamp::default();
            Some(Slot { row, kind, address: address?, waiting: false, in_line: false, last_time })
        };
        let mut slots: Vec<Slot> = (first_row..).zip(rows).filter_map(new_slot).collect();
        slots.sort_by_key(key);
        (self.first_row, self.slot_of_row) = (first_row, vec![None; rows.len()]);
        for (index, slot) in (0..).zip(&slots) {
            self.slot_of_row
                .get_mut(slot.row - first_row)
                .into_iter()
                .for_each(|of_row| *of_row = Some(index));
        }
        if slots.iter().map(key).eq(self.slots.iter().map(key)) {
            self.slots.iter_mut().zip(slots).for_each(|(kept, new)| kept.row = new.row);
            return;
        }
        self.collapse();
        let old: HashMap<_, _> = self.slots.iter().map(|slot| (key(slot), *slot)).collect();
        self.slots = slots;
        self.lines = Default::default();
        for index in 0..self.slots.len() {
            let Some(slot) = self.slots.get_mut(index) else { break };
            let kept = old.get(&key(slot));
            slot.last_time = kept.map(|kept| kept.last_time).unwrap_or_default();
            // An uplink starts with an integrity set or an interrogation, but must be told of a later addition.
            if kept.map_or(self.layout > 0, |kept| kept.waiting) {
                self.mark(index);
            }
        }
        self.layout += 1;
        self.wake = true;
    }

    pub fn post(&mut self, row: usize, sample: Sample) {
        let Some(&Some(index)) = self.slot_of_row.get(row.wrapping_sub(self.first_row)) else { return };
        let index = index as usize;
        self.wake = true;
        if !self.flowing || self.slots.get(index).is_some_and(|slot| slot.kind == Kind::Analogue) {
            self.mark(index);
        } else if self.changes_of_state.len() < MAX_CHANGES_OF_STATE {
            self.changes_of_state.push_back((index, sample));
            self.unmark(index);
        } else {
            self.collapse();
            self.mark(index);
        }
    }

    pub fn set_flowing(&mut self, flowing: bool) {
        self.flowing = flowing;
        if !flowing {
            self.collapse();
        }
    }

    pub fn mark(&mut self, index: usize) {
        let Some(slot) = self.slots.get_mut(index) else { return };
        self.replaced += u64::from(std::mem::replace(&mut slot.waiting, true));
        if let (false, Some(line)) = (slot.in_line, self.lines.get_mut(slot.kind as usize)) {
            slot.in_line = true;
            line.push_back(index);
        }
    }

    /// Ends a slot's wait. The front of every line is always a waiting slot.
    pub fn unmark(&mut self, index: usize) {
        let Some(slot) = self.slots.get_mut(index) else { return };
        slot.waiting = false;
        let Some(line) = self.lines.get_mut(slot.kind as usize) else { return };
        while let Some(front) =
            line.front().and_then(|&front| self.slots.get_mut(front)).filter(|slot| !slot.waiting)
        {
            front.in_line = false;
            line.pop_front();
        }
    }

    /// Leaves only the latest value of each point that has changes of state queued.
    fn collapse(&mut self) {
        while let Some((index, _)) = self.changes_of_state.pop_front() {
            self.mark(index);
        }
    }

    pub fn next_slot(&self) -> Option<usize> {
        let waiting = || self.lines.iter().find_map(|line| line.front().copied());
        self.changes_of_state.front().map(|&(index, _)| index).or_else(waiting)
    }
}
