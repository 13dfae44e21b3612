//! Where a sparse matrix has its entries.

use std::ops::Range;

use rayon::prelude::*;

/// Compressed rows, each sorted by column.
#[derive(Default)]
pub struct Pattern {
    pub starts: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Pattern {
    /// `candidates` gives a row's columns in any order, with repeats. Those from `width` on are left out.
    pub fn new<I: Iterator<Item = u32>>(
        height: usize,
        width: usize,
        candidates: impl Fn(usize) -> I + Sync,
    ) -> Pattern {
        let row = |seen_in: &mut Vec<u32>, row: usize| {
            let mut is_new = |column: u32| std::mem::replace(&mut seen_in[column as usize], row as u32) != row as u32;
            let mut columns: Vec<_> =
                candidates(row).filter(|&column| (column as usize) < width && is_new(column)).collect();
            columns.sort_unstable();
            columns
        };
        Pattern::from_rows((0..height).into_par_iter().map_init(|| vec![u32::MAX; width], row).collect())
    }

    fn from_rows(rows: Vec<Vec<u32>>) -> Pattern {
        let mut starts = vec![0];
        rows.iter().for_each(|row| starts.push(starts[starts.len() - 1] + row.len() as u32));
        Pattern { starts, columns: rows.concat() }
    }

    pub fn height(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn entries(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.entries(row)]
    }

    pub fn find(&self, row: usize, column: u32) -> Option<usize> {
        Some(self.starts[row] as usize + self.row(row).binary_search(&column).ok()?)
    }
}

/// A matrix that carries vectors between levels.
#[derive(Default)]
pub struct Transfer {
    pub pattern: Pattern,
    pub values: Vec<f64>,
}

impl Transfer {
    pub fn new(rows: &[Vec<(u32, f64)>]) -> Transfer {
        Transfer {
            pattern: Pattern::from_rows(rows.iter().map(|row| row.iter().map(|entry| entry.0).collect()).collect()),
            values: rows.iter().flatten().map(|entry| entry.1).collect(),
        }
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.pattern.entries(row).map(|entry| (self.pattern.columns[entry] as usize, self.values[entry]))
    }

    pub fn transposed(&self, width: usize) -> Transfer {
        let mut rows = vec![Vec::new(); width];
        for row in 0..self.pattern.height() {
            self.row(row).for_each(|(column, value)| rows[column].push((row as u32, value)));
        }
        Transfer::new(&rows)
    }
}
