//! Reading a bead's size, contacts and loads from the fields.

use std::ops::RangeInclusive;

use glam::DVec2;
use serde::{Deserialize, Serialize};

use super::domain::Domain;
use crate::deposit::kernel::fields::NOZZLE;
use crate::deposit::march::State;
use crate::deposit::problem::Bore;
use crate::deposit::section::Outline;

/// Surfaces that are nearer than this share of a cell touch.
const TOUCHING: f64 = 0.25;
/// In bores. It is about the longest ripple that the grid makes.
const LAST_STRETCH: f64 = 2.0;
/// The heights above the tip, in bores, between which the flow in the bore is taken to be developed.
const DEVELOPED: [f64; 2] = [0.4, 0.75];

/// The fresh bead, at one distance behind the nozzle's axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub distance: f64,
    pub width: f64,
    /// Where it is thickest.
    pub height: f64,
    pub area: f64,
    /// Above the inlet's temperature: the section's mean, and that of its lowest cells.
    pub warmth: [f64; 2],
}

impl Reading {
    /// At the last one's place.
    pub fn mean(readings: &[Reading]) -> Reading {
        let mean = |of: fn(&Reading) -> f64| readings.iter().map(of).sum::<f64>() / readings.len().max(1) as f64;
        Reading {
            distance: readings.last().map_or(0.0, |last| last.distance),
            width: mean(|it| it.width),
            height: mean(|it| it.height),
            area: mean(|it| it.area),
            warmth: [mean(|it| it.warmth[0]), mean(|it| it.warmth[1])],
        }
    }

    /// The largest share by which it differs from another, and from the area that carries the flow away.
    pub fn strays_from(&self, other: &Reading, area: f64) -> f64 {
        let off = |value: f64, other: f64, scale: f64| (value - other).abs() / scale;
        off(self.width, other.width, other.width)
            .max(off(self.height, other.height, other.height))
            .max(off(self.area, area, 2.0 * area))
            .max(off(self.warmth[0], other.warmth[0], other.warmth[0].abs() + 1.0))
    }
}

/// The section where the bead is measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Section {
    pub size: Reading,
    pub outline: Outline,
    /// For each side of the outline, the share of it that lies on the bed or on an earlier bead.
    pub resting: Vec<f64>,
    /// Of the earlier beads as they are now, and of all the paste together.
    pub earlier: Outline,
    pub all: Outline,
    /// The width over which it touches what it lies on, and the height over which it touches a neighbour.
    pub contact_width: f64,
    pub side_contact: f64,
    /// Of all the air that is shut in between beads.
    pub void_area: f64,
    /// The farthest that the earlier beads' surface has been pushed in.
    pub squash: f64,
}

