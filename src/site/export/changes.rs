//! The differences between two of NESO's files, apart from their versions.

use std::collections::{BTreeMap, HashMap, VecDeque};

use serde::Serialize;

use super::file::{COMPANY, NesoFile, Point, Terms, columns, title};
use crate::site::Column;
use crate::site::suggest::fold;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ChangeKind {
    Added,
    Removed,
    Changed,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Change {
    pub kind: ChangeKind,
    /// With `name`, the point as it is now, or as it was if removed. None in the header.
    pub address: Option<u32>,
    pub name: Option<String>,
    /// A heading, or a key of the header. None for a whole point.
    pub column: Option<String>,
    pub old: Option<String>,
    pub new: Option<String>,
}

/// The header's changes, then the points' by address.
pub fn changes(old: &NesoFile, new: &NesoFile, terms: Terms) -> Vec<Change> {
    let mut changes = header_changes(old, new, terms);
    for pair in pairs(&old.points, &new.points) {
        match pair {
            (Some(old), Some(new)) => changes.extend(cell_changes(old, new, terms)),
            (Some(old), None) => changes.push(of_point(ChangeKind::Removed, old)),
            (None, new) => changes.extend(new.map(|new| of_point(ChangeKind::Added, new))),
        }
    }
    changes.sort_by_key(|change| change.address);
    changes
}

fn header_changes(old: &NesoFile, new: &NesoFile, terms: Terms) -> Vec<Change> {
    let mut lines: BTreeMap<String, (&str, [Vec<String>; 2])> = BTreeMap::new();
    for (side, file) in [old, new].into_iter().enumerate() {
        let company = file.company.clone().map(|company| (COMPANY, company));
        let identity = file.casdu.as_ref().map(|casdu| terms.identity(casdu));
        let notes = file.notes.iter().map(|(key, value)| (key.as_str(), value.clone()));
        for (key, value) in company.into_iter().chain(identity).chain(notes) {
            let (_, sides) = lines.entry(fold(key)).or_insert_with(|| (key, Default::default()));
            if let Some(values) = sides.get_mut(side) {
                values.push(value);
            }
        }
    }
    let change = |(key, sides): (&str, [Vec<String>; 2])| {
        let [old, new] = sides.map(|values| (!values.is_empty()).then(|| values.join("; ")));
        let kind = match (&old, &new) {
            (None, _) => ChangeKind::Added,
            (_, None) => ChangeKind::Removed,
            _ => ChangeKind::Changed,
        };
        (old != new).then(|| Change { kind, address: None, name: None, column: Some(key.into()), old, new })
    };
    lines.into_values().filter_map(change).collect()
}

/// By name before address, so that a row put in the middle shows as one addition and some renumbering.
fn pairs<'a>(old: &'a [Point], new: &'a [Point]) -> Vec<(Option<&'a Point>, Option<&'a Point>)> {
    let (mut old, mut new): (Vec<_>, Vec<_>) = (old.iter().collect(), new.iter().collect());
    let mut pairs = Vec::new();
    for (by_name, by_address) in [(true, true), (true, false), (false, true)] {
        let key = |point: &'a Point| {
            (by_name.then(|| point.cell(Column::Name)), by_address.then_some(point.address))
        };
        let mut waiting: HashMap<_, VecDeque<_>> = HashMap::new();
        old.drain(..).for_each(|point| waiting.entry(key(point)).or_default().push_back(point));
        new.retain(|point| {
            let earlier = waiting.get_mut(&key(point)).and_then(VecDeque::pop_front);
            pairs.extend(earlier.map(|earlier| (Some(earlier), Some(*point))));
            earlier.is_none()
        });
        old.extend(waiting.into_values().flatten());
        old.sort_by_key(|point| (point.address, point.cell(Column::Name)));
    }
    pairs.extend(old.into_iter().map(|point| (Some(point), None)));
    pairs.extend(new.into_iter().map(|point| (None, Some(point))));
    pairs
}

fn of_point(kind: ChangeKind, point: &Point) -> Change {
    let name = Some(point.cell(Column::Name).to_owned());
    Change { kind, address: Some(point.address), name, column: None, old: None, new: None }
}

fn cell_changes(old: &Point, new: &Point, terms: Terms) -> Vec<Change> {
    let change = |column: String, was: &str, is: &str| {
        let [was, is] = [was, is].map(|cell| (!cell.is_empty()).then(|| cell.to_owned()));
        Change { column: Some(column), old: was, new: is, ..of_point(ChangeKind::Changed, new) }
    };
    let section = (old.section != new.section)
        .then(|| change("Section".into(), title(old.section), title(new.section)));
    let cells = (columns(new.section).iter().copied())
        .filter(|column| !is_same(*column, old.cell(*column), new.cell(*column)))
        .map(|column| change(terms.heading(column), old.cell(column), new.cell(column)));
    section.into_iter().chain(cells).collect()
}

/// A spreadsheet keeps 15 digits of a number, so a difference beyond them is not a change.
fn is_same(column: Column, old: &str, new: &str) -> bool {
    let is_number = matches!(column, Column::DisplayMin | Column::DisplayMax | Column::DisplayScale);
    match (old.parse::<f64>(), new.parse::<f64>()) {
        (Ok(old), Ok(new)) if is_number => (old - new).abs() <= new.abs() * 1e-14,
        _ => old == new,
    }
}
