//! The fields at one instant, and the cells on which they are shown.

use std::ops::Range;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::Marcher;
use crate::freeze::kernel::Backend;
use crate::freeze::mesh::Mesh;
use crate::freeze::problem::{Detail, has_come};

/// By default a mesh with more cells than this is shown in runs.
const MOST_CELLS_SHOWN: usize = 120_000;
/// A run is at most this many pieces, and bends by less than this angle.
const PIECES_PER_RUN: usize = 4;
const STRAIGHT: f64 = 0.3;

/// The cells of the field files, in the order of laying: the paste at any time is a prefix.
pub struct FieldCells<'a> {
    pub mesh: &'a Mesh,
    /// Of pieces. `None` if every cell is shown.
    runs: Option<Vec<Range<usize>>>,
}

/// The paste laid so far, in the order of `FieldCells`. Checkpoints store it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Frame {
    pub time: f64,
    pub temperature: Vec<f64>,
    pub liquid_fraction: Vec<f32>,
    /// From deposition to first being solid. NaN until then.
    pub freezing_time: Vec<f32>,
    pub covered_unfrozen: Vec<bool>,
    /// Of the top of the cell's section: its temperature when it was covered, and its bonding time.
    /// NaN until then. Empty if no paste's bonding is followed.
    pub bonding: Vec<[f32; 2]>,
}

impl<'a> FieldCells<'a> {
    pub fn new(mesh: &'a Mesh, detail: Detail) -> Self {
        if detail == Detail::Cells || (detail == Detail::Automatic && mesh.cell_count() <= MOST_CELLS_SHOWN) {
            return FieldCells { mesh, runs: None };
        }
        let mut runs = Vec::<Range<usize>>::new();
        for piece in 0..mesh.pieces.len() {
            match runs
                .last_mut()
                .filter(|run| run.len() < PIECES_PER_RUN && mesh.goes_on_from((*run).clone(), STRAIGHT))
            {
                Some(run) => run.end += 1,
                None => runs.push(piece..piece + 1),
            }
        }
        FieldCells { mesh, runs: Some(runs) }
    }

    /// About how many there would be.
    pub fn count(detail: Detail, cells: f64, pieces: f64) -> f64 {
        if detail == Detail::Cells || (detail == Detail::Automatic && cells <= MOST_CELLS_SHOWN as f64) {
            cells
        } else {
            0.5 * pieces
        }
    }

    pub(super) fn runs(&self) -> Option<&[Range<usize>]> {
        self.runs.as_deref()
    }

    pub fn shows_every_cell(&self) -> bool {
        self.runs.is_none()
    }

    pub fn corners(&self) -> Box<dyn Iterator<Item = [DVec3; 8]> + '_> {
        match &self.runs {
            Some(runs) => Box::new(runs.iter().map(|run| self.mesh.corners(run.clone()))),
            None => Box::new((0..self.mesh.pieces.len()).flat_map(|piece| self.mesh.cell_corners(piece))),
        }
    }

    /// For each, the section that it is in, or the one at its middle.
    pub fn sections(&self) -> Vec<usize> {
        let pieces = &self.mesh.pieces;
        match &self.runs {
            Some(runs) => runs.iter().map(|run| middle(&self.sections_of(run))).collect(),
            None => pieces
                .iter()
                .flat_map(|piece| {
                    piece
                        .sections()
                        .flat_map(|section| std::iter::repeat_n(section, piece.counts.across * piece.counts.up))
                })
                .collect(),
        }
    }

    fn sections_of(&self, run: &Range<usize>) -> Range<usize> {
        self.mesh.pieces[run.start].first_section..self.mesh.pieces[run.end - 1].sections().end
    }
}

fn middle(range: &Range<usize>) -> usize {
    (range.start + range.end - 1) / 2
}

impl<B: Backend> Marcher<'_, B> {
    pub fn frame(&self, cells: &FieldCells) -> Frame {
        let (mesh, state) = (self.mesh, &self.state);
        let laid =
            state.laid + self.laid_at[state.laid..].iter().take_while(|&&time| has_come(time, state.time)).count();
        let is_early = |section: usize| {
            mesh.sections[section]
                .covered_by()
                .is_some_and(|cover| cover < laid && state.frozen_at[section] > self.laid_at[cover])
        };
        let laws: Vec<_> = mesh.pastes.iter().map(|paste| paste.material.law()).collect();
        let mut frame = Frame { time: state.time, ..Frame::default() };
        let mut push = |section: usize, enthalpy: f64, freezing_time: f32, is_early: bool| {
            let number = usize::from(mesh.piece_of(section).paste);
            let (paste, law) = (&mesh.pastes[number], &laws[number]);
            frame.temperature.push(paste.material.solidus + law.above_solidus(enthalpy));
            frame.liquid_fraction.push(law.liquid_fraction(enthalpy) as f32);
            frame.freezing_time.push(freezing_time);
            frame.covered_unfrozen.push(is_early);
            let is_known = |bonding: &[f32; 2]| bonding[0].is_finite() && paste.bonding_temperature.is_some();
            frame
                .bonding
                .extend(state.bonding.get(section).map(|own| if is_known(own) { *own } else { [f32::NAN; 2] }));
        };
        for run in cells.runs.iter().flatten().take_while(|run| middle(&cells.sections_of(run)) < laid) {
            let sections = cells.sections_of(run);
            let enthalpy =
                run.clone().map(|piece| state.mean_enthalpy(mesh, &self.tree, piece)).sum::<f64>() / run.len() as f64;
            let longest =
                sections.clone().map(|section| state.frozen_at[section] - self.laid_at[section]).fold(0.0, f64::max);
            push(
                middle(&sections),
                enthalpy,
                if longest.is_finite() { longest as f32 } else { f32::NAN },
                sections.clone().any(is_early),
            );
        }
        for section in (0..laid).filter(|_| cells.shows_every_cell()) {
            let (piece, own) = (mesh.sections[section].piece as usize, mesh.piece_of(section));
            let number = section - own.first_section;
            let times = &state.freezing_times[piece][number * own.counts.across * own.counts.up..];
            for ((column, row), &time) in own.counts.cells_of(number).zip(times) {
                push(section, state.enthalpy_at(mesh, &self.tree, [piece, column, row]), time, is_early(section));
            }
        }
        frame
    }
}
