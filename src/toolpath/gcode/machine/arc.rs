//! G2 and G3 as chords.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

/// A chord of this angle is 0.04 % shorter than its arc.
const CHORD_ANGLE: f64 = 0.1;

/// The centre of an arc given by R, which is negative for the long way round.
pub fn centre_from_radius(from: DVec2, to: DVec2, radius: f64, is_clockwise: bool) -> Result<DVec2, String> {
    let half = 0.5 * (to - from);
    if half == DVec2::ZERO || radius.abs() < 0.98 * half.length() {
        return Err("no arc of this radius joins its ends".into());
    }
    let side = if is_clockwise == (radius < 0.0) { 1.0 } else { -1.0 };
    Ok(from + half + side * (radius * radius - half.length_squared()).max(0.0).sqrt() * half.normalize().perp())
}

/// The points after `from`, at equal steps. An arc that ends where it starts is a full circle.
pub fn points(
    from: DVec3,
    to: DVec3,
    centre: DVec2,
    is_clockwise: bool,
    extra_turns: f64,
) -> Result<Vec<DVec3>, String> {
    let (start, end) = (from.truncate() - centre, to.truncate() - centre);
    if start.length() < 1e-9 || (start.length() - end.length()).abs() > 0.1 * start.length() + 1e-4 {
        return Err("the arc's ends are not equally far from its centre".into());
    }
    let sense = if is_clockwise { -1.0 } else { 1.0 };
    let angle =
        if start.distance(end) < 1e-9 { TAU } else { (sense * (end.to_angle() - start.to_angle())).rem_euclid(TAU) };
    let angle = angle + TAU * extra_turns;
    let chords = (angle / CHORD_ANGLE).ceil().max(1.0) as u32;
    let point = |chord: u32| {
        let share = f64::from(chord) / f64::from(chords);
        (centre + DVec2::from_angle(sense * angle * share).rotate(start)).extend(from.z + share * (to.z - from.z))
    };
    Ok((1..chords).map(point).chain([to]).collect())
}
