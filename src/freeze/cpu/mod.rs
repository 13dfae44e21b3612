//! The CPU back end: shares each sweep among rayon's threads, with the widest vectors that the CPU has.

mod sweep;
mod vector;

use self::sweep::{Findings, Inputs, Outputs};
pub use self::vector::Vectorised;
use super::backend::{Backend, Constants, State, Status, Sweep};
use super::stencil::{Lanes, Stencil, ZEROS};
use super::{Problem, Real, SolveError};

/// Fewer packs than this take less time than handing them to another thread.
const LEAST_PACKS_PER_TASK: usize = 128;

pub struct CpuBackend<F> {
    stencil: Stencil<F>,
    constants: Constants<F>,
    state: State<F>,
    next_potential: Vec<Lanes<F>>,
    findings: Findings<F>,
    vectors: pulp::Arch,
    is_plain: bool,
}

impl<F: Real> CpuBackend<F> {
    pub fn new(stencil: Stencil<F>, state: State<F>, problem: &Problem) -> Self {
        CpuBackend {
            is_plain: stencil.packs.iter().all(|pack| pack.laws == stencil.packs[0].laws && pack.cover == ZEROS),
            stencil,
            constants: Constants::new(problem),
            next_potential: state.potentials.clone(),
            state,
            findings: Findings::new(),
            vectors: pulp::Arch::new(),
        }
    }

    fn sweep(&mut self, sweep: &Sweep) {
        let inputs = Inputs {
            stencil: &self.stencil,
            constants: &self.constants,
            sweep,
            potential: self.state.potentials.as_flattened(),
            is_plain: self.is_plain,
        };
        let outputs = Outputs {
            first_pack: 0,
            heat: &mut self.state.heat[..sweep.packs],
            tallies: &mut self.state.tallies[..sweep.packs],
            potential: &mut self.next_potential[..sweep.packs],
        };
        let tasks = rayon::current_num_threads().min(sweep.packs / LEAST_PACKS_PER_TASK);
        self.findings = self.findings.merge(share(self.vectors, &inputs, outputs, tasks));
        std::mem::swap(&mut self.state.potentials, &mut self.next_potential);
    }
}

/// Even shares in a fixed order keep each thread on the same cells, and so in its own cache.
fn share<F: Real>(vectors: pulp::Arch, inputs: &Inputs<F>, outputs: Outputs<F>, tasks: usize) -> Findings<F> {
    if tasks <= 1 {
        return if inputs.is_plain {
            vectors.dispatch(Task::<F, true>(inputs, outputs))
        } else {
            vectors.dispatch(Task::<F, false>(inputs, outputs))
        };
    }
    let (half, packs) = (tasks / 2, outputs.heat.len());
    let (low, high) = outputs.split_at(packs * half / tasks);
    // This thread takes the newest paste, which costs the most, while the other is still waking.
    let (a, b) = rayon::join(|| share(vectors, inputs, high, tasks - half), || share(vectors, inputs, low, half));
    a.merge(b)
}

struct Task<'a, F, const PLAIN: bool>(&'a Inputs<'a, F>, Outputs<'a, F>);

impl<F: Real, const PLAIN: bool> pulp::WithSimd for Task<'_, F, PLAIN> {
    type Output = Findings<F>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> Findings<F> {
        sweep::run::<F, S, PLAIN>(simd, self.0, self.1)
    }
}

impl<F: Real> Backend for CpuBackend<F> {
    type Real = F;

    fn advance(&mut self, sweeps: &[Sweep]) -> Result<Status, SolveError> {
        self.findings.any_unfrozen = false;
        // Entering the pool once for the batch spares each sweep a wake-up.
        rayon::scope(|_| sweeps.iter().for_each(|sweep| self.sweep(sweep)));
        let Findings { lowest, highest, any_unfrozen, all_finite } = self.findings;
        Ok(Status { range: [lowest.widen(), highest.widen()], any_unfrozen, all_finite })
    }

    fn state(&mut self) -> Result<&State<F>, SolveError> {
        Ok(&self.state)
    }

    fn restore(&mut self, state: &State<F>) {
        self.state.clone_from(state);
        self.next_potential.clone_from(&state.potentials);
    }

    fn sample(&mut self, places: &[usize]) -> Result<Vec<f64>, SolveError> {
        Ok(places.iter().map(|&place| self.state.enthalpy(place)).collect())
    }
}
