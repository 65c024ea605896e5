//! Finding the members of each `total` row (D8).

use std::collections::{HashMap, HashSet};

use super::names::{Name, Totalling, first_word, misspelt_types};
use super::row::Draft;
use super::source::Feed;
use super::{Column, Report, Row, reach};
use crate::points::Kind;
use crate::site::Origin;

struct Total<'a> {
    index: usize,
    row: &'a Row,
    totalling: Totalling,
    members: Vec<(usize, f64)>,
    /// The line of the member that reads each source.
    sources: HashMap<(&'a str, u32), usize>,
}

/// By BMU and data type.
type Totals<'a> = HashMap<(String, &'static str), Total<'a>>;

/// The origin of each total, by its index.
pub fn resolve(
    drafts: &[Draft],
    names: &[Name],
    feeds: &[Option<Feed>],
    report: &Report<'_>,
) -> HashMap<usize, Origin> {
    let rows = || drafts.iter().zip(names).zip(feeds).enumerate();
    let is_total = |feed: &Option<Feed>| matches!(feed, Some(Feed::Total));
    let mut totals: Totals<'_> = rows()
        .filter(|(_, (_, feed))| is_total(feed))
        .filter_map(|(index, ((draft, name), _))| {
            let (data_type, totalling) = declare(draft, name, report)?;
            let total =
                Total { index, row: &draft.row, totalling, members: Vec::new(), sources: HashMap::new() };
            Some(((name.bmu.clone(), data_type), total))
        })
        .collect();
    let totalled: HashSet<&str> = totals.keys().map(|(_, data_type)| *data_type).collect();
    for (index, ((draft, name), feed)) in rows().filter(|(_, (_, feed))| !is_total(feed)) {
        let is_member = name.starts_with_bmu && name.has_sub_unit;
        let key = name.data_type.filter(|_| is_member).map(|data_type| (name.bmu.clone(), data_type.name));
        match key.and_then(|key| totals.get_mut(&key)) {
            Some(total) => total.add(index, draft, feed.as_ref(), report),
            None => check_outsider(draft, name, &totals, &totalled, report),
        }
    }
    let mut totals: Vec<_> = totals.into_iter().collect();
    totals.sort_by_key(|(_, total)| total.index);
    let finish = |((bmu, data_type), total): ((String, &str), Total<'_>)| {
        if total.members.is_empty() {
            let remedy = format!("add rows named like \"{bmu} NORTH {data_type}\", or give it a Source");
            report.error(total.row.line, format_args!("the total has no sub-units; {remedy}"));
        }
        let origin = match total.totalling {
            Totalling::Sum => Origin::Sum(total.members.into_iter().map(|(index, _)| index).collect()),
            Totalling::WeightedMean => Origin::WeightedMean(total.members),
        };
        reach::check(drafts, total.row, &origin, report);
        (total.index, origin)
    };
    totals.into_iter().map(finish).collect()
}

fn declare(draft: &Draft, name: &Name, report: &Report<'_>) -> Option<(&'static str, Totalling)> {
    let Row { line, name: text, .. } = &draft.row;
    let totalled = name.data_type.and_then(|data_type| Some((data_type.name, data_type.total?)));
    let Some((data_type, totalling)) = totalled.filter(|_| draft.row.kind() == Kind::Analogue) else {
        let types = "ACTIVE POWER, POWER AVAILABLE, REACTIVE POWER, ENERGY AVAILABLE and STATE OF CHARGE";
        report.error(
            *line,
            format_args!("\"{text}\" cannot be a total, as only {types} can (D8); give it a Source"),
        );
        return None;
    };
    if name.has_sub_unit {
        let bmu = &name.bmu;
        report.error(
            *line,
            format_args!("a total is named by its BMU ID and data type alone; write \"{bmu} {data_type}\""),
        );
        return None;
    }
    if !draft.cells.has(Column::Address) {
        report.warn(*line, "the total has no address, so it is never sent; give it one");
    }
    Some((data_type, totalling))
}

impl<'a> Total<'a> {
    fn add(&mut self, index: usize, draft: &Draft, feed: Option<&'a Feed>, report: &Report<'_>) {
        let (Row { line, units, .. }, total) = (&draft.row, report.line(self.row.line));
        if draft.row.kind() != Kind::Analogue {
            let remedy = "move it to Analogue Inputs, at an address from 1000 to 1699";
            report.error(
                *line,
                format_args!("a sub-unit of the total on {total} must be a measured value; {remedy}"),
            );
        } else if !units.is_empty()
            && !self.row.units.is_empty()
            && !units.eq_ignore_ascii_case(&self.row.units)
        {
            let (wanted, remedy) = (&self.row.units, "convert it with Source Scale and correct Units");
            report.at(Column::Units).error(
                *line,
                format_args!("Units is {units}, but its total on {total} is in {wanted}; {remedy}"),
            );
        }
        if let Some(Feed::Source(source)) = feed
            && let Some(other) = self.sources.insert((&source.station, source.address), *line)
        {
            let problem = format!(
                "the total on {total} would count this source twice, here and on {}",
                report.line(other)
            );
            report.at(Column::Source).error(*line, format_args!("{problem}; correct one Source"));
        }
        let lacks_weight =
            draft.weight.map_or(!draft.cells.has(Column::Weight), |weight| weight <= 0.0 || weight > 1e12);
        if self.totalling == Totalling::WeightedMean && lacks_weight {
            let remedy = "give the asset's energy capacity, above 0 and at most 1e12";
            report.at(Column::Weight).error(
                *line,
                format_args!("the total on {total} is a mean, and needs a Weight here; {remedy}"),
            );
        }
        self.members.push((index, draft.weight.unwrap_or(1.0)));
    }
}

/// A slip in a member's name would leave its total short, and still Good.
fn check_outsider(
    draft: &Draft,
    name: &Name,
    totals: &Totals<'_>,
    totalled: &HashSet<&str>,
    report: &Report<'_>,
) {
    let Row { line, name: text, .. } = &draft.row;
    let total_of = |data_type| {
        let bmus = [name.bmu.clone(), first_word(text).to_uppercase()];
        bmus.into_iter()
            .find_map(|bmu| totals.get(&(bmu, data_type)))
            .map(|total| report.line(total.row.line))
    };
    let slip = match name.data_type {
        Some(_) if name.starts_with_bmu => None,
        Some(data_type) => total_of(data_type.name)
            .map(|total| (total, "Name and BMU ID disagree", "start the name with the BMU ID".to_owned())),
        None => misspelt_types(text).find_map(|data_type| {
            Some((total_of(data_type)?, "the data type is misspelt", format!("end the name in {data_type}")))
        }),
    };
    if let Some((total, problem, remedy)) = slip {
        let message = format!("{problem}, so the total on {total} would leave this row out; {remedy}");
        report.error(*line, message);
    } else if !draft.cells.has(Column::Address) && !text.is_empty() {
        let remedy = "give it an address, or correct its name and BMU ID";
        let message = format_args!("\"{text}\" has no address and is in no total; {remedy}");
        let could_be_member =
            name.data_type.map_or(!totalled.is_empty(), |known| totalled.contains(known.name));
        if could_be_member && draft.row.kind() == Kind::Analogue {
            report.error(*line, message);
        } else {
            report.warn(*line, message);
        }
    }
}
