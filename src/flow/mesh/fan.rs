//! The rays of a cross-section.

use std::f64::consts::PI;

use glam::DVec2;

use super::Resolution;
use crate::flow::{Outline, Section, Wedge};

/// The angle of a round die's one sector, or the thickness of a slit's. Its error is of second order.
const SLIVER: f64 = 0.02;
/// A ray goes through each corner where the outline turns by more than this.
const SHARP_TURN: f64 = 0.3;
const MOST_CORNERS: usize = 24;

#[derive(Clone)]
pub struct Fan {
    /// Directions, anticlockwise.
    pub rays: Vec<DVec2>,
    pub land_reach: Vec<f64>,
    /// The reach that gives the area of a unit circle.
    pub round_reach: f64,
    /// `None` for round dies and slits, whose two rays share their unknowns.
    pub wedge: Option<Wedge>,
    pub is_slit: bool,
    /// The rays through corners and mirrors. A closed fan has its first again, counted on.
    pub corners: Vec<usize>,
}

impl Fan {
    pub fn new(section: &Section, resolution: &Resolution) -> Fan {
        let ((angles, corners), wedge) = match section {
            Section::Round { .. } => ((vec![-0.5 * SLIVER, 0.5 * SLIVER], Vec::new()), None),
            Section::Slit { .. } => ((vec![0.0; 2], Vec::new()), None),
            Section::Shaped(outline) => (ray_angles(outline, resolution), Some(outline.wedge())),
        };
        let rays: Vec<_> = angles.iter().copied().map(DVec2::from_angle).collect();
        let mut fan = Fan {
            land_reach: vec![1.0; rays.len()],
            rays,
            round_reach: 1.0,
            wedge,
            is_slit: section.is_slit(),
            corners,
        };
        if let (Section::Shaped(outline), Some(wedge)) = (section, wedge) {
            // Chords cut curves short, and the pressure goes with the area squared.
            let to_true_area = |reach: &[f64]| (PI / wedge.copies() as f64 / fan.area(reach)).sqrt();
            let reach: Vec<_> = angles.iter().map(|&angle| outline.reach(angle)).collect();
            let (round, land) = (to_true_area(&fan.land_reach), to_true_area(&reach));
            (fan.round_reach, fan.land_reach) = (round, reach.iter().map(|reach| reach * land).collect());
        }
        fan
    }

    /// Whether the rays go all the way round.
    pub fn is_closed(&self) -> bool {
        self.wedge.is_some_and(|wedge| wedge.mirrors == 0)
    }

    pub fn sectors(&self) -> usize {
        self.rays.len() - usize::from(!self.is_closed())
    }

    /// How many rays have unknowns of their own.
    pub fn lines(&self) -> usize {
        if self.wedge.is_some() { self.rays.len() } else { 1 }
    }

    pub fn is_on_mirror(&self, ray: usize) -> bool {
        !self.is_closed() && (ray == 0 || ray == self.rays.len() - 1)
    }

    /// Where a ray starts.
    pub fn offset(&self, ray: usize) -> DVec2 {
        if self.is_slit { DVec2::Y * SLIVER * (ray as f64 - 0.5) } else { DVec2::ZERO }
    }

    pub fn sector_area(&self, sector: usize, reach: &[f64]) -> f64 {
        let next = (sector + 1) % self.rays.len();
        let triangle = 0.5 * reach[sector] * reach[next] * self.rays[sector].perp_dot(self.rays[next]);
        if self.is_slit { SLIVER * reach[sector] } else { triangle }
    }

    pub fn area(&self, reach: &[f64]) -> f64 {
        (0..self.sectors()).map(|sector| self.sector_area(sector, reach)).sum()
    }

    /// The area of the sectors in a section whose half-size is 1.
    pub fn unit_area(&self) -> f64 {
        self.area(&vec![self.round_reach; self.rays.len()])
    }

    /// Where the rays meet the land.
    pub fn tips(&self) -> Vec<DVec2> {
        self.rays.iter().zip(&self.land_reach).map(|(ray, reach)| ray * reach).collect()
    }

    /// The whole section whose rays end at `tips`. Only a shaped die has one.
    pub fn outline(&self, pole: DVec2, tips: &[DVec2]) -> Option<Outline> {
        Some(Outline::about(pole, self.wedge?.unfold(tips)))
    }
}

/// Also returns the numbers of the rays that bound its smooth stretches.
fn ray_angles(outline: &Outline, resolution: &Resolution) -> (Vec<f64>, Vec<usize>) {
    let (wedge, unit) = (outline.wedge(), outline.half_size());
    let mut corners = outline.turns(wedge.start);
    corners.retain(|&(angle, turn)| turn.abs() > SHARP_TURN && angle < wedge.angle() + 1e-3);
    corners.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    corners.truncate(MOST_CORNERS);
    let size_at = |angle: f64| {
        let is_here = |corner: &&(f64, f64)| DVec2::from_angle(corner.0 - angle).to_angle().abs() < 2e-3;
        resolution.around / (1.0 + 2.5 * corners.iter().find(is_here).map_or(0.0, |corner| corner.1.abs()))
    };
    let inner = corners.iter().map(|corner| corner.0).filter(|angle| (2e-3..wedge.angle() - 2e-3).contains(angle));
    let mut breaks: Vec<_> = inner.chain([0.0, wedge.angle()]).collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|a, b| *a - *b < 2e-3);

    let (mut angles, mut bounds) = (Vec::new(), vec![0]);
    for span in breaks.windows(2) {
        let (length, angle_at) = outline.arc(wedge.start + span[0], wedge.start + span[1]);
        let (length, sizes) = (length / unit, [size_at(span[0]), size_at(span[1])]);
        let size = |along: f64| {
            let graded = (sizes[0] + resolution.growth * along).min(sizes[1] + resolution.growth * (length - along));
            // A long side far from the pole can do with long cells, and one near it needs short ones.
            graded.min(resolution.around * (1.15 * outline.reach(angle_at(along * unit)) / unit).max(0.3))
        };
        angles.extend(resolution.divide(length, 2.0, size).into_iter().map(|along| angle_at(along * unit)));
        bounds.push(angles.len());
    }
    angles.extend((wedge.mirrors > 0).then_some(wedge.start + wedge.angle()));
    (angles, bounds)
}
