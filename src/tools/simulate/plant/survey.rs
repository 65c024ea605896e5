//! Works back from the point lists to what each outstation must hold: a form, and the raw values to keep to.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::band::Band;
use super::totals::{self, Member};
use super::types::{Form, form_of, is_binary};
use crate::points::Range;
use crate::site::{Origin, PointSpec, Source};
use crate::site::{PointList, Site};

/// A measured value with fewer counts than this to move in is sent as a float.
const FEWEST_COUNTS: f64 = 10.0;

/// The index of an outstation in the site, and an address in it.
pub(super) type Key = (usize, u32);

#[derive(Clone, Copy, Debug)]
pub(super) enum Course {
    Switch {
        closed: u32,
        open: u32,
    },
    /// Raw values: those that every row takes, and those that it will have.
    Gauge {
        limits: Band,
        band: Band,
    },
}

pub(super) type Survey = BTreeMap<Key, (Form, Course)>;

pub(super) fn survey(site: &Site) -> Survey {
    let mut surveyor = Surveyor {
        site,
        indexes: site.outstations.iter().zip(0..).map(|(station, index)| (&*station.name, index)).collect(),
        floats: BTreeSet::new(),
    };
    let first = surveyor.run();
    surveyor.floats.extend(first.iter().filter_map(|(key, found)| match found {
        (Form::Scaled | Form::Normalised, Course::Gauge { band, .. }) if band.width() < FEWEST_COUNTS => {
            Some(*key)
        }
        _ => None,
    }));
    if surveyor.floats.is_empty() { first } else { surveyor.run() }
}

/// One row's way from a raw value to an engineering one.
#[derive(Clone, Copy)]
struct Scaling {
    gain: f64,
    offset: f64,
}

impl Scaling {
    fn new(form: Form, source: &Source, range: Range) -> Self {
        let sign = if source.invert { -1.0 } else { 1.0 };
        let scale = source.scale.unwrap_or(if form == Form::Scaled { range.scale() } else { 1.0 });
        Self { gain: sign * scale, offset: sign * source.offset }
    }

    fn value(self, raw: Band) -> Band {
        raw.map(|raw| raw * self.gain + self.offset)
    }

    fn raw(self, value: Band) -> Band {
        value.map(|value| (value - self.offset) / self.gain)
    }
}

fn span(range: Range) -> Band {
    Band::between(range.min(), range.max())
}

struct Surveyor<'a> {
    site: &'a Site,
    indexes: HashMap<&'a str, usize>,
    floats: BTreeSet<Key>,
}

impl Surveyor<'_> {
    fn run(&self) -> Survey {
        let mut survey = Survey::new();
        for list in &self.site.lists {
            for (point, row) in list.points.iter().zip(&list.sheet.rows) {
                self.add(&mut survey, point, &row.units);
            }
        }
        for list in &self.site.lists {
            for total in list.points.iter().filter(|point| !matches!(point.origin, Origin::Source(_))) {
                self.fit(&mut survey, list, total);
            }
        }
        survey
    }

    fn source<'p>(&self, point: &'p PointSpec) -> Option<(Key, &'p Source)> {
        let Origin::Source(source) = &point.origin else { return None };
        Some(((*self.indexes.get(&*source.station)?, source.address), source))
    }

    /// The first row to read a point decides its form.
    fn add(&self, survey: &mut Survey, point: &PointSpec, units: &str) -> Option<()> {
        let (key, source) = self.source(point)?;
        let station = self.site.outstations.get(key.0)?;
        let (form, course) = survey.entry(key).or_insert_with(|| {
            let usual = form_of(station, source, point.kind, units);
            let form =
                if self.floats.contains(&key) && source.raw_type.is_none() { Form::Float } else { usual };
            let limits = match form {
                _ if is_binary(form) => return (form, Course::Switch { closed: 0, open: 0 }),
                Form::Step if station.zero_tap_is_unknown => Band::between(1.0, 63.0),
                Form::Step => Band::between(-64.0, 63.0),
                Form::Counter => Band::between(i32::MIN.into(), i32::MAX.into()),
                Form::Float => Band::between(f32::MIN.into(), f32::MAX.into()),
                _ => Band::between(i16::MIN.into(), i16::MAX.into()),
            };
            (form, Course::Gauge { limits, band: limits })
        });
        match course {
            Course::Switch { closed, open } if point.kind.is_binary() => {
                let (on, off) = match (*form, source.bit) {
                    (Form::Bits, bit) => (1u32.checked_shl(bit?.into())?, 0),
                    (Form::Double, _) => (2, 1),
                    _ if source.neso_conventions => (0, 1),
                    _ => (1, 0),
                };
                let (on, off) = if source.invert { (off, on) } else { (on, off) };
                if *form == Form::Bits || (*closed, *open) == (0, 0) {
                    (*closed, *open) = (*closed | on, *open | off);
                }
            }
            Course::Gauge { limits, band } if !point.kind.is_binary() => {
                let scaling = Scaling::new(*form, source, point.range);
                *limits = scaling.raw(span(point.range)).within(*limits);
                *band = match form {
                    Form::Step => Band::between(limits.at(0.5) - 1.0, limits.at(0.5) + 1.0),
                    _ => scaling.raw(scaling.value(*limits).plausible(&point.name)),
                }
                .within(*limits);
            }
            _ => {}
        }
        Some(())
    }

    fn fit(&self, survey: &mut Survey, list: &PointList, total: &PointSpec) {
        let is_mean = matches!(total.origin, Origin::WeightedMean(_));
        let divisor = if is_mean { total.origin.sub_units().map(|(_, weight)| weight).sum() } else { 1.0 };
        let member = |(index, weight): (usize, f64)| {
            let point = list.points.get(index)?;
            let (key, source) = self.source(point)?;
            let &(form, Course::Gauge { limits, band }) = survey.get(&key)? else { return None };
            let scaling = Scaling::new(form, source, point.range);
            let (limits, band) = (scaling.value(limits), scaling.value(band));
            Some(((key, scaling), Member { weight: weight / divisor, limits, band }))
        };
        let (origins, mut members): (Vec<_>, Vec<_>) = total.origin.sub_units().filter_map(member).unzip();
        totals::fit(&mut members, span(total.range));
        for ((key, scaling), member) in origins.into_iter().zip(members) {
            if let Some((_, Course::Gauge { band, .. })) = survey.get_mut(&key) {
                *band = scaling.raw(member.band);
            }
        }
    }
}
