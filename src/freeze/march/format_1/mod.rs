//! Going on from a checkpoint of format 1: its state and its frames are carried over to today's mesh.

mod layout;

use std::ops::Range;

use serde::Deserialize;

pub use self::layout::Layout;
use super::state::{OpenPiece, Status};
use super::{FieldCells, Frame, Marcher, Record};
use crate::freeze::ProbeSample;
use crate::freeze::kernel::Backend;
use crate::freeze::mesh::{Grain, Mesh};
use crate::freeze::problem::has_come;

/// As a share of its freezing time. Behind a slow nozzle, a bead's first paste does not wait for the rest of a long
/// section.
const MOST_ADDED_AT_A_START: f64 = 0.1;

/// As it was stored, field by field.
#[derive(Deserialize)]
pub struct Stored {
    time: f64,
    steps: u64,
    _laid_and_asleep: [usize; 2],
    _quiet_time: f64,
    /// Above the solidus of the problem's own paste.
    temperature_range: [f64; 2],
    _is_unfrozen_and_finite: [bool; 2],
    frame_ticks: u64,
    probe_ticks: u64,
    probe_samples: Vec<ProbeSample>,
    _work: f64,
    cells: Cells,
}

/// Each has three sums in two parts: its enthalpy, its loss, and its instant of freezing, which is negative until then.
/// Then come its temperature when it was covered, its bonding time and its potential.
#[derive(Deserialize)]
enum Cells {
    Single(Vec<[f32; 9]>),
    Double(Vec<[f64; 9]>),
}

impl Stored {
    pub fn cell_count(&self) -> usize {
        match &self.cells {
            Cells::Single(cells) => cells.len(),
            Cells::Double(cells) => cells.len(),
        }
    }

    fn cell(&self, number: usize) -> [f64; 9] {
        match &self.cells {
            Cells::Single(cells) => cells[number].map(f64::from),
            Cells::Double(cells) => cells[number],
        }
    }
}

/// Where today's cells lie among the old ones.
struct Overlay<'a> {
    layout: &'a Layout,
    mesh: &'a Mesh,
    /// By piece, measured as `Layout::sections` are.
    extents: Vec<[f64; 2]>,
}

/// An old cell, its section, and the share of the new cell that it holds.
type Part = (usize, usize, f64);

/// The old rows or lanes that a range of the new ones overlaps, each with its share.
fn shares(range: Range<usize>, new: usize, old: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let (low, high) = (range.start * old, range.end * old);
    let share = move |at: usize| (at, (high.min((at + 1) * new) - low.max(at * new)) as f64 / (high - low) as f64);
    (low / new..high.div_ceil(new)).map(share)
}

impl<'a> Overlay<'a> {
    fn new(layout: &'a Layout, mesh: &'a Mesh) -> Self {
        let stretches = mesh.pieces.chunk_by(|_, next| mesh.follows_on(next.first_section)).enumerate();
        let extents = stretches.flat_map(|(stretch, pieces)| {
            (0..pieces.len())
                .map(move |piece| [piece, piece + 1].map(|end| stretch as f64 + end as f64 / pieces.len() as f64))
        });
        Overlay { layout, mesh, extents: extents.collect() }
    }

    /// Of one cell, or with `None` of whole pieces.
    fn parts(&self, pieces: Range<usize>, cell: Option<(usize, usize)>) -> Vec<Part> {
        let (counts, Layout { across, up, sections }) = (self.mesh.pieces[pieces.start].counts, self.layout);
        let [mut from, mut to] = [self.extents[pieces.start][0], self.extents[pieces.end - 1][1]];
        let (mut lanes, mut rows) = (0..counts.across, 0..counts.up);
        if let Some((column, row)) = cell {
            let (section, lane, length) =
                (column / counts.across, column % counts.across, (to - from) / counts.along as f64);
            (from, to) = (from + section as f64 * length, from + (section + 1) as f64 * length);
            (lanes, rows) = (lane..lane + 1, row..row + 1);
        }
        let slack = 1e-4 * (to - from);
        let first = sections.partition_point(|(extent, _)| extent[1] <= from + slack);
        let mut parts = Vec::new();
        for (section, (extent, _)) in
            sections.iter().enumerate().skip(first).take_while(|(_, own)| own.0[0] < to - slack)
        {
            let along = (extent[1].min(to) - extent[0].max(from)) / (to - from);
            for (row, share) in shares(rows.clone(), counts.up, *up) {
                let part = |(lane, across_share)| {
                    ((section * up + row) * across + lane, section, along * share * across_share)
                };
                parts.extend(shares(lanes.clone(), counts.across, *across).map(part));
            }
        }
        parts
    }

    /// For each of a piece's cells, in the order of the field files.
    fn cells(&self, piece: usize) -> impl Iterator<Item = ((usize, usize), Vec<Part>)> {
        let counts = self.mesh.pieces[piece].counts;
        let cells = (0..counts.along).flat_map(move |section| counts.cells_of(section));
        cells.map(move |cell| (cell, self.parts(piece..piece + 1, Some(cell))))
    }
}

fn mean(parts: &[Part], value: impl Fn(usize) -> f64) -> f64 {
    parts.iter().map(|&(cell, _, share)| share * value(cell)).sum::<f64>()
        / parts.iter().map(|part| part.2).sum::<f64>()
}

