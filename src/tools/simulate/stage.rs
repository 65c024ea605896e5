//! Puts the plant on real lines, and plays it on the real clock.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Notify;
use tokio::task::JoinSet;

use super::driver::Driver;
use super::ends::{Endpoint, Ends};
use super::error::Error;
use super::options::Options;
use super::plant::{self, Order, Plant};
use crate::host::clock::{Now, instant, sleep_until};

/// Whoever watches the plant, and may give it orders.
pub trait Audience {
    /// Every line is open. The endpoints are in the order of the plant's lines.
    fn started(&mut self, plant: &Plant, endpoints: &[Endpoint]) -> io::Result<()>;
    /// None if there will be no more. It may be cancelled, and must then lose no order.
    fn next_order(&mut self) -> impl Future<Output = Option<Order>>;
    fn obeyed(&mut self, now: Now, order: &Order);
    fn refused(&mut self, error: &plant::Error);
}

pub async fn play(plant: Plant, options: &Options, audience: &mut impl Audience) -> Result<(), Error> {
    // Before any link is made, so that each is tidied away.
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hang_up = signal(SignalKind::hangup())?;
    let wirings: Vec<_> = plant.lines.iter().map(|line| line.wiring.clone()).collect();
    let plant = Rc::new(RefCell::new(plant));
    let (mut ends, mut drivers, mut endpoints, mut stirs) =
        (Ends::default(), JoinSet::new(), Vec::new(), Vec::new());
    for wiring in wirings {
        let real = options.real_port(&wiring);
        let (medium, endpoint) = ends.open(&wiring, real).await?;
        let (stirred, address) = (Rc::new(Notify::new()), endpoint.address.clone());
        let pace = (options.pace && real.is_none()).then_some(wiring.settings);
        let driver = Driver { plant: plant.clone(), index: endpoints.len(), stirred: stirred.clone(), pace };
        drivers.spawn_local(async move { Error::Lost { address, cause: driver.run(medium).await } });
        endpoints.push(endpoint);
        stirs.push(stirred);
    }
    audience.started(&plant.borrow(), &endpoints)?;

    let (start, mut schedule) = (instant(), options.schedule.clone());
    schedule.sort_by_key(|(after, _)| *after);
    let mut schedule = schedule.into_iter().peekable();
    loop {
        let next_move = plant.borrow().deadline();
        let order = tokio::select! {
            biased;
            _ = terminate.recv() => return Ok(()),
            _ = interrupt.recv() => return Ok(()),
            _ = hang_up.recv() => return Ok(()),
            Some(lost) = drivers.join_next() => return Err(lost.map_err(io::Error::other)?),
            () = sleep_until(schedule.peek().map(|(after, _)| start + *after)) => {
                schedule.next().map(|(_, order)| order)
            }
            () = sleep_until(options.duration.map(|duration| start + duration)) => return Ok(()),
            Some(order) = audience.next_order() => Some(order),
            () = sleep_until(Some(next_move)) => None,
        };
        let now = Now::read();
        let stirred = plant.borrow_mut().handle_timeout(now)?;
        stirred.into_iter().filter_map(|index| stirs.get(index)).for_each(|stir| stir.notify_one());
        if let Some(order) = order {
            let obeyed = plant.borrow_mut().obey(now, &order);
            match obeyed {
                Ok(()) => {
                    stirs.iter().for_each(|stir| stir.notify_one());
                    audience.obeyed(now, &order);
                }
                // A slip of the keyboard does not end the test.
                Err(error) => audience.refused(&error),
            }
        }
        // However far behind the values are, the lines get their turn.
        tokio::task::yield_now().await;
    }
}
