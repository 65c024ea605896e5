use super::*;
use crate::protocol::iec60870::asdu::Element;
use crate::site::testing::{EXAMPLE_CSV, EXAMPLE_TOML, site};

/// Node 2's item.
const fn item(number: u32) -> u32 {
    2 + 256 * number
}

struct Bench(Plant, Now);

impl Bench {
    fn new(site: &Site, seed: u64) -> Self {
        let now = Now::virtual_start();
        Self(Plant::new(now, site, &[], seed).unwrap(), now)
    }

    fn second(&mut self) {
        for _ in 0..TURNS {
            self.1 += TURN;
            self.0.handle_timeout(self.1).unwrap();
        }
    }

    fn point(&self, station: usize, address: u32) -> crate::tools::simulate::outstation::Point {
        let station = &self.0.stations[station];
        *station.device.get().application_at(station.settings.common_address).unwrap().point(address).unwrap()
    }

    fn raw(&self, station: usize, address: u32) -> f64 {
        match self.point(station, address).element {
            Element::Single { on, .. } => on.into(),
            Element::Double { state, .. } => state.into(),
            Element::Step { position, .. } => position.into(),
            Element::Scaled { count, .. } => count.into(),
            Element::Float { value, .. } => value.into(),
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn values_are_plausible_after_scaling_and_each_changes_every_second() {
    let mut bench = Bench::new(&site(EXAMPLE_TOML, EXAMPLE_CSV), 1);
    let mut before = [0.0; 3];
    for _ in 0..700 {
        let now @ [north, south, volts] = [
            bench.raw(0, item(6000)) * 0.0025,
            bench.raw(1, 20001) * -0.001,
            bench.raw(0, item(6001)) * 0.005 + 340.0,
        ];
        assert!(north > 0.0 && south > 0.0 && north + south < 150.0, "{now:?}");
        assert!((395.0..405.0).contains(&volts), "{volts}");
        assert!((1.0..=16.0).contains(&bench.raw(0, item(3000))));
        assert!(now.iter().zip(before).all(|(now, before)| *now != before), "{now:?}");
        before = now;
        bench.second();
    }
}

#[test]
fn members_keep_their_total_in_range_whatever_its_range() {
    let head = EXAMPLE_CSV.split("1000,AG").next().unwrap();
    for (members, low, high) in [(3, -150, 150), (500, 0, 10), (5, 100, 120), (5, -1, 1)] {
        let scale = f64::from(high) / 20_000.0;
        let mut csv = format!("{head}1000,B ACTIVE POWER,B,{low},{high},{scale},MW,1,total,,,\n");
        for number in 10..10 + members {
            csv += &format!(",B U{number} ACTIVE POWER,B,-150,150,0.0075,MW,1,south:{number},0.01,2,Yes\n");
        }
        let mut bench = Bench::new(&site(EXAMPLE_TOML, &csv), 7);
        let mut totals = Vec::new();
        for _ in 0..100 {
            totals.push((10..10 + members).map(|address| -(bench.raw(1, address) * 0.01 + 2.0)).sum::<f64>());
            bench.second();
        }
        assert!(totals.iter().all(|total| (f64::from(low)..=f64::from(high)).contains(total)), "{totals:?}");
        assert_ne!(totals[0], totals[99]);
    }
}

#[test]
fn the_seed_alone_decides_the_values() {
    let site = site(EXAMPLE_TOML, EXAMPLE_CSV);
    let value = |seed| Bench::new(&site, seed).raw(1, 20001);
    let now = Now::virtual_start();
    let alone = Bench(Plant::new(now, &site, &["south".into()], 1).unwrap(), now);
    assert_eq!(value(1), alone.raw(0, 20001));
    assert_ne!(value(1), value(2));
}

#[test]
fn each_profile_sends_its_usual_types() {
    for (profile, analogue) in [("ofto", 11), ("enel", 36), ("endesa", 11), ("eskom", 12)] {
        let bench = Bench::new(&site(&EXAMPLE_TOML.replace("eskom", profile), EXAMPLE_CSV), 1);
        assert_eq!([1, 20001].map(|address| bench.point(1, address).type_id.0), [30, analogue], "{profile}");
        assert_eq!([2000, 3000].map(|number| bench.point(0, item(number)).type_id.0), [31, 32]);
    }
}

#[test]
fn a_trip_opens_the_breakers_of_the_named_outstation_alone() {
    let mut bench = Bench::new(&site(EXAMPLE_TOML, EXAMPLE_CSV), 1);
    // South's is inverted, so it is closed when OFF.
    for (order, raw) in [("trip south", [2.0, 1.0]), ("TRIP", [1.0, 1.0]), ("end", [2.0, 0.0])] {
        bench.0.obey(bench.1, &order.parse().unwrap()).unwrap();
        assert_eq!([bench.raw(0, item(2000)), bench.raw(1, 1)], raw, "{order}");
    }
    assert!(bench.0.obey(bench.1, &"trip south nroth".parse().unwrap()).is_err());
    assert_eq!(bench.raw(1, 1), 0.0);
}

#[test]
fn an_overridden_key_does_not_bring_the_types_of_another_profile() {
    let toml = EXAMPLE_TOML.replace("\"eskom\"", "\"endesa\"\nsync_clock_every = \"never\"");
    assert_ne!(toml, EXAMPLE_TOML);
    assert_eq!(Bench::new(&site(&toml, EXAMPLE_CSV), 1).point(1, 20001).type_id.0, 11);
}

#[test]
fn all_stands_for_every_outstation() {
    for order in ["silence", "end silence"] {
        assert_eq!(format!("{order} all").parse::<Order>().unwrap(), order.parse().unwrap());
    }
}

#[test]
fn one_point_can_be_held_at_a_raw_value_or_marked_invalid_until_that_ends() {
    let mut bench = Bench::new(&site(EXAMPLE_TOML, EXAMPLE_CSV), 1);
    for order in ["set north:2/6000 -700", "bad-quality north:2/6001"] {
        bench.0.obey(bench.1, &order.parse().unwrap()).unwrap();
    }
    bench.second();
    let is_good = |bench: &Bench, address| matches!(bench.point(0, address).element, Element::Scaled { quality, .. } if quality == Default::default());
    assert_eq!(
        (bench.raw(0, item(6000)), is_good(&bench, item(6000)), is_good(&bench, item(6001))),
        (-700.0, true, false)
    );
    bench.0.obey(bench.1, &"end".parse().unwrap()).unwrap();
    assert!(bench.raw(0, item(6000)) != -700.0 && is_good(&bench, item(6001)));
}

#[test]
fn an_order_for_a_point_says_what_is_wrong_with_it() {
    let mut bench = Bench::new(&site(EXAMPLE_TOML, EXAMPLE_CSV), 1);
    for (order, words) in [
        ("set north:2/6000", "like `set plant:1001 -700`"),
        ("set north 5", "like `set plant:1001 -700`"),
        ("set north:2/6000 1.5", "a whole number from -32768 to 32767"),
        ("set north:7 1", "no row of a list reads north:7"),
        ("trip north:x", "is no point"),
        ("silence north:2/6000", "name its outstation"),
    ] {
        let obeyed =
            order.parse::<Order>().map(|order| bench.0.obey(bench.1, &order).unwrap_err().to_string());
        let problem = obeyed.unwrap_or_else(|error| error.to_string());
        assert!(problem.contains(words), "{order}: {problem}");
    }
}