impl Domain<'_> {
    pub fn reading(&self, state: &State, i: isize) -> Reading {
        let cut = self.cut(i, |cell| state.fresh(cell));
        let (area, [low, high]) = (cut.area(), cut.outline().bounds());
        let heat = self.cut(i, |cell| state.fresh(cell) * state.warmth[cell]);
        let lowest = cut.shares.chunks(cut.counts[0]).zip(heat.shares.chunks(cut.counts[0]));
        let mut lowest = lowest.filter(|(shares, _)| shares.iter().any(|&share| share > 0.5));
        let at_foot = lowest.next().map_or(0.0, |(shares, heat)| heat.iter().sum::<f64>() / shares.iter().sum::<f64>());
        Reading {
            distance: self.grid.centre([i, 0, 0]).x,
            width: high.x - low.x,
            height: cut.depths().fold(0.0, f64::max),
            area,
            warmth: [if area > 0.0 { heat.area() / area } else { 0.0 }, at_foot],
        }
    }

    /// From the tip's rim to the station.
    pub fn readings(&self, state: &State) -> Vec<Reading> {
        let rim = self.grid.locate(glam::DVec3::X * self.swept_half_width())[0];
        (rim..=self.station).map(|i| self.reading(state, i)).collect()
    }

    /// The columns up to the station that hold a whole ripple.
    fn last_columns(&self) -> RangeInclusive<isize> {
        self.station + 1 - (LAST_STRETCH * self.problem.nozzle.size / self.grid.spacing[0]).round() as isize
            ..=self.station
    }

    /// Of so many columns, up to the station.
    pub fn mean_reading(&self, state: &State, columns: usize) -> Reading {
        let columns = self.station + 1 - columns as isize..=self.station;
        Reading::mean(&columns.map(|i| self.reading(state, i)).collect::<Vec<_>>())
    }

    /// For a bead with ripples round a mean size: its mean contact, and the outline that is most like those.
    pub fn mean_section(&self, state: &State, size: Reading) -> Section {
        let sections: Vec<_> = self.last_columns().map(|i| self.section(state, i)).collect();
        let contact_width = sections.iter().map(|section| section.contact_width).sum::<f64>() / sections.len() as f64;
        let unlikeness = |section: &Section| {
            let is_aloft = section.contact_width == 0.0 && contact_width > 0.0;
            (section.size.area / size.area - 1.0).abs() + f64::from(is_aloft)
        };
        let likest = sections.into_iter().min_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b)));
        Section { size, contact_width, ..likest.unwrap_or_default() }
    }

    /// Whether it comes within a cell of the bed or of an earlier bead, in the last columns.
    pub fn has_come_down(&self, state: &State) -> bool {
        self.last_columns().map(|i| self.section(state, i)).any(|Section { outline, earlier, .. }| {
            outline.points().any(|point| earlier.distance(point).min(point.y) < self.grid.spacing[2])
        })
    }

    pub fn section(&self, state: &State, i: isize) -> Section {
        let outline = self.cut(i, |cell| state.fresh(cell)).outline();
        let all = self.cut(i, |cell| state.fill[cell]);
        let [before, after] = [-1, i].map(|i| self.cut(i, |cell| state.earlier[cell]).outline());
        let near = TOUCHING * self.grid.spacing[2];
        let (mut contact_width, mut side_contact, mut resting) = (0.0, 0.0, Vec::new());
        for [from, to] in outline.sides() {
            let reach = (to - from).abs();
            let is_underside = reach.x >= reach.y;
            // A side touches along the part of it that is near, if its distance is taken to vary evenly.
            let [one, other] =
                [from, to].map(|end| after.distance(end).min(if is_underside { end.y } else { self.length() }));
            let share = ((near - one.min(other)) / (one - other).abs().max(1e-3 * near)).clamp(0.0, 1.0);
            contact_width += if is_underside { share * reach.x } else { 0.0 };
            side_contact += if is_underside { 0.0 } else { share * reach.y };
            resting.push(if is_underside { share } else { 0.0 });
        }
        let is_gone = |point: &DVec2| after.covered(0, point.x, [point.y - 1e-3 * near, point.y + 1e-3 * near]) == 0.0;
        let pushed_in = before.sides().map(|[from, to]| from.midpoint(to)).filter(is_gone);
        let squash = pushed_in.map(|point| after.distance(point)).fold(0.0, f64::max);
        let squash = if self.problem.stack.is_soft { squash } else { 0.0 };
        let void_area = if before.0.is_empty() || self.problem.nozzle.is_planar() { 0.0 } else { all.void_area() };
        // The air in one cut cell at the foot of an overhang is no void.
        let void_area = if void_area < all.spacing.element_product() { 0.0 } else { void_area };
        let side_contact = if self.problem.stack.per_layer > 1 { side_contact } else { 0.0 };
        Section {
            size: self.reading(state, i),
            outline,
            resting,
            earlier: after,
            all: all.outline(),
            contact_width,
            side_contact,
            void_area,
            squash,
        }
    }

    /// The paste's upward push on the flat of the tip.
    pub fn tip_force(&self, state: &State) -> f64 {
        let (grid, above) = (&self.grid, self.grid.strides()[2]);
        let under = grid.places(0).filter(|place| place[2] == self.gap_layers - 1).map(|place| grid.index(place));
        let pressures = under.filter(|cell| state.kind[cell + above] == NOZZLE);
        let pressures = pressures.map(|cell| f64::from(state.flow[3][cell] * (1.0 - state.parted[2][cell])));
        pressures.sum::<f64>() * grid.spacing[0] * grid.spacing[1] * self.copies()
    }

    /// From the nozzle's inlet to ambient. The developed flow in the box's bore is carried on down to the tip, which
    /// gives the loss at the exit and under the tip, and the friction of all the nozzle is added to that.
    pub fn pressure_drop(&self, state: &State, mean_speed: f64) -> f64 {
        let (grid, nozzle, paste) = (&self.grid, &self.problem.nozzle, &self.problem.paste);
        let [(low, at_low), (high, at_high)] = DEVELOPED.map(|bores| {
            let layer = (bores * nozzle.size / grid.spacing[2]).floor();
            let thrust = |place: &[isize; 3]| {
                let (cell, w) = (grid.index(*place), &state.flow[2]);
                let stretch = f64::from(w[cell + grid.strides()[2]] - w[cell]) / grid.spacing[2];
                f64::from(state.flow[3][cell]) - 2.0 * f64::from(state.viscosity[cell]) * stretch
            };
            let bore = self.bore(self.gap_layers + layer as isize);
            ((layer + 0.5) * grid.spacing[2], bore.iter().map(thrust).sum::<f64>() / bore.len() as f64)
        });
        let (gradient, weight) = ((at_high - at_low) / (high - low), paste.density * paste.gravity);
        let beyond_a_pipe = match nozzle.bore {
            Bore::Square => nozzle.land * (gradient + weight - self.problem.duct().pressure_gradient(mean_speed)),
            _ => 0.0,
        };
        at_low - gradient * low + nozzle.friction.at(mean_speed).0 + beyond_a_pipe - weight * nozzle.length
    }

    /// How far fresh paste stands above the tip's face, outside the nozzle: ahead of it, and anywhere.
    pub fn climb(&self, state: &State) -> [f64; 2] {
        let (nozzle, mut climb) = (&self.problem.nozzle, [0.0_f64; 2]);
        for place in self.grid.places(0).filter(|place| place[2] >= self.gap_layers) {
            let (fresh, offset) = (f64::from(state.fresh(self.grid.index(place))), self.offset(place));
            if fresh > 0.5 && nozzle.size_through(offset.x, offset.y) > nozzle.tip_size.max(1.2 * nozzle.size) {
                let height = ((place[2] - self.gap_layers) as f64 + fresh.min(1.0)) * self.grid.spacing[2];
                climb =
                    [if -offset.x > offset.y.abs() { climb[0].max(height) } else { climb[0] }, climb[1].max(height)];
            }
        }
        climb
    }

    /// Whether paste is about to touch the box's front, and its sides.
    pub fn is_crowded(&self, state: &State) -> [bool; 2] {
        let (grid, last) = (&self.grid, self.grid.counts[1] as isize - 1);
        let is_at_a_side = |j: isize| !self.problem.nozzle.is_planar() && (j == last || j == 0 && !self.is_halved());
        [
            grid.places(0).any(|place| place[0] == 1 && state.fresh(grid.index(place)) > 0.1),
            grid.places(0).any(|place| is_at_a_side(place[1]) && state.fill[grid.index(place)] > 0.1),
        ]
    }
}
