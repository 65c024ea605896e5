//! Narrows the members of a total until it cannot leave its range.

use super::band::Band;

/// The share of the room in a total's range that its members may take up.
const HEADROOM: f64 = 0.9;

/// In engineering units.
pub(super) struct Member {
    pub weight: f64,
    /// What it can be at all.
    pub limits: Band,
    /// What it will be.
    pub band: Band,
}

pub(super) fn fit(members: &mut [Member], range: Band) {
    let sum =
        |part: &dyn Fn(&Member) -> f64| members.iter().map(|each| each.weight * part(each)).sum::<f64>();
    let reach = Band::between(sum(&|each| each.band.low), sum(&|each| each.band.high));
    if reach.within(range) == reach {
        return;
    }
    // Members shrink towards 0 if the total has room there, and else towards the middle of what it can be.
    let possible = Band::between(sum(&|each| each.limits.low), sum(&|each| each.limits.high));
    let middle = (range.within(possible).at(0.5) - possible.low) / possible.width();
    let anchors: [&dyn Fn(&Member) -> f64; 2] =
        [&|each| each.limits.nearest(0.0), &|each| each.limits.at(middle)];
    let shrinking = anchors.into_iter().find_map(|anchor| {
        let rest = sum(anchor);
        let room = |end: f64| {
            if range.nearest(end) == end { 1.0 } else { (range.nearest(end) - rest) / (end - rest) }
        };
        let factor = HEADROOM * room(reach.low).min(room(reach.high));
        (range.nearest(rest) == rest && factor > 0.0).then_some((anchor, factor))
    });
    let Some((anchor, factor)) = shrinking else { return };
    for member in members {
        let rest = anchor(member);
        member.band = member.band.map(|value| rest + factor * (value - rest));
    }
}
