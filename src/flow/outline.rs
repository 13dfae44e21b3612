//! Star-shaped polygons: the sections of dies and strands.

use std::f64::consts::{PI, TAU};

use glam::DVec2;

use crate::numeric::{distance_to_segment, interpolate};

/// How far a point may be from its mirror image's place, as a share of its distance from the pole.
const SYMMETRY_TOLERANCE: f64 = 1e-3;
const MOST_MIRRORS: usize = 12;

#[derive(Clone, Debug, PartialEq)]
pub struct Outline {
    /// A point from which all of the outline is seen.
    pub pole: DVec2,
    /// From the pole, anticlockwise, with rising `to_angle`.
    corners: Vec<DVec2>,
}

/// Points are counted from 0, as given.
#[derive(Debug, PartialEq)]
pub enum OutlineFault {
    TooFewPoints,
    /// The sides that start at these points.
    Crosses(usize, usize),
    /// The side that starts at this point hides part of the outline from every place that sees the rest.
    NotStarShaped(usize),
}

/// The least part of an outline from which mirrors make the whole.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wedge {
    pub start: f64,
    /// 0 for an outline with no mirror line, whose wedge is the full turn.
    pub mirrors: usize,
}

impl Wedge {
    pub fn angle(&self) -> f64 {
        TAU / self.copies() as f64
    }

    pub fn copies(&self) -> usize {
        (2 * self.mirrors).max(1)
    }

    /// Where a point or a vector of the wedge is in one of its copies. Odd copies are mirror images.
    pub fn image(&self, copy: usize, point: DVec2) -> DVec2 {
        let turn = DVec2::from_angle(2.0 * self.angle() * copy.div_ceil(2) as f64);
        let mirrored = DVec2::from_angle(2.0 * self.start).rotate(DVec2::new(point.x, -point.y));
        turn.rotate(if copy % 2 == 1 { mirrored } else { point })
    }

    /// The whole outline, from points that run from the wedge's one side to its other.
    pub fn unfold(&self, points: &[DVec2]) -> Vec<DVec2> {
        if self.mirrors == 0 {
            return points.to_vec();
        }
        let last = points.len() - 1;
        let in_copy =
            |copy| (0..last).map(move |at| self.image(copy, points[if copy % 2 == 1 { last - at } else { at }]));
        (0..self.copies()).flat_map(in_copy).collect()
    }
}

fn sides(points: &[DVec2]) -> impl Iterator<Item = (DVec2, DVec2)> + Clone {
    points.iter().copied().zip(points.iter().copied().cycle().skip(1))
}

/// Positive if anticlockwise.
pub fn area(points: &[DVec2]) -> f64 {
    0.5 * sides(points).map(|(a, b)| (a - points[0]).perp_dot(b - points[0])).sum::<f64>()
}

fn centroid(points: &[DVec2]) -> DVec2 {
    let from_first = sides(points).map(|(a, b)| (a - points[0], b - points[0]));
    points[0] + from_first.map(|(a, b)| (a + b) * a.perp_dot(b)).sum::<DVec2>() / (6.0 * area(points))
}

fn cross_each_other((a, b): (DVec2, DVec2), (c, d): (DVec2, DVec2)) -> bool {
    let parts = |p: DVec2, q: DVec2, r: DVec2, s: DVec2| (q - p).perp_dot(r - p) * (q - p).perp_dot(s - p) < 0.0;
    parts(a, b, c, d) && parts(c, d, a, b)
}

/// The part of a convex region that is left of a side.
fn left_of(region: &[DVec2], (a, b): (DVec2, DVec2)) -> Vec<DVec2> {
    let height = |point: DVec2| (b - a).perp_dot(point - a);
    let pieces = sides(region).flat_map(|(p, q)| {
        let crossing = (height(p) * height(q) < 0.0).then(|| p.lerp(q, height(p) / (height(p) - height(q))));
        [(height(p) >= 0.0).then_some(p), crossing]
    });
    pieces.flatten().collect()
}

