//! The stations of the table, each on every kind of link that it fits.

use std::time::Duration;

use opmeter::tools::simulate::outstation::{Answering, Confirmation, Habits, Health, Reporting};

use super::WHOLE_RUN;
use super::row::Row;
use crate::faults::Action;
use crate::scenario::{Clock, Link, QueuedCycle, Shape};

const HOUR_MS: i64 = 3_600_000;

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn answering(answering: Answering) -> Habits {
    Habits { answering, ..Habits::default() }
}

pub fn all() -> Vec<Row> {
    let mut rows = Vec::new();
    for group in
        [plain, distant, slow_interrogations, clocks, batches, queues, frozen, cycles, lines, oddities]
    {
        for link in [Link::Polled, Link::Balanced, Link::Iec104] {
            group(link, &mut rows);
        }
    }
    rows
}

fn plain(link: Link, rows: &mut Vec<Row>) {
    let row = Row::new("plain", link);
    for row in [row.clone().tags(true).seldom_interrogated(), row.tags(false)] {
        rows.extend([row.clone(), row.points(100)]);
    }
    rows.push(Row::new("quiet", link).signals(|signal| signal.steady_ms = None));
}

fn distant(link: Link, rows: &mut Vec<Row>) {
    for round_trip in [600, 1_500].map(ms).into_iter().filter(|_| link == Link::Iec104) {
        let row = Row::new(&format!("round trip of {round_trip:?}"), link)
            .station(|station| station.round_trip = round_trip);
        let untagged = row.clone().tags(false).whole_run();
        rows.extend([row.clone().tags(true), untagged, row.tags(true).points(100)]);
    }
}

fn slow_interrogations(link: Link, rows: &mut Vec<Row>) {
    for takes in [3_500, 8_000].map(ms) {
        for (how, habit) in
            [("trickling", Answering::Trickling(takes)), ("at the end", Answering::After(takes))]
        {
            let row = |flow| {
                Row::new(&format!("interrogation of {takes:?}, {how}, {flow}"), link).habits(answering(habit))
            };
            rows.extend([row("changes flow"), row("none flow").signals(|signal| signal.steady_ms = None)]);
            rows.extend((habit == Answering::Trickling(ms(8_000))).then(|| row("changes flow").points(100)));
        }
    }
}

fn clocks(link: Link, rows: &mut Vec<Row>) {
    let row = |name: &str, clock| Row::new(name, link).station(|station| station.clock = clock);
    let hour_ahead = row("busy, clock an hour ahead", Clock::Ahead(HOUR_MS)).changes_every(100);
    rows.extend([
        hour_ahead.clone(),
        hour_ahead.points(100),
        row("busy, clock an hour behind", Clock::Ahead(-HOUR_MS)).changes_every(100),
        row("busy", Clock::Right).tags(false).changes_every(100),
        row("clock drifting ahead", Clock::Drifting(9)),
        row("clock drifting behind", Clock::Drifting(-9)),
        row("clock stepping", Clock::Stepping),
    ]);
    for slow_ms in [2_500, 3_000, 3_500] {
        rows.push(row(&format!("clock {:?} slow", ms(slow_ms)), Clock::Ahead(-(slow_ms as i64))));
    }
}

/// A polled station that kept changes back would be saying "no data" untruly.
fn batches(link: Link, rows: &mut Vec<Row>) {
    if link == Link::Polled {
        return;
    }
    for (delay, batch_every) in
        [(0, 2_000), (0, 3_000), (0, 4_000), (2_000, 2_000)].map(|(a, b)| (ms(a), ms(b)))
    {
        let name = format!("batches, {} to {:?} late", delay.as_secs(), delay + batch_every);
        let row = Row::new(&name, link).habits(Habits { delay, batch_every, ..Habits::default() });
        rows.extend([row.clone().tags(true), row.tags(false)]);
    }
}

fn queues(link: Link, rows: &mut Vec<Row>) {
    if link == Link::Polled {
        let row = Row::new("more changes than the line carries", link).tags(false).more_changes(200);
        let row = row.needs_good(0.0);
        let mut queued = row.clone().habits(answering(Answering::ThroughTheQueue));
        queued.name += ", answered through the queue";
        return rows.extend([row, queued]);
    }
    for pause_ms in [50, 200, 600, 2_000, 4_000] {
        for (how, answering, good) in
            [("overtaken", Answering::Promptly, 99.0), ("answered through", Answering::ThroughTheQueue, 0.0)]
        {
            for (bound, capacity) in [("unbounded", 100_000), ("bounded", 200)] {
                // Changes come a third faster than they leave, and twice a second at least.
                let row =
                    Row::new(&format!("growing queue, {how}, pause of {:?}, {bound}", ms(pause_ms)), link)
                        .habits(Habits { pause: ms(pause_ms), answering, ..Habits::default() })
                        .station(|station| station.event_capacity = capacity)
                        .changes_every((pause_ms * 3 / 4).min(500))
                        .needs_good(good);
                rows.extend([row.clone().tags(true), row.clone().tags(false)]);
                rows.extend((pause_ms == 600 && capacity > 200).then(|| row.tags(true).points(100)));
            }
        }
    }
}

