//! Factorising and solving a block that is tridiagonal in stations. `shaders/flow/blocks.wgsl` is the twin.
//!
//! The factors are the inverses of each station's Schur complement. They are most of a die's memory and only
//! precondition, so they are worked out in f64 and kept in f32.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use crate::flow::linear::{Level, Span};

#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    pub level: &'a Level,
    pub values: &'a [f64],
}

/// A station, seen from a row.
#[derive(Clone, Copy)]
enum Part {
    Before,
    Own,
    After,
}

impl Matrix<'_> {
    /// A row's entries in the columns of a span, by their place in it.
    #[inline(always)]
    fn entries(&self, row: usize, part: Part, span: &Span) -> impl Iterator<Item = (usize, f64)> {
        let (Range { start, end }, [own, after]) =
            (self.level.pattern.entries(row), self.level.splits[row].map(|at| at as usize));
        let range = [start..own, own..after, after..end][part as usize].clone();
        let entries = self.level.pattern.columns[range.clone()].iter().zip(&self.values[range]);
        entries.filter(|(_, value)| **value != 0.0).filter_map(|(&column, &value)| Some((span.local(column)?, value)))
    }
}

#[inline(always)]
fn add_multiple(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// Gauss-Jordan elimination without pivoting, a few pivots for each pass over the rows.
#[inline(always)]
fn invert(square: &mut [f64], size: usize) {
    const GROUP: usize = 4;
    let mut pivot_rows = vec![0.0; GROUP * size];
    for first in (0..size).step_by(GROUP) {
        let pivots = first..(first + GROUP).min(size);
        for pivot in pivots.clone() {
            let (row, inverse) =
                (&mut pivot_rows[..size], 1.0 / std::mem::replace(&mut square[pivot * size + pivot], 1.0));
            row.iter_mut().zip(&square[pivot * size..]).for_each(|(scaled, value)| *scaled = value * inverse);
            for other in pivots.clone() {
                let factor = std::mem::take(&mut square[other * size + pivot]);
                add_multiple(&mut square[other * size..][..size], -factor, row);
            }
            square[pivot * size..][..size].copy_from_slice(row);
        }
        pivot_rows[..pivots.len() * size].copy_from_slice(&square[pivots.start * size..pivots.end * size]);
        let [a, b, c, d] = [0, 1, 2, 3].map(|at| &pivot_rows[at * size..][..size]);
        for (number, row) in square.chunks_exact_mut(size).enumerate() {
            if !pivots.contains(&number) {
                let mut factors = [0.0; GROUP];
                factors
                    .iter_mut()
                    .zip(&mut row[pivots.clone()])
                    .for_each(|(factor, value)| *factor = std::mem::take(value));
                for at in 0..size {
                    row[at] -= (factors[0] * a[at] + factors[1] * b[at]) + (factors[2] * c[at] + factors[3] * d[at]);
                }
            }
        }
    }
}

/// Fills `factors`, which start at the block's first.
pub struct Factorise<'a> {
    pub matrix: Matrix<'a>,
    pub block: &'a [Span],
    pub factors: &'a mut [f32],
}

impl WithSimd for Factorise<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Factorise { matrix, block, factors } = self;
        let (mut row_sum, mut carried, mut update, mut square) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (station, span) in block.iter().enumerate() {
            let size = span.length;
            update.clear();
            update.resize(size * size, 0.0);
            if let Some(before) = block[..station].last() {
                // Both products are sums of whole rows, so the first is stored transposed.
                carried.resize(before.length * size, 0.0);
                for local in 0..size {
                    row_sum.clear();
                    row_sum.resize(before.length, 0.0);
                    for (column, value) in matrix.entries(span.row(local), Part::Before, before) {
                        add_multiple(&mut row_sum, value, &square[column * before.length..]);
                    }
                    carried[local..].iter_mut().step_by(size).zip(&row_sum).for_each(|(to, from)| *to = *from);
                }
                for (local, terms) in carried.chunks_exact(size).enumerate() {
                    for (column, value) in matrix.entries(before.row(local), Part::After, span) {
                        add_multiple(&mut update[column * size..][..size], -value, terms);
                    }
                }
            }
            square.resize(size * size, 0.0);
            for (local, row) in square.chunks_exact_mut(size).enumerate() {
                row.iter_mut().zip(update[local..].iter().step_by(size)).for_each(|(to, from)| *to = *from);
                matrix.entries(span.row(local), Part::Own, span).for_each(|(column, value)| row[column] += value);
            }
            invert(&mut square, size);
            factors[span.factor - block[0].factor..].iter_mut().zip(&square).for_each(|(to, from)| *to = *from as f32);
        }
    }
}

/// Gives the solution by station. `factors` are the whole level's.
pub struct Solve<'a> {
    pub matrix: Matrix<'a>,
    pub block: &'a [Span],
    pub factors: &'a [f32],
    pub load: &'a [f64],
}

impl WithSimd for Solve<'_> {
    type Output = Vec<Vec<f64>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Vec<Vec<f64>> {
        let Solve { matrix, block, factors, load } = self;
        let mut loads: Vec<Vec<_>> =
            block.iter().map(|span| (0..span.length).map(|local| load[span.row(local)]).collect()).collect();
        let mut solution = loads.clone();
        let down = (0..block.len()).map(|station| (station, station.wrapping_sub(1), Part::Before));
        let up = (1..block.len()).rev().map(|after| (after - 1, after, Part::After));
        for (station, neighbour, part) in down.chain(up) {
            let (span, load) = (&block[station], &mut loads[station]);
            if let Some(other) = block.get(neighbour) {
                for (local, load) in load.iter_mut().enumerate() {
                    matrix
                        .entries(span.row(local), part, other)
                        .for_each(|(column, value)| *load -= value * solution[neighbour][column]);
                }
            }
            for (answer, row) in solution[station].iter_mut().zip(factors[span.factor..].chunks_exact(span.length)) {
                *answer = dot(row, load);
            }
        }
        solution
    }
}

#[inline(always)]
fn dot(a: &[f32], b: &[f64]) -> f64 {
    const SUMS: usize = 8;
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<SUMS>(), b.as_chunks::<SUMS>());
    let mut sums = [0.0; SUMS];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..SUMS {
            sums[lane] += f64::from(a[lane]) * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(&a, b)| f64::from(a) * b).sum::<f64>()
}
