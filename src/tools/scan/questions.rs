//! Chooses the next interrogation. This is the only place where a scan makes an ASDU.

use std::collections::HashSet;

use super::Options;
use super::evidence::{Evidence, Reading};
use crate::protocol::iec60870::asdu::{
    AsduBytes, AsduWriter, Cause, Element, Header, Object, STATION_INTERROGATION, TypeId, Widths,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ground {
    Broadcast,
    /// The station has used this address.
    Heard,
    Guess,
}

#[derive(Clone, Copy, Debug)]
pub struct Question {
    pub widths: Widths,
    pub address: u16,
    pub ground: Ground,
}

impl Question {
    pub fn asdu(self) -> Option<AsduBytes> {
        let header = Header::new(TypeId::INTERROGATION, Cause::ACTIVATION, self.address);
        let object = Object::system(Element::Interrogation { qualifier: STATION_INTERROGATION });
        AsduWriter::single(header, self.widths, &object).ok()
    }
}

#[derive(Debug)]
pub struct Questions {
    /// By their octets, which several sets of widths may share.
    asked: HashSet<AsduBytes>,
    guesses: Vec<u16>,
    /// Guesses before this index have all been made.
    guessed: usize,
    /// The user named the addresses, so each is asked and no other.
    named: bool,
    all: bool,
    /// How many might still be asked.
    pub left: usize,
}

impl Questions {
    pub fn new(options: &Options, link_address: Option<u16>) -> Self {
        let named = !options.common_addresses.is_empty();
        let usual = link_address.filter(|&address| address != 0).into_iter().chain(1..=254);
        let guesses = if named { options.common_addresses.clone() } else { usual.collect() };
        Self { asked: HashSet::new(), guesses, guessed: 0, named, all: options.all, left: 0 }
    }

    pub fn next(&mut self, evidence: &Evidence) -> Option<Question> {
        let question = self.choose(evidence)?;
        self.asked.extend(question.asdu());
        Some(question)
    }

    fn choose(&mut self, evidence: &Evidence) -> Option<Question> {
        let mut possible = evidence.possible();
        let best = *possible.first()?;
        let is_new = |question: &Question| question.asdu().is_some_and(|asdu| !self.asked.contains(&asdu));
        // Even after an answer: which of these a station takes tells widths of one length apart.
        let broadcast = |&&Reading { widths, .. }: &&Reading| Question {
            widths,
            address: widths.broadcast(),
            ground: Ground::Broadcast,
        };
        if let Some(question) = possible.iter().filter(|_| !self.named).map(broadcast).find(is_new) {
            return Some(question);
        }
        let has_answer = best.stations.values().any(|station| station.answered);
        if has_answer {
            possible.truncate(1);
        }
        let mut heard = possible.iter().flat_map(|&Reading { widths, stations, .. }| {
            let unfinished = stations.iter().filter(|(_, station)| !station.complete);
            unfinished.map(|(&address, _)| Question { widths: *widths, address, ground: Ground::Heard })
        });
        let is_wanted = |question: &Question| !self.named || self.guesses.contains(&question.address);
        if let Some(question) = heard.find(|question| is_wanted(question) && is_new(question)) {
            return Some(question);
        }
        let is_known = has_answer || best.stations.values().any(|station| !station.points.is_empty());
        if is_known && !self.named && (best.takes_broadcast || !self.all) {
            return None;
        }
        for (index, &address) in self.guesses.iter().enumerate().skip(self.guessed) {
            let is_open = |reading: &&&Reading| {
                address < reading.widths.broadcast()
                    && !reading.stations.get(&address).is_some_and(|station| station.complete)
            };
            let guess =
                |reading: &&Reading| Question { widths: reading.widths, address, ground: Ground::Guess };
            if let Some(question) = possible.iter().filter(is_open).map(guess).find(is_new) {
                (self.guessed, self.left) = (index, (self.guesses.len() - index) * possible.len());
                return Some(question);
            }
        }
        None
    }
}
