//! Narrows a status to what the user asked about. The links, the store and the last reload always stay.

use std::collections::HashSet;

use crate::monitor::status::{PointStatus, Status};
use crate::points::{Quality, name_key};

#[derive(Default, clap::Args)]
pub struct Filter {
    /// Show only points with this in their name, or with this address, source or outstation
    pub name: Option<String>,
    /// Show only points that are not Good, and totals with a failed sub-unit
    #[arg(long)]
    pub problems: bool,
}

impl Filter {
    pub fn apply(&self, status: &mut Status) {
        if let Some(name) = &self.name {
            keep_named(status, &name_key(name));
        }
        if self.problems {
            status.outstations.iter_mut().for_each(|outstation| outstation.unmapped.clear());
            for list in &mut status.lists {
                list.points.retain(|point| point.quality != Quality::Good);
                list.totals.retain(|total| !total.holding.is_empty());
            }
        }
    }
}

fn keep_named(status: &mut Status, key: &str) {
    let address = key.parse().ok();
    let is_wanted = |point: &PointStatus| {
        let outstation = point.source.split(':').next().unwrap_or_default();
        [outstation, &point.source].iter().any(|source| source.eq_ignore_ascii_case(key))
            || (address.is_some() && point.address == address)
            || name_key(&point.name).contains(key)
    };
    status.lists.iter_mut().for_each(|list| list.points.retain(is_wanted));
    for outstation in
        status.outstations.iter_mut().filter(|outstation| !outstation.name.eq_ignore_ascii_case(key))
    {
        let mut unmapped = std::mem::take(&mut outstation.unmapped);
        unmapped.retain(|one| {
            Some(one.address) == address || outstation.source(one.address).eq_ignore_ascii_case(key)
        });
        outstation.unmapped = unmapped;
    }

    let mut names: HashSet<_> =
        status.lists.iter().flat_map(|list| &list.points).map(|point| name_key(&point.name)).collect();
    for list in &mut status.lists {
        list.totals.retain(|total| {
            names.contains(&name_key(&total.name))
                || total.holding.iter().any(|member| names.contains(&name_key(&member.name)))
        });
    }
    // A total that is shown keeps all that stands in it, with the overrides that explain them.
    let held = status.lists.iter().flat_map(|list| &list.totals).flat_map(|total| &total.holding);
    names.extend(held.map(|member| name_key(&member.name)));
    status.overrides.retain(|manual| {
        let name = name_key(&manual.setting.name);
        name.contains(key) || names.contains(&name)
    });
}
