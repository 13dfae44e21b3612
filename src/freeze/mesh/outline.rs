//! Plane geometry: the outlines of pieces, sections and columns, and what two of them share.

use glam::DVec2;

/// The first four are the edges of an `Outline`, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Face {
    Right,
    Front,
    Left,
    Back,
    Bottom,
    Top,
}

impl Face {
    pub fn is_flank(self) -> bool {
        matches!(self, Face::Left | Face::Right)
    }
}

pub const SIDES: [Face; 4] = [Face::Right, Face::Front, Face::Left, Face::Back];

/// A cut across a bead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    pub centre: DVec2,
    /// The direction of travel, anticlockwise from x. It is continuous along a bead, not wrapped.
    pub heading: f64,
}

impl Cut {
    pub fn leftward(&self) -> DVec2 {
        DVec2::from_angle(self.heading).perp()
    }
}

/// A quadrilateral, anticlockwise from its back right corner.
#[derive(Clone, Copy, Debug)]
pub struct Outline(pub [DVec2; 4]);

impl Outline {
    pub fn between(back: Cut, front: Cut, width: f64) -> Outline {
        let [to_back, to_front] = [back, front].map(|cut| 0.5 * width * cut.leftward());
        Outline([back.centre - to_back, front.centre - to_front, front.centre + to_front, back.centre + to_back])
    }

    /// One of `count` equal lanes, from the right.
    pub fn column(&self, across: usize, count: usize) -> Outline {
        let [back_right, front_right, front_left, back_left] = self.0;
        let [right, left] = [across, across + 1].map(|edge| edge as f64 / count as f64);
        let (back, front) = (|share| back_right.lerp(back_left, share), |share| front_right.lerp(front_left, share));
        Outline([back(right), front(right), front(left), back(left)])
    }

    pub fn edge(&self, side: Face) -> [DVec2; 2] {
        [self.0[side as usize], self.0[(side as usize + 1) % 4]]
    }

    pub fn outward(&self, side: Face) -> DVec2 {
        let [from, to] = self.edge(side);
        -(to - from).normalize_or_zero().perp()
    }

    pub fn centre(&self) -> DVec2 {
        0.25 * self.0.iter().sum::<DVec2>()
    }

    pub fn area(&self) -> f64 {
        area(&self.0)
    }

    pub fn bounds(&self) -> [DVec2; 2] {
        [DVec2::min, DVec2::max].map(|extreme| self.0.into_iter().fold(self.0[0], extreme))
    }

    /// The range of a segment, from 0 to 1, that is within this outline.
    pub fn clip(&self, [from, to]: [DVec2; 2]) -> [f64; 2] {
        SIDES.iter().fold([0.0_f64, 1.0], |[low, high], &side| {
            let [start, end] = self.edge(side);
            let [first, last] = [from, to].map(|point| (end - start).perp_dot(point - start));
            match (first >= 0.0, last >= 0.0) {
                (true, true) => [low, high],
                (false, false) => [1.0, 0.0],
                (true, false) => [low, high.min(first / (first - last))],
                (false, true) => [low.max(first / (first - last)), high],
            }
        })
    }

    /// The area that two convex outlines share, by Sutherland-Hodgman clipping.
    pub fn overlap(&self, window: &Outline) -> f64 {
        // A clip adds one corner at most; the spare room absorbs rounding on shared edges.
        const ROOM: usize = 12;
        let (mut first, mut second, mut count) = ([DVec2::ZERO; ROOM], [DVec2::ZERO; ROOM], 4);
        first[..4].copy_from_slice(&self.0);
        let (mut before, mut after) = (&mut first, &mut second);
        for side in SIDES {
            let [start, end] = window.edge(side);
            let depth = |point: DVec2| (end - start).perp_dot(point - start);
            let (mut from, mut kept) = (before[count - 1], 0);
            let mut from_depth = depth(from);
            for &to in &before[..count] {
                let to_depth = depth(to);
                if from_depth * to_depth < 0.0 && kept < ROOM {
                    after[kept] = from.lerp(to, from_depth / (from_depth - to_depth));
                    kept += 1;
                }
                if to_depth >= 0.0 && kept < ROOM {
                    after[kept] = to;
                    kept += 1;
                }
                (from, from_depth) = (to, to_depth);
            }
            if kept < 3 {
                return 0.0;
            }
            (before, after, count) = (after, before, kept);
        }
        area(&before[..count]).max(0.0)
    }
}

fn area(corners: &[DVec2]) -> f64 {
    let fan = corners.windows(2).map(|pair| (pair[0] - corners[0]).perp_dot(pair[1] - corners[0]));
    0.5 * fan.sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_and_its_eighth_turn_share_an_octagon() {
        let square = Outline([(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)].map(DVec2::from));
        let turned = Outline(square.0.map(|corner| DVec2::from_angle(std::f64::consts::FRAC_PI_4).rotate(corner)));
        assert!((square.overlap(&turned) - 8.0 * (2f64.sqrt() - 1.0)).abs() < 1e-12);
        assert_eq!(square.overlap(&square), 4.0);
        assert_eq!(square.overlap(&Outline(square.0.map(|corner| corner + 2.0 * DVec2::X))), 0.0);
    }
}