fn frozen(link: Link, rows: &mut Vec<Row>) {
    // Behind a polled link that goes on saying "no data", nobody could tell.
    let alone = [
        ("application frozen", Health::Frozen),
        ("another client has its data and its answers", Health::FrozenUntilReconnect),
        ("another client has its data", Health::Diverted),
    ];
    for (name, health) in alone.into_iter().filter(|_| link != Link::Polled) {
        let row = Row::new(name, link).at(60, Action::SetHealth(0, health)).may_lose_changes();
        rows.extend([row.clone().tags(true), row.tags(false)]);
    }
    for (how, health) in [("refusing", Health::Unknown), ("ignoring", Health::Frozen)] {
        let row = Row::new(&format!("one of two common addresses dies, {how}"), link);
        for has_tags in [true, false] {
            rows.push(
                row.clone().tags(has_tags).second_common_address().at(60, Action::SetHealth(1, health)),
            );
        }
    }
}

fn cycles(link: Link, rows: &mut Vec<Row>) {
    let each_second = QueuedCycle { first: ms(300), every: ms(1_000), is_tagged: false };
    let outage = |name| {
        let row = Row::new(name, link).cycle(each_second).may_lose_changes();
        row.at(60, Action::Outage(ms(30_000))).at(300, Action::Outage(ms(120_000)))
    };
    rows.push(outage("cyclic data queued through an outage"));
    if link == Link::Polled {
        let row = Row::new("every class 2 poll gets cyclic data", link)
            .station(|station| station.cycle = Duration::ZERO)
            .analogues(|signal| signal.reporting = Reporting::Cyclic);
        rows.extend([row.clone().tags(true), row.tags(false)]);
        rows.push(events_lost_in_short_cuts());
    } else {
        let paced = Habits { pause: ms(200), ..Habits::default() };
        rows.push(outage("cyclic data queued through an outage, draining slowly").habits(paced));
    }
    for first in [1_000, 13_000, 29_000].map(ms) {
        let cycle = QueuedCycle { first, every: ms(30_000), is_tagged: false };
        rows.push(Row::new(&format!("cycle of 30s, first after {first:?}"), link).cycle(cycle));
    }
    let tagged = QueuedCycle { is_tagged: true, ..each_second };
    rows.push(Row::new("cyclic data tagged with its last change", link).changes_every(10_000).cycle(tagged));
}

/// Each cut resets the link but is too short to fail the station, whose small buffer overflows meanwhile (F5).
fn events_lost_in_short_cuts() -> Row {
    let row = Row::new("events lost in short cuts", Link::Polled)
        .habits(Habits { answering: Answering::After(ms(8_000)), ..Habits::default() })
        .station(|station| station.event_capacity = 5)
        .analogues(|signal| signal.steady_ms = Some(5_000..=15_000))
        .changes_every(300)
        .may_lose_changes()
        .whole_run();
    (2..14).fold(row, |row, cut| row.at(cut * 45, Action::Outage(ms(2_800))))
}

fn lines(link: Link, rows: &mut Vec<Row>) {
    let throttled = Row::new("CPU quota", link).whole_run().at(0, Action::Throttle(WHOLE_RUN));
    rows.extend([throttled.clone().tags(true), throttled.tags(false)]);
    if link == Link::Iec104 {
        return;
    }
    let lossy = Row::new("3 % of frames lost", link)
        .whole_run()
        .at(0, Action::LoseFrames { percent: 3, lasts: WHOLE_RUN });
    rows.extend([lossy.clone().tags(true), lossy.clone().tags(false)]);
    rows.extend(
        (link == Link::Polled).then(|| lossy.tags(true).more_changes(10).points(30).needs_good(90.0)),
    );
    let full = Row::new("100 changes a second at 9600 baud", link).tags(false).more_changes(98).whole_run();
    rows.push(full.habits(answering(Answering::ThroughTheQueue)).needs_good(90.0));
}

fn oddities(link: Link, rows: &mut Vec<Row>) {
    let row = |name| Row::new(name, link).seldom_interrogated();
    let confirming = |confirmation| Habits { confirmation, ..Habits::default() };
    let odd_answers = [
        row("a listed point is lacking").lacking_a_point(),
        row("termination before the data").habits(Habits { terminates_first: true, ..Habits::default() }),
        row("confirmation missing").habits(confirming(Confirmation::Missing)),
        row("confirmation without its IOA").habits(confirming(Confirmation::WithoutIoa)),
    ];
    for row in odd_answers {
        let mut untagged = row.clone().tags(false);
        untagged.demand.most_interrogations.take_if(|_| link != Link::Polled);
        rows.extend([row.tags(true), untagged]);
    }
    let sticking = row("indeterminate state sent 20s after its tag");
    rows.push(sticking.signals(|signal| signal.has_flaws = signal.shape == Shape::Double));
    if link == Link::Polled {
        let mut row = Row::new("trip and reclose just after catching up", link)
            .signals(|signal| _ = signal.steady_ms.take_if(|_| signal.shape != Shape::Scaled));
        for start in (60..540).step_by(60) {
            row = row.at(start, Action::Outage(ms(10_000)));
            row = row.at(start + 10, Action::TripOnceCaughtUp { idle_polls: None });
        }
        rows.extend([row.clone().tags(true), row.tags(false)]);
    }
}
