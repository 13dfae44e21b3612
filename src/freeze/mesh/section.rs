//! A piece of bead between two cuts.

use glam::DVec2;

/// A cut across a bead.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub centre: DVec2,
    /// The direction of travel, anticlockwise from x. It is continuous along a bead, not wrapped.
    pub heading: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Section {
    pub back: Cut,
    pub front: Cut,
    /// Along the centre line, which may be longer than the chord between the cuts.
    pub length: f64,
    /// When the nozzle passes its middle.
    pub laid_at: f64,
    /// Of the G-code, or 0.
    pub line: u32,
}

impl Section {
    /// The true length at `offset` to the left of the centre line: shorter on the inside of a bend.
    pub fn length_at(&self, offset: f64) -> f64 {
        (self.length - offset * (self.front.heading - self.back.heading)).max(1e-3 * self.length)
    }

    /// The plan between two offsets, anticlockwise from the back right corner.
    pub fn outline(&self, right: f64, left: f64) -> [DVec2; 4] {
        let [back, front] = [self.back, self.front].map(|cut| {
            let leftward = DVec2::from_angle(cut.heading).perp();
            [right, left].map(|offset| cut.centre + offset * leftward)
        });
        [back[0], front[0], front[1], back[1]]
    }
}