impl Outline {
    /// The points may wind either way, and repeats are passed over.
    pub fn new(given: &[DVec2]) -> Result<Outline, OutlineFault> {
        let (low, high) =
            given.iter().fold((DVec2::MAX, DVec2::MIN), |(low, high), &point| (low.min(point), high.max(point)));
        let extent = low.distance(high);
        let (numbers, mut points): (Vec<usize>, Vec<DVec2>) = sides(given)
            .enumerate()
            .filter(|(_, (a, b))| a.distance(*b) > 1e-7 * extent)
            .map(|(at, (a, _))| (at, a))
            .unzip();
        if points.len() < 3 {
            return Err(OutlineFault::TooFewPoints);
        }
        for (first, side) in sides(&points).enumerate() {
            if let Some(second) = sides(&points).take(first).position(|other| cross_each_other(side, other)) {
                return Err(OutlineFault::Crosses(numbers[second], numbers[first]));
            }
        }
        let is_clockwise = area(&points) < 0.0;
        let mut kernel = vec![low, DVec2::new(high.x, low.y), high, DVec2::new(low.x, high.y)];
        for ((a, b), &number) in sides(&points).zip(&numbers) {
            kernel = left_of(&kernel, if is_clockwise { (b, a) } else { (a, b) });
            if area(&kernel) < 1e-7 * extent * extent {
                return Err(OutlineFault::NotStarShaped(number));
            }
        }
        if is_clockwise {
            points.reverse();
        }
        let outline = Outline::about(centroid(&kernel), points.iter().map(|point| point - centroid(&kernel)).collect());
        // A path that goes round twice along itself crosses nothing.
        let turned: f64 = sides(&outline.corners).map(|(a, b)| a.angle_to(b)).sum();
        if turned > 1.5 * TAU {
            Err(OutlineFault::Crosses(numbers[0], numbers[numbers.len() / 2]))
        } else {
            Ok(outline)
        }
    }

    /// `corners` are measured from `pole`, and run once round it anticlockwise.
    pub(super) fn about(pole: DVec2, mut corners: Vec<DVec2>) -> Outline {
        let first = (0..corners.len()).min_by(|&a, &b| corners[a].to_angle().total_cmp(&corners[b].to_angle()));
        corners.rotate_left(first.unwrap_or(0));
        Outline { pole, corners }
    }

