//! One outstation on a TCP port, all of whose points change once a second.

use std::ops::Range;
use std::time::Duration;

use opmeter::host::clock::{Now, Timestamp, earliest, sleep_until};
use opmeter::protocol::iec60870::asdu::{Element, Quality, TypeId, Widths};
use opmeter::protocol::iec60870::ft12::AddressSize;
use opmeter::protocol::iec60870::timers::Timers;
use opmeter::tools::simulate::outstation::{
    Application, Device, Iec104Port, Point, Port, Reporting, Settings, SharedDevice, SingleCharacter,
    UnbalancedPort,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use crate::Result;

const SECOND: Duration = Duration::from_secs(1);
/// Counts stay below this, which is Display Max.
const CYCLE: i64 = 20_000;
/// Neighbours are further apart than a late value could be, so one at the wrong address is noticed.
const SPACING: i64 = 13;

/// What every point holds, and from when. Points are numbered through the whole site.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub began: Now,
    pub points: u32,
    pub points_a_station: u32,
}

impl Schedule {
    pub fn points_of(self, station: u32) -> Range<u32> {
        station * self.points_a_station..(station + 1) * self.points_a_station
    }

    /// Stations change at moments spread over the second, so the bridge cannot serve them in one batch.
    fn first_change(self, point: u32) -> Now {
        self.began + SECOND * (point - point % self.points_a_station) / self.points
    }

    fn element(point: u32, second: u32) -> Element {
        let count = (i64::from(point) * SPACING + i64::from(second)) % CYCLE;
        Element::Scaled { count: count as i16, quality: Quality::GOOD }
    }

    /// When the point was due to take this count.
    pub fn time_of(self, point: u32, count: i64) -> Timestamp {
        let second = (count - i64::from(point) * SPACING).rem_euclid(CYCLE);
        self.first_change(point).wall + SECOND * second as u32
    }
}

#[derive(Clone, Copy, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Protocol {
    /// Unbalanced, in the widths of the `ofto` profile.
    Iec101,
    Iec104,
}

/// Serves one connection. It ends only with an error, since the bridge has no reason to close it.
pub async fn play(
    listener: TcpListener,
    protocol: Protocol,
    schedule: Schedule,
    points: Range<u32>,
) -> Result<()> {
    let (device, mut port) = build(protocol, &points)?;
    let (mut stream, _) = listener.accept().await?;
    stream.set_nodelay(true)?;
    port.handle_opened(Now::read());
    let first_change = schedule.first_change(points.start).instant;
    let (mut incoming, mut outgoing) = ([0; 512], Vec::new());
    let mut next_change = schedule.began.instant;
    loop {
        let now = Now::read();
        if now.instant >= next_change {
            let second = (now.instant - first_change).as_secs() as u32;
            for (address, point) in (1..).zip(points.clone()) {
                device.get().application().set(now, address, Schedule::element(point, second))?;
            }
            next_change = first_change + SECOND * (second + 1);
        }
        port.poll_transmit(now, &mut outgoing);
        stream.write_all(&outgoing).await?;
        outgoing.clear();
        tokio::select! {
            length = stream.read(&mut incoming) => match incoming.get(..length?) {
                Some(bytes @ [_, ..]) => port.handle_bytes(Now::read(), bytes),
                _ => return Err("the bridge closed an outstation's connection".into()),
            },
            () = sleep_until(earliest([port.deadline(), Some(next_change)])) => port.handle_timeout(Now::read()),
        }
    }
}

fn build(protocol: Protocol, points: &Range<u32>) -> Result<(SharedDevice, Box<dyn Port>)> {
    let widths = match protocol {
        Protocol::Iec101 => Widths::new(1, 2, 3).ok_or("the standard has no such widths")?,
        Protocol::Iec104 => Widths::IEC104,
    };
    let mut application = Application::new(Settings::new(widths, 1));
    for (address, point) in (1..).zip(points.clone()) {
        let point = Point::new(TypeId::SCALED_CP56, Schedule::element(point, 0), Reporting::Latest);
        application.add(Now::read(), address, point)?;
    }
    let device = SharedDevice::new(Device::new(application));
    let port: Box<dyn Port> = match protocol {
        Protocol::Iec101 => {
            Box::new(UnbalancedPort::new(AddressSize::Two, [(1, SingleCharacter::Never, device.clone())]))
        }
        Protocol::Iec104 => Box::new(Iec104Port::new(Timers::default(), device.clone())),
    };
    Ok((device, port))
}
