//! Telling when a path has come round to where it began.

use glam::DVec2;

use crate::toolpath::gcode::strokes::Stroke;

/// A path so far, in plan.
#[derive(Default)]
pub struct Tour {
    start: Option<DVec2>,
    pub length: f64,
    /// The sum of its points, by length.
    moment: DVec2,
    /// From its start.
    farthest: f64,
}

impl Tour {
    pub fn add(&mut self, stroke: &Stroke) {
        let (from, to) = (stroke.from.truncate(), stroke.to.truncate());
        self.farthest = self.farthest.max(to.distance(*self.start.get_or_insert(from)));
        self.length += stroke.length();
        self.moment += from.midpoint(to) * stroke.length();
    }

    /// Whether it has room to leave its start and come back.
    pub fn is_long(&self, width: f64) -> bool {
        self.length > 4.0 * width
    }

    /// How far along a stroke the path has come round: it passes its start, or crosses the line from its middle
    /// through its start, as a flaring or woven vase does.
    pub fn closing(&self, stroke: &Stroke, width: f64) -> Option<f64> {
        let start = self.start.filter(|_| self.is_long(width))?;
        let (to_start, along) = (start - stroke.from.truncate(), (stroke.to - stroke.from).truncate());
        let outward = start - self.moment / self.length;
        let (passing, crossing) =
            (to_start.dot(along) / along.length_squared(), outward.perp_dot(to_start) / outward.perp_dot(along));
        let is_near = |share: f64, within: f64| share < 0.98 && to_start.distance(along * share.max(0.0)) < within;
        let has_come_round =
            crossing > -0.05 && self.length > 2.0 * self.farthest && is_near(crossing, 0.3 * self.farthest);
        has_come_round.then_some(crossing).or(is_near(passing, width).then_some(passing))
    }
}
