//! An IEC 104 server and client, each on a thread of its own. Every object is encoded, decoded and checked.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::time::Instant;

use opmeter::host::clock::{Now, Timestamp};
use opmeter::protocol::iec60870::asdu::{
    Asdu, AsduBytes, AsduWriter, Cause, Element, Header, Object, Quality, TypeId, Widths,
};
use opmeter::protocol::iec60870::session104::{Event, MAX_ASDU_LEN, Role, Session};
use opmeter::protocol::iec60870::time::{Cp56, TimeTag};
use opmeter::protocol::iec60870::timers::Timers;
use serde_json::{Value, json};

use crate::Result;

pub fn run(asdus: u32) -> Result<Value> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let client = TcpStream::connect(listener.local_addr()?)?;
    let (server, _) = listener.accept()?;
    let time = Now::read().wall;
    let began = Instant::now();
    let sender = std::thread::spawn(move || send(End::new(Role::Server, server)?, asdus, time));
    let mut client = End::new(Role::Client, client)?;
    let objects = receive(&mut client, asdus, time)?;
    let seconds = began.elapsed().as_secs_f64();
    sender.join().map_err(|_| "the server panicked")??;
    Ok(json!({ "seconds": seconds, "objects": objects }))
}

fn nth_object(number: u32, tag: Cp56) -> Object {
    let element = Element::Scaled { count: (number % 20_000) as i16, quality: Quality::GOOD };
    Object { address: 1000 + number % 700, element, time: Some(TimeTag::Cp56(tag)) }
}

fn send(mut end: End, asdus: u32, time: Timestamp) -> Result<()> {
    let header = Header::new(TypeId::SCALED_CP56, Cause::SPONTANEOUS, 1);
    let (mut asdus_sent, mut objects) = (0, 0);
    while asdus_sent < asdus || end.session.outstanding() > 0 {
        let now = end.exchange()?;
        while end.next_asdu()?.is_some() {}
        while asdus_sent < asdus && end.session.can_send() {
            let mut writer = AsduWriter::new(header, Widths::IEC104, MAX_ASDU_LEN)?;
            while writer.has_room() {
                writer.push(&nth_object(objects, Cp56::utc(time)))?;
                objects += 1;
            }
            end.session.send_asdu(now, &writer.finish().ok_or("no object fits an ASDU")?)?;
            asdus_sent += 1;
        }
    }
    Ok(())
}

fn receive(end: &mut End, asdus: u32, time: Timestamp) -> Result<u32> {
    let (tag, mut asdus_received, mut objects) = (Cp56::utc(time), 0, 0);
    end.session.start(Instant::now());
    while asdus_received < asdus {
        end.exchange()?;
        while let Some(asdu) = end.next_asdu()? {
            for object in Asdu::parse(&asdu, Widths::IEC104)?.objects() {
                if object != nth_object(objects, tag) {
                    return Err(format!("object {objects} arrived as {object:?}").into());
                }
                objects += 1;
            }
            asdus_received += 1;
        }
    }
    end.session.acknowledge();
    end.write()?;
    Ok(objects)
}

struct End {
    session: Session,
    stream: TcpStream,
    incoming: Vec<u8>,
    outgoing: Vec<u8>,
}

impl End {
    fn new(role: Role, stream: TcpStream) -> Result<Self> {
        let timers = Timers { k: 12, w: 8, ..Timers::default() };
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(timers.t1))?;
        let session = Session::new(role, timers, Instant::now());
        Ok(Self { session, stream, incoming: vec![0; 4096], outgoing: Vec::new() })
    }

    fn write(&mut self) -> Result<()> {
        self.outgoing.clear();
        self.session.poll_transmit(Instant::now(), &mut self.outgoing);
        Ok(self.stream.write_all(&self.outgoing)?)
    }

    /// Sends what waits, then waits for bytes. Gives the time at which they came.
    fn exchange(&mut self) -> Result<Instant> {
        self.write()?;
        let length = self.stream.read(&mut self.incoming)?;
        let bytes = self.incoming.get(..length).filter(|_| length > 0).ok_or("the other end closed")?;
        let now = Instant::now();
        self.session.handle_bytes(now, bytes);
        Ok(now)
    }

    fn next_asdu(&mut self) -> Result<Option<AsduBytes>> {
        while let Some(event) = self.session.poll_event() {
            match event {
                Event::Asdu(asdu) => return Ok(Some(asdu)),
                Event::Closed(error) => return Err(error.into()),
                Event::Started | Event::Stopped | Event::TestConfirmed => {}
            }
        }
        Ok(None)
    }
}
