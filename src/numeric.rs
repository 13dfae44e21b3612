//! Roots, integrals and other sums that several solvers share.

use glam::DVec2;

/// The root of a function that is positive at `low` and negative at `high`.
pub fn bisect(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..64 {
        let middle = 0.5 * (low + high);
        *(if function(middle) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}

/// The positive value at which a rising function reaches `target`.
pub fn invert(target: f64, function: impl Fn(f64) -> f64) -> f64 {
    bisect(-80.0, 80.0, |logarithm| target - function(logarithm.exp())).exp()
}

/// From 0 to 1, by the two-point Gauss rule on many panels.
pub fn integrate(function: impl Fn(f64) -> f64) -> f64 {
    const PANELS: u32 = 100;
    let offset = 0.5 / 3f64.sqrt();
    let points = (0..PANELS).flat_map(|panel| [-offset, offset].map(|offset| f64::from(panel) + 0.5 + offset));
    points.map(|point| function(point / f64::from(PANELS))).sum::<f64>() / f64::from(2 * PANELS)
}

/// Linear between points that are sorted by x, and level beyond them.
pub fn interpolate(points: &[(f64, f64)], x: f64) -> f64 {
    let after = points.partition_point(|point| point.0 <= x);
    let (low, high) = (points[after.saturating_sub(1)], points[after.min(points.len() - 1)]);
    if high.0 > low.0 { low.1 + (high.1 - low.1) * (x - low.0) / (high.0 - low.0) } else { low.1 }
}

/// Of values that each have a weight.
pub fn median(values: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut to_the_middle = 0.5 * values.iter().map(|(_, weight)| weight).sum::<f64>();
    let middle = values.iter().find(|(_, weight)| {
        // The slack settles an exact tie the same way whatever the rounding.
        to_the_middle -= weight * (1.0 - 1e-9);
        to_the_middle <= 0.0
    });
    middle.or(values.last()).map(|&(value, _)| value)
}

pub fn distance_to_segment(point: DVec2, from: DVec2, to: DVec2) -> f64 {
    point.distance(from.lerp(to, ((point - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0)))
}