    pub fn rectangle(width: f64, height: f64) -> Outline {
        let corners = [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)];
        Outline::about(DVec2::ZERO, corners.map(|(x, y)| 0.5 * DVec2::new(x * width, y * height)).to_vec())
    }

    /// A valley lies on +x, so that four tips point along the diagonals, as a square's corners do.
    pub fn star(tips: usize, valley_radius: f64, tip_radius: f64) -> Outline {
        let corner = |at: usize| [valley_radius, tip_radius][at % 2] * DVec2::from_angle(PI * at as f64 / tips as f64);
        Outline::about(DVec2::ZERO, (0..2 * tips).map(corner).collect())
    }

    /// About its pole.
    pub(super) fn scaled(&self, factor: f64) -> Outline {
        Outline { pole: self.pole, corners: self.corners.iter().map(|corner| factor * corner).collect() }
    }

    pub fn points(&self) -> Vec<DVec2> {
        self.corners.iter().map(|corner| self.pole + corner).collect()
    }

    pub fn area(&self) -> f64 {
        area(&self.corners)
    }

    /// The radius of the circle with the same area.
    pub fn half_size(&self) -> f64 {
        (self.area() / PI).sqrt()
    }

    pub fn perimeter(&self) -> f64 {
        sides(&self.corners).map(|(a, b)| a.distance(b)).sum()
    }

    pub fn farthest(&self) -> f64 {
        self.corners.iter().map(|corner| corner.length()).fold(0.0, f64::max)
    }

    pub fn nearest(&self) -> f64 {
        self.distance_to(self.pole)
    }

    fn distance_to(&self, point: DVec2) -> f64 {
        sides(&self.corners).map(|(a, b)| distance_to_segment(point - self.pole, a, b)).fold(f64::INFINITY, f64::min)
    }

    /// The largest distance from a point of either outline to the other.
    pub fn distance_from(&self, other: &Outline) -> f64 {
        let one_way = |from: &Outline, to: &Outline| {
            let samples = sides(&from.corners).flat_map(|(a, b)| [0.0, 0.25, 0.5, 0.75].map(|share| a.lerp(b, share)));
            samples.map(|sample| to.distance_to(from.pole + sample)).fold(0.0, f64::max)
        };
        one_way(self, other).max(one_way(other, self))
    }

    /// The distance from the pole to the outline in a direction.
    pub fn reach(&self, angle: f64) -> f64 {
        let (direction, count) = (DVec2::from_angle(angle), self.corners.len());
        let next = self.corners.partition_point(|corner| corner.to_angle() <= direction.to_angle());
        let (a, b) = (self.corners[(next + count - 1) % count], self.corners[next % count]);
        a.perp_dot(b) / direction.perp_dot(b - a)
    }

    pub fn wedge(&self) -> Wedge {
        let is_mirror = |line: f64| {
            let matches = |corner: &DVec2| self.reach(2.0 * line - corner.to_angle()) / corner.length() - 1.0;
            self.corners.iter().all(|corner| matches(corner).abs() < SYMMETRY_TOLERANCE)
        };
        // A mirror line passes through a corner, or meets a side at right angles.
        let candidates = sides(&self.corners).flat_map(|(a, b)| [a.to_angle(), (a - b).perp().to_angle()]);
        match [0.0].into_iter().chain(candidates).find(|&line| is_mirror(line)) {
            Some(start) => {
                let mirrors = (2..=MOST_MIRRORS).rfind(|&count| is_mirror(start + PI / count as f64));
                Wedge { start, mirrors: mirrors.unwrap_or(1) }
            }
            None => {
                let sharpest = self.turns(0.0).into_iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
                Wedge { start: sharpest.map_or(0.0, |(angle, _)| angle), mirrors: 0 }
            }
        }
    }

    /// Each corner's angle, counted on from `start`, and the angle by which the outline turns there.
    pub(super) fn turns(&self, start: f64) -> Vec<(f64, f64)> {
        let with_next = sides(&self.corners).zip(self.corners.iter().cycle().skip(2));
        let mut turns: Vec<_> = with_next
            .map(|((a, b), &c)| ((b.to_angle() - start + 1e-9).rem_euclid(TAU) - 1e-9, (b - a).angle_to(c - b)))
            .collect();
        turns.sort_by(|a, b| a.0.total_cmp(&b.0));
        turns
    }

    /// The length of the outline between two angles, and the angle at each length along it.
    pub(super) fn arc(&self, from: f64, to: f64) -> (f64, impl Fn(f64) -> f64 + use<>) {
        const SAMPLES: u32 = 400;
        let point = |angle: f64| self.reach(angle) * DVec2::from_angle(angle);
        let mut table = vec![(0.0, from)];
        for angle in (1..=SAMPLES).map(|sample| from + (to - from) * f64::from(sample) / f64::from(SAMPLES)) {
            let (length, previous) = table[table.len() - 1];
            table.push((length + point(angle).distance(point(previous)), angle));
        }
        (table[table.len() - 1].0, move |length| interpolate(&table, length))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(points: &[(i32, i32)]) -> Result<Outline, OutlineFault> {
        Outline::new(&points.iter().map(|&(x, y)| DVec2::new(x.into(), y.into())).collect::<Vec<_>>())
    }

    #[test]
    fn winding_and_repeats_do_not_matter() {
        let plain = outline(&[(0, 0), (4, 0), (4, 2), (0, 2)]).unwrap();
        let other = outline(&[(0, 0), (0, 2), (0, 2), (4, 2), (4, 0), (0, 0)]).unwrap();
        assert!(plain.distance_from(&other) < 1e-12 && plain.pole.distance(DVec2::new(2.0, 1.0)) < 1e-12);
        assert_eq!((other.area(), other.wedge().mirrors), (8.0, 2));
    }

    #[test]
    fn faults_name_their_points() {
        assert_eq!(outline(&[(0, 0), (1, 1), (0, 0)]), Err(OutlineFault::TooFewPoints));
        assert_eq!(outline(&[(0, 0), (2, 0), (0, 2), (2, 2)]), Err(OutlineFault::Crosses(1, 3)));
        let letter_u = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)];
        assert_eq!(outline(&letter_u), Err(OutlineFault::NotStarShaped(5)));
        assert!(outline(&[(0, 0), (1, 0), (2, 0)]).is_err());
        assert!(outline(&[(0, 0), (1, 0), (0, 1), (0, 0), (1, 0), (0, 1)]).is_err());
    }

    #[test]
    fn mirrors_are_found_at_any_angle_and_unfold_to_the_whole() {
        let shapes = [
            (Outline::rectangle(2.0, 2.0), 4),
            (Outline::rectangle(3.0, 1.0), 2),
            (Outline::star(5, 1.0, 1.7), 5),
            (outline(&[(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]).unwrap(), 1),
            (outline(&[(0, 0), (4, 0), (1, 2)]).unwrap(), 0),
        ];
        for (shape, mirrors) in shapes {
            let moved: Vec<_> =
                shape.points().iter().map(|&point| DVec2::from_angle(0.7).rotate(point) + 5.0).collect();
            let shape = Outline::new(&moved).unwrap();
            let wedge = shape.wedge();
            assert_eq!(wedge.mirrors, mirrors);
            let angles = (0..=2000).map(|at| wedge.start + wedge.angle() * f64::from(at) / 2000.0);
            let part: Vec<_> = angles.map(|angle| shape.reach(angle) * DVec2::from_angle(angle)).collect();
            assert!((area(&wedge.unfold(&part)) / shape.area() - 1.0).abs() < 1e-3);
        }
    }
}