impl Layout {
    /// A frame of the old cells, on today's.
    pub fn carry_over(&self, old: &Frame, shown: &FieldCells) -> Frame {
        let (mesh, overlay) = (shown.mesh, Overlay::new(self, shown.mesh));
        let parts: Box<dyn Iterator<Item = Vec<Part>>> = match shown.runs() {
            Some(runs) => Box::new(runs.iter().map(|run| overlay.parts(run.clone(), None))),
            None => Box::new((0..mesh.pieces.len()).flat_map(|piece| overlay.cells(piece).map(|(_, parts)| parts))),
        };
        let laid =
            shown.sections().into_iter().take_while(|&section| has_come(mesh.sections[section].laid_at, old.time));
        let mut frame = Frame { time: old.time, ..Frame::default() };
        for (_, mut parts) in laid.zip(parts) {
            // Paste that the old mesh had not quite laid is shown as its last.
            parts.iter_mut().for_each(|part| part.0 = part.0.min(old.temperature.len() - 1));
            let times = parts.iter().map(|part| old.freezing_time[part.0]);
            frame.temperature.push(mean(&parts, |cell| old.temperature[cell]));
            frame.liquid_fraction.push(mean(&parts, |cell| old.liquid_fraction[cell].into()) as f32);
            frame
                .freezing_time
                .push(times.fold(0.0, |longest, time| if time.is_nan() || time > longest { time } else { longest }));
            frame.covered_unfrozen.push(parts.iter().any(|part| old.covered_unfrozen[part.0]));
            frame.bonding.extend(old.bonding.get(parts[parts.len() / 2].0));
        }
        frame
    }
}

impl<B: Backend> Marcher<'_, B> {
    /// Each cell takes the mean enthalpy and the longest freezing time of the old ones that it overlaps.
    pub(super) fn carry_over(&mut self, stored: Stored, layout: &Layout) -> Record {
        let (mesh, overlay, zero) = (self.mesh, Overlay::new(layout, self.mesh), self.mesh.problem.material.solidus);
        let state = &mut self.state;
        (state.time, state.steps) = (stored.time, stored.steps);
        state.laid = self.laid_at.iter().take_while(|&&time| has_come(time, stored.time)).count();
        let [low, high] = stored.temperature_range.map(|above| zero + above);
        state.temperature_range = [state.temperature_range[0].min(low), state.temperature_range[1].max(high)];
        let freezing_time = |&(cell, section, _): &Part| match stored.cell(cell) {
            [_, _, _, _, settled, recent, ..] if settled + recent >= 0.0 => {
                settled + recent - layout.sections[section].1
            }
            _ => f64::INFINITY,
        };
        for (piece, own) in mesh.pieces.iter().enumerate().take_while(|(_, piece)| piece.first_section < state.laid) {
            let mut open = OpenPiece::uniform(mesh, piece, mesh.paste_of(piece).enthalpy(), f64::INFINITY);
            open.regrain(mesh, piece, Grain::Cells, 0.0);
            state.frozen_at[own.first_section..own.sections().end.min(state.laid)].fill(0.0);
            for (number, ((column, row), parts)) in overlay.cells(piece).enumerate() {
                let (section, node) =
                    (own.first_section + column / own.counts.across, own.counts.node(Grain::Cells, column, row));
                if section >= state.laid {
                    break;
                }
                open.enthalpies[node] = mean(&parts, |cell| stored.cell(cell)[..2].iter().sum());
                // A bead's first paste is older than the middle of its old section, and froze with it.
                let is_first = own.starts_a_bead && section < own.first_section + 2;
                let old_laid_at = parts.iter().filter(|_| is_first).map(|part| layout.sections[part.1].1);
                let (laid_at, time) = (self.laid_at[section], parts.iter().map(freezing_time).fold(0.0, f64::max));
                let older_by = old_laid_at.fold(laid_at, f64::max) - laid_at;
                let frozen_at = laid_at + time + older_by.min(MOST_ADDED_AT_A_START * time);
                open.frozen_at[node] = if open.enthalpies[node] > 0.0 { frozen_at } else { frozen_at.min(stored.time) };
                state.frozen_at[section] = state.frozen_at[section].max(open.frozen_at[node]);
                if let Some(times) = state.freezing_times.get_mut(piece).filter(|_| open.frozen_at[node].is_finite()) {
                    times[number] = (open.frozen_at[node] - self.laid_at[section]) as f32;
                }
                let is_covered = mesh.sections[section].covered_by().is_some_and(|cover| cover < state.laid);
                let is_on_top = (column % own.counts.across, row) == (own.counts.across / 2, own.counts.up - 1);
                if let Some(bonding) = state.bonding.get_mut(section).filter(|_| is_covered && is_on_top) {
                    let [.., temperature, time, _] = stored.cell(parts[parts.len() - 1].0);
                    *bonding = [(zero + temperature) as f32, time as f32];
                }
            }
            state.open.insert(piece as u32, open);
            std::iter::successors(Some(piece), |&node| self.tree.parent(node))
                .for_each(|node| state.status[node] = Status::Open);
        }
        // The heat balance starts afresh, since the two meshes need not have laid quite the same paste.
        let laid: f64 = (0..mesh.pieces.len()).map(|piece| mesh.volume(piece) * mesh.paste_of(piece).enthalpy()).sum();
        self.state.lost = laid - self.heat_held();
        let Stored { frame_ticks, probe_ticks, probe_samples, .. } = stored;
        Record { frame_ticks, probe_ticks, probe_samples, ..Record::default() }
    }
}
