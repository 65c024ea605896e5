//! What differs between the site before a reload and the site after it.

use std::collections::BTreeMap;

use super::Service;
use crate::host::clock::Now;
use crate::monitor::reloaded::{Action, Part, SiteChange};
use crate::site::{Outstation, UplinkProtocol};
use crate::uplink::neso::RowDefinition;

/// Each part by its name.
pub(super) struct Outline {
    outstations: BTreeMap<String, Outstation>,
    uplinks: BTreeMap<String, UplinkProtocol>,
    /// The index of each uplink's list.
    list_of: BTreeMap<String, usize>,
    lists: Vec<BTreeMap<String, RowDefinition>>,
}

impl Service {
    pub(super) fn outline(&self) -> Outline {
        let (site, uplinks) = (&self.site, self.site.uplinks.iter());
        Outline {
            outstations: site.outstations.iter().map(|each| (each.name.clone(), each.clone())).collect(),
            uplinks: uplinks.clone().map(|each| (each.name.clone(), each.protocol.clone())).collect(),
            list_of: uplinks.map(|each| (each.name.clone(), each.list)).collect(),
            lists: self.hub.with(Now::read(), |database, view| {
                (0..site.lists.len()).map(|list| view.definitions(database, list)).collect()
            }),
        }
    }
}

impl Outline {
    pub fn changes_to(&self, new: &Self) -> Vec<SiteChange> {
        let of = |kind| {
            move |(action, name, ..): Difference<'_, ()>| SiteChange {
                action,
                kind,
                name: name.into(),
                uplink: None,
                details: Vec::new(),
            }
        };
        let mut changes: Vec<_> =
            (differences(&self.outstations, &new.outstations).map(bare).map(of(Part::Outstation)))
                .chain(differences(&self.uplinks, &new.uplinks).map(bare).map(of(Part::Uplink)))
                .collect();
        // A list is known by the uplinks that send it, since a new version may come in a new file.
        let (mut compared, no_rows) = (Vec::new(), BTreeMap::new());
        for uplink in self.list_of.keys().chain(new.list_of.keys()) {
            let pair =
                [self, new].map(|site| site.list_of.get(uplink).map(|&list| (list, site.lists.get(list))));
            let indexes = pair.map(|list| list.map(|(index, _)| index));
            if compared.contains(&indexes) {
                continue;
            }
            compared.push(indexes);
            let [old_rows, new_rows] = pair.map(|list| list.and_then(|(_, rows)| rows).unwrap_or(&no_rows));
            changes.extend(differences(old_rows, new_rows).map(|(action, name, old, new)| SiteChange {
                action,
                kind: Part::Point,
                name: name.into(),
                uplink: Some(uplink.clone()),
                details: details(old, new),
            }));
        }
        changes
    }
}

/// With the name, and what it stood for before and after.
type Difference<'a, T> = (Action, &'a str, Option<&'a T>, Option<&'a T>);

fn bare<'a, T>((action, name, ..): Difference<'a, T>) -> Difference<'a, ()> {
    (action, name, None, None)
}

fn differences<'a, T: PartialEq>(
    old: &'a BTreeMap<String, T>,
    new: &'a BTreeMap<String, T>,
) -> impl Iterator<Item = Difference<'a, T>> {
    let added = new.keys().filter(|name| !old.contains_key(*name));
    old.keys().chain(added).filter_map(|name| {
        let (old, new) = (old.get(name), new.get(name));
        let action = match (old, new) {
            (None, _) => Action::Added,
            (_, None) => Action::Dropped,
            _ => Action::Changed,
        };
        (old != new).then_some((action, name.as_str(), old, new))
    })
}

fn details(old: Option<&RowDefinition>, new: Option<&RowDefinition>) -> Vec<String> {
    let (Some(old), Some(new)) = (old, new) else {
        let cells = old.or(new).map(cells).into_iter().flatten();
        // A new point's scale and sign are worth a look.
        let shown = if new.is_some_and(|new| new.source.is_some()) { 5 } else { 2 };
        return cells.take(shown).map(|(column, cell)| format!("{column} {cell}")).collect();
    };
    let cells = cells(old).into_iter().zip(cells(new)).filter(|(old, new)| old != new);
    let sub_units = differences(&old.sub_units, &new.sub_units).map(|(_, name, old, new)| match (old, new) {
        (Some(old), Some(new)) => format!("Weight of {name} from {old} to {new}"),
        (None, _) => format!("gains the sub-unit {name}"),
        (_, None) => format!("loses the sub-unit {name}"),
    });
    cells.map(|((column, old), (_, new))| format!("{column} from {old} to {new}")).chain(sub_units).collect()
}

fn cells(RowDefinition { address, range, source, .. }: &RowDefinition) -> [(&'static str, String); 7] {
    let or_blank = |cell: Option<String>| cell.unwrap_or("blank".into());
    let conversion = source.as_ref().map(|(_, conversion)| conversion);
    let default_note = conversion.filter(|conversion| conversion.on_is_open).map_or("", |_| " (by default)");
    [
        ("Address", or_blank(address.map(|address| address.to_string()))),
        ("Source", source.as_ref().map_or("total".into(), |(source, _)| format!("{source}{default_note}"))),
        ("Source Scale", or_blank(conversion.and_then(|each| each.scale).map(|scale| scale.to_string()))),
        ("Source Offset", conversion.map_or(0.0, |each| each.offset).to_string()),
        ("Invert", if conversion.is_some_and(|each| each.invert) { "Yes" } else { "No" }.into()),
        ("Display Min", range.min().to_string()),
        ("Display Max", range.max().to_string()),
    ]
}
