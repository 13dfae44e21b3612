//! The CPU back end: shares each sweep among rayon's threads, with the widest vectors that the CPU has.

mod findings;
mod sweep;
mod vector;

use self::findings::Findings;
use self::sweep::{Inputs, Outputs};
pub use self::vector::Vectorised;
use super::backend::{Backend, Constants, Potentials, State, Status, Sweep};
use super::stencil::Stencil;
use super::{Real, SolveError};

/// Fewer packs than this take less time than handing them to another thread.
const LEAST_PACKS_PER_TASK: usize = 128;

pub struct CpuBackend<F> {
    stencil: Stencil<F>,
    constants: Constants<F>,
    state: State<F>,
    next_potential: Vec<Potentials<F>>,
    findings: Findings<F>,
    vectors: pulp::Arch,
}

impl<F: Real> CpuBackend<F> {
    pub fn new(stencil: Stencil<F>, state: State<F>, constants: Constants<F>) -> Self {
        CpuBackend {
            stencil,
            constants,
            next_potential: state.potentials.clone(),
            state,
            findings: Findings::new(),
            vectors: pulp::Arch::new(),
        }
    }

    fn sweep(&mut self, sweep: &Sweep) {
        let State { enthalpies, losses, tallies, potentials } = &mut self.state;
        let (dozing, awake) = (sweep.first_pack..sweep.awake.start, || sweep.awake.clone());
        self.next_potential[dozing.clone()].copy_from_slice(&potentials[dozing]);
        let inputs = Inputs {
            stencil: &self.stencil,
            constants: &self.constants,
            sweep,
            potentials: bytemuck::cast_slice(potentials),
        };
        let outputs = Outputs {
            first_pack: sweep.awake.start,
            enthalpies: &mut enthalpies[awake()],
            losses: &mut losses[awake()],
            tallies: &mut tallies[awake()],
            potentials: &mut self.next_potential[awake()],
        };
        let tasks = rayon::current_num_threads().min(sweep.awake.len() / LEAST_PACKS_PER_TASK);
        self.findings = self.findings.merge(share(self.vectors, &inputs, outputs, tasks));
        std::mem::swap(&mut self.state.potentials, &mut self.next_potential);
    }
}

/// Even shares in a fixed order keep each thread on the same cells, and so in its own cache.
fn share<F: Real>(vectors: pulp::Arch, inputs: &Inputs<F>, outputs: Outputs<F>, tasks: usize) -> Findings<F> {
    if tasks <= 1 {
        return vectors.dispatch(Task(inputs, outputs));
    }
    let (half, packs) = (tasks / 2, outputs.enthalpies.len());
    let (low, high) = outputs.split_at(packs * half / tasks);
    // This thread takes the newest paste, which costs the most, while the other is still waking.
    let (a, b) = rayon::join(|| share(vectors, inputs, high, tasks - half), || share(vectors, inputs, low, half));
    a.merge(b)
}

struct Task<'a, F>(&'a Inputs<'a, F>, Outputs<'a, F>);

impl<F: Real> pulp::WithSimd for Task<'_, F> {
    type Output = Findings<F>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> Findings<F> {
        sweep::run::<F, S>(simd, self.0, self.1)
    }
}

impl<F: Real> Backend for CpuBackend<F> {
    type Real = F;

    fn advance(&mut self, sweeps: &[Sweep]) -> Result<(Status, usize), SolveError> {
        self.findings = Findings::new();
        // Entering the pool once for the batch spares each sweep a wake-up.
        rayon::scope(|_| sweeps.iter().for_each(|sweep| self.sweep(sweep)));
        let Findings { lowest, highest, any_unfrozen, all_finite, first_restless } = self.findings;
        Ok((Status { range: [lowest.widen(), highest.widen()], any_unfrozen, all_finite }, first_restless))
    }

    fn state(&mut self) -> Result<&State<F>, SolveError> {
        Ok(&self.state)
    }

    fn restore(&mut self, state: &State<F>) {
        assert_eq!(state.potentials.len(), self.stencil.packs.len());
        self.state.clone_from(state);
        self.next_potential.clone_from(&state.potentials);
    }

    fn sample(&mut self, places: &[usize]) -> Result<Vec<f64>, SolveError> {
        Ok(places.iter().map(|&place| self.state.potential(place)).collect())
    }
}
