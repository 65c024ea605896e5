//! Warning of members that can take their total past its range, where it is clamped and Suspect (D6).

use super::range::rounded;
use super::row::Draft;
use super::{Report, Row};
use crate::site::Origin;

pub fn check(drafts: &[Draft], total: &Row, origin: &Origin, report: &Report<'_>) {
    let Some((min, max)) = bounds(total) else { return };
    let (mut low, mut high, mut weights) = (0.0, 0.0, 0.0);
    for (index, weight) in origin.sub_units() {
        let Some((least, most)) = drafts.get(index).and_then(|member| reach(member, max)) else {
            return;
        };
        (low, high, weights) = (low + least * weight, high + most * weight, weights + weight);
    }
    let divisor = if matches!(origin, Origin::WeightedMean(_)) { weights } else { 1.0 };
    let (low, high) = (rounded(low / divisor), rounded(high / divisor));
    let noise = (max - min) * 1e-9;
    if weights > 0.0 && (low < min - noise || high > max + noise) {
        let problem = format!(
            "the sub-units can take this total from {low} to {high}, past its range of {min} to {max}"
        );
        let remedy = "widen its range, or narrow theirs to what the plant can do";
        report.warn(total.line, format_args!("{problem}, where it is clamped and Suspect (D6); {remedy}"));
    }
}

fn bounds(row: &Row) -> Option<(f64, f64)> {
    row.display_min.zip(row.display_max).filter(|(min, max)| min < max)
}

/// NESO recommends one Display Max for a total and its members alike, which then says nothing of a member's size.
/// Such a member is taken to reach what a 16-bit count does at its scale.
fn reach(member: &Draft, total_max: f64) -> Option<(f64, f64)> {
    let (min, max) = bounds(&member.row)?;
    let Some(scale) = member.source_scale.filter(|_| max == total_max) else { return Some((min, max)) };
    let sign = if member.invert { -1.0 } else { 1.0 };
    let [a, b] = [i16::MIN, i16::MAX].map(|count| {
        (sign * (f64::from(count) * scale + member.source_offset.unwrap_or(0.0))).clamp(min, max)
    });
    Some((a.min(b), a.max(b)))
}
