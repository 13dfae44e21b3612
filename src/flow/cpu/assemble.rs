//! Filling the matrices. `shaders/flow/assemble.wgsl` is the twin.

use rayon::prelude::*;

use super::{Dual, balance};
use crate::flow::cell::{Cell, Physics, SLOTS};
use crate::flow::linear::{Level, Pattern};

/// How many of the Jacobian's columns one pass through a cell's balance gives.
const COLUMNS: usize = 8;

/// Cuts `values` into pieces that start at rising places.
pub fn pieces<T>(mut values: &mut [T], starts: impl DoubleEndedIterator<Item = usize>) -> Vec<&mut [T]> {
    let mut pieces = Vec::new();
    for start in starts.rev() {
        let (before, piece) = values.split_at_mut(start);
        pieces.push(piece);
        values = before;
    }
    pieces.reverse();
    pieces
}

pub fn add_cells(level: &Level, cells: &[Cell], physics: &Physics, values: &mut [f64]) {
    let layers = level.stations.len() - 2;
    let start_of = |layer: usize| level.pattern.starts[level.stations[layer] as usize] as usize;
    let in_layer = cells.len() / layers;
    // Every second layer has its two stations' rows to itself.
    for parity in 0..2 {
        let chosen: Vec<_> = (parity..layers).step_by(2).collect();
        pieces(values, chosen.iter().map(|&layer| start_of(layer))).into_par_iter().zip(chosen).for_each(
            |(values, layer)| {
                for cell in &cells[layer * in_layer..][..in_layer] {
                    add_cell(&level.pattern, cell, physics, |entry, value| values[entry - start_of(layer)] += value);
                }
            },
        );
    }
}

fn add_cell(pattern: &Pattern, cell: &Cell, physics: &Physics, mut add: impl FnMut(usize, f64)) {
    let is_unknown = |slot: u32| (slot as usize) < pattern.height();
    let mut unknowns: Vec<_> = cell.slots.into_iter().filter(|&slot| is_unknown(slot)).collect();
    unknowns.sort_unstable();
    unknowns.dedup();
    let mut next_entries = cell.slots.map(|slot| if is_unknown(slot) { pattern.entries(slot as usize) } else { 0..0 });
    for columns in unknowns.chunks(COLUMNS) {
        let mut nudges = [Dual::<COLUMNS>::ZERO; SLOTS];
        for (nudge, slot) in nudges.iter_mut().zip(cell.slots) {
            columns.iter().zip(&mut nudge.slopes).for_each(|(&column, slope)| *slope = f64::from(column == slot));
        }
        for (share, entries) in balance(cell, physics, &nudges).0.iter().zip(&mut next_entries) {
            for (&column, slope) in columns.iter().zip(share.slopes).filter(|(_, slope)| *slope != 0.0) {
                if let Some(entry) = entries.find(|&entry| pattern.columns[entry] == column) {
                    add(entry, slope);
                }
            }
        }
    }
}

pub fn coarsen(fine: &Level, fine_values: &[f64], coarse: &Pattern, values: &mut [f64]) {
    let rows = pieces(values, coarse.starts[..coarse.height()].iter().map(|&start| start as usize));
    let fill = |sums: &mut Vec<f64>, (row, values): (usize, &mut [f64])| {
        for (fine_row, share) in fine.restriction.row(row) {
            for (&column, value) in fine.pattern.row(fine_row).iter().zip(&fine_values[fine.pattern.entries(fine_row)])
            {
                fine.prolongation.row(column as usize).for_each(|(to, weight)| sums[to] += share * value * weight);
            }
        }
        values
            .iter_mut()
            .zip(coarse.row(row))
            .for_each(|(value, &column)| *value = std::mem::take(&mut sums[column as usize]));
    };
    rows.into_par_iter().enumerate().for_each_init(|| vec![0.0; coarse.height()], fill);
}
