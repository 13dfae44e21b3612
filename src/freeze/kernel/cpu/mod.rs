//! The CPU back end, with the widest vectors that the CPU has. A usual program fits in one core's cache and stays on
//! one thread. Only large ticks are shared among rayon's threads.

mod shuffle;
mod tick;
mod vector;

use std::marker::PhantomData;

use self::shuffle::Shuffle;
use self::tick::{Inputs, Slots};
pub use self::vector::Vectorised;
use super::{Aligned, Backend, Cells, Program, Reach, Real, Tile, level_ending};
use crate::gpu::GpuError;

/// Fewer tiles than this take less time than handing them to another thread.
const LEAST_TILES_PER_TASK: usize = 600;

pub struct CpuBackend<F> {
    vectors: pulp::Arch,
    number: PhantomData<F>,
}

impl<F: Real> CpuBackend<F> {
    pub fn new() -> Self {
        CpuBackend { vectors: pulp::Arch::new(), number: PhantomData }
    }

    /// One for each set of vector instructions that this CPU has.
    #[cfg(test)]
    pub fn every_kind() -> Vec<Self> {
        let mut kinds = vec![pulp::Arch::Scalar, pulp::Arch::new()];
        #[cfg(target_arch = "x86_64")]
        kinds.extend(pulp::x86::V3::try_new().map(pulp::Arch::V3));
        kinds.into_iter().map(|vectors| CpuBackend { vectors, number: PhantomData }).collect()
    }
}

struct Task<'a, F> {
    inputs: &'a Inputs<'a, F>,
    first: usize,
    tiles: &'a [Tile],
    cells: &'a mut [Cells<F>],
    next: &'a mut [Aligned<F>],
}

impl<F: Real> Task<'_, F> {
    /// Even shares in a fixed order keep each thread on the same cells, and so in its own cache.
    fn share(self, vectors: pulp::Arch, tasks: usize) {
        if tasks <= 1 {
            return match vectors {
                #[cfg(target_arch = "x86_64")]
                pulp::Arch::V4(simd) => self.run(simd),
                #[cfg(target_arch = "x86_64")]
                pulp::Arch::V3(simd) => self.run(simd),
                #[cfg(target_arch = "aarch64")]
                pulp::Arch::Neon(simd) => self.run(simd),
                _ => self.run(pulp::Scalar::new()),
            };
        }
        let Task { inputs, first, tiles, cells, next } = self;
        let middle = tiles.len() * (tasks / 2) / tasks;
        let (tiles, cells, next) = (tiles.split_at(middle), cells.split_at_mut(middle), next.split_at_mut(middle));
        let low = Task { inputs, first, tiles: tiles.0, cells: cells.0, next: next.0 };
        let high = Task { inputs, first: first + middle, tiles: tiles.1, cells: cells.1, next: next.1 };
        rayon::join(|| low.share(vectors, tasks / 2), || high.share(vectors, tasks - tasks / 2));
    }

    fn run<S: Shuffle>(self, simd: S) {
        simd.vectorize(
            #[inline(always)]
            || tick::run(simd, self.inputs, self.first, self.tiles, self.cells, self.next),
        );
    }
}

impl<F: Real> Backend for CpuBackend<F> {
    type Real = F;

    fn reach(&self) -> Reach {
        match self.vectors {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) => simd.reach::<F>(),
            _ => Reach::Tiles,
        }
    }

    fn run(&mut self, program: &mut Program<F>) -> Result<(), GpuError> {
        let Program { ticks, tiles, due, slots, conductances, cells, potentials, laws, .. } = program;
        let (mut changes, mut readings) = (program.changes.iter().peekable(), program.readings.iter_mut().peekable());
        let (mut next, threads) = (potentials.clone(), rayon::current_num_threads());
        let slots = Slots::new(slots);
        for tick in 0..=*ticks {
            while let Some(change) = changes.next_if(|change| change.tick == tick) {
                let numbers: &mut [F] = match change.is_link {
                    true => bytemuck::cast_slice_mut(conductances),
                    false => bytemuck::cast_slice_mut(cells),
                };
                numbers[change.index] = numbers[change.index] + change.amount;
            }
            while let Some(reading) = readings.next_if(|reading| reading.tick == tick) {
                reading.value = bytemuck::cast_slice(cells)[reading.index];
            }
            let count = due[level_ending(tick)];
            if tick == *ticks || count == 0 {
                continue;
            }
            let inputs =
                Inputs { tick, slots, conductances, potentials, laws, follows_bonding: program.follows_bonding };
            let (tiles, cells) = (&tiles[..count], &mut cells[..count]);
            let task = Task { inputs: &inputs, first: 0, tiles, cells, next: &mut next[..count] };
            task.share(self.vectors, threads.min(count / LEAST_TILES_PER_TASK));
            // Tiles that the next tick leaves alone must be the same in both sets.
            let resting = due[level_ending(tick + 1)].min(count)..count;
            potentials[resting.clone()].copy_from_slice(&next[resting]);
            std::mem::swap(potentials, &mut next);
        }
        Ok(())
    }
}
