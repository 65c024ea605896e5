//! The series of point lists, totals and overrides.

use super::scrape::{Series, seconds};
use crate::monitor::status::{ListStatus, OverrideStatus, PointStatus, QualityCounts};
use crate::points::{OverrideState, Quality, StandIn};

pub fn list(all: &Series<'_>, status: &ListStatus) {
    let series = all.with("list", &status.file);
    let QualityCounts { good, suspect, invalid } = status.qualities;
    for (quality, count) in [("good", good), ("suspect", suspect), ("invalid", invalid)] {
        series.with("quality", quality).gauge("points", "Points that are sent, by quality.", count as f64);
    }
    let held = || status.totals.iter().flat_map(|total| &total.holding);
    for (word, using) in
        [("override", StandIn::Override), ("last_good", StandIn::LastGood), ("nothing", StandIn::Nothing)]
    {
        let count = held().filter(|member| member.using == using).count();
        let help = "Failed sub-units of totals, by what stands in for them.";
        series.with("using", word).gauge("held_members", help, count as f64);
    }
    status.points.iter().for_each(|status| point(&series, status));
}

fn point(list: &Series<'_>, status: &PointStatus) {
    let address = status.address.map(|address| address.to_string()).unwrap_or_default();
    let series = list.with("point", &status.name).with("address", &address);
    series.gauge("point_value", "The value, in the point's own units, whatever its quality.", status.value);
    series.gauge("point_good", "1 while its quality is Good.", status.quality == Quality::Good);
    if let Some(age) = status.age_ms {
        series.gauge("point_age_seconds", "Since the value was last known to be current.", seconds(age));
    }
}

pub fn overrides(all: &Series<'_>, overrides: &[OverrideStatus]) {
    use OverrideState::{InUse, Standby, Unusable};
    for (word, state) in [("in_use", InUse), ("standby", Standby), ("unusable", Unusable)] {
        let count = overrides.iter().filter(|each| each.state == state).count();
        all.with("state", word).gauge("overrides", "Overrides, by state.", count as f64);
    }
}
