//! The GPU back end. The state stays on the device, and a batch of sweeps is one submit.

use bytemuck::{Pod, Zeroable};

use super::backend::{Backend, Constants, Heat, State, Status, Sweep, Tally};
use super::stencil::{LANES, Lanes, Stencil};
use super::{Problem, Real, SolveError};
use crate::gpu::{Access, Buffer, Gpu, Kernels};

const SHADER: &str = include_str!("../../shaders/freeze/sweep.wgsl");
const WORKGROUP_SIZE: usize = 128;
const STAGING_BYTES: usize = 16 << 20;

/// The size for each place of the largest buffer.
pub const LARGEST_BUFFER_BYTES_PER_PLACE: usize = size_of::<Tally<f32>>() / LANES;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Parameters {
    time: [f32; 2],
    air_temperature: f32,
    bed_temperature: f32,
    laid: u32,
    packs: u32,
    settle: u32,
    audit: u32,
    integers: u32,
    opaque_zero: u32,
    /// Where the potentials start that the sweep reads, and those that it writes.
    halves: [u32; 2],
    step: f32,
    padding: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Findings {
    lowest: i32,
    highest: i32,
    any_unfrozen: u32,
    any_not_finite: u32,
}

/// Turns a float's bits into an integer that sorts as the float does, and back.
fn reorder(bits: i32) -> i32 {
    if bits < 0 { bits ^ i32::MAX } else { bits }
}

pub struct GpuBackend<'a> {
    gpu: &'a Gpu,
    kernels: Kernels<'a, Parameters>,
    /// What every sweep shares.
    parameters: Parameters,
    potentials: Buffer,
    heat: Buffer,
    tallies: Buffer,
    findings: Buffer,
    staging: Buffer,
    host_findings: Findings,
    host_state: State<f32>,
}

impl<'a> GpuBackend<'a> {
    pub fn new(
        gpu: &'a Gpu,
        stencil: Stencil<f32>,
        host_state: State<f32>,
        problem: &Problem,
    ) -> Result<Self, SolveError> {
        let constants = Constants::<f32>::new(problem);
        let [lowest, highest] = [f32::MAX, f32::MIN].map(|limit| reorder(limit.to_bits().cast_signed()));
        let host_findings = Findings { lowest, highest, ..Findings::zeroed() };
        let table: Vec<Lanes<i32>> = [bytemuck::cast_slice(&stencil.reals), &stencil.integers[..]].concat();

        let packs = gpu.storage("packs", &stencil.packs);
        let slots = gpu.storage("slots", &stencil.slots);
        let table = gpu.storage("table", &table);
        let potentials = gpu.storage("potentials", &host_state.potentials.repeat(2));
        let heat = gpu.storage("heat", &host_state.heat);
        let tallies = gpu.storage("tallies", &host_state.tallies);
        let findings = gpu.storage("findings", &[host_findings]);
        let staging = gpu.staging(STAGING_BYTES);
        let inputs = [&packs, &slots, &table].map(|buffer| (buffer, Access::Read));
        let outputs = [&potentials, &heat, &tallies, &findings].map(|buffer| (buffer, Access::Write));
        let kernels = Kernels::new(gpu, SHADER, &["main"], &[&inputs[..], &outputs].concat())?;

        let parameters = Parameters {
            air_temperature: constants.air_temperature,
            bed_temperature: constants.bed_temperature,
            integers: stencil.reals.len() as u32,
            halves: [0, (stencil.packs.len() * LANES) as u32],
            ..Parameters::zeroed()
        };
        Ok(GpuBackend {
            gpu,
            kernels,
            parameters,
            potentials,
            heat,
            tallies,
            findings,
            staging,
            host_findings,
            host_state,
        })
    }
}

impl Backend for GpuBackend<'_> {
    type Real = f32;

    fn advance(&mut self, sweeps: &[Sweep]) -> Result<Status, SolveError> {
        self.gpu.write(&self.findings, 0, &[Findings { any_unfrozen: 0, ..self.host_findings }]);
        for sweep in sweeps {
            let parameters = Parameters {
                step: sweep.step as f32,
                time: f32::split(sweep.time),
                laid: sweep.laid,
                packs: sweep.packs as u32,
                settle: sweep.settle.into(),
                audit: sweep.audit.into(),
                ..self.parameters
            };
            self.kernels.queue(0, parameters, (sweep.packs * LANES).div_ceil(WORKGROUP_SIZE));
            self.parameters.halves.reverse();
        }
        self.kernels.submit();

        self.gpu.read(&self.findings, 0, &self.staging, std::slice::from_mut(&mut self.host_findings))?;
        let Findings { lowest, highest, any_unfrozen, any_not_finite } = self.host_findings;
        Ok(Status {
            range: [lowest, highest].map(|ordered| f32::from_bits(reorder(ordered).cast_unsigned()).into()),
            any_unfrozen: any_unfrozen != 0,
            all_finite: any_not_finite == 0,
        })
    }

    fn state(&mut self) -> Result<&State<f32>, SolveError> {
        self.gpu.read(&self.heat, 0, &self.staging, &mut self.host_state.heat)?;
        self.gpu.read(&self.tallies, 0, &self.staging, &mut self.host_state.tallies)?;
        let current = self.parameters.halves[0] as usize / LANES;
        self.gpu.read(&self.potentials, current, &self.staging, &mut self.host_state.potentials)?;
        Ok(&self.host_state)
    }

    fn restore(&mut self, state: &State<f32>) {
        self.gpu.write(&self.heat, 0, &state.heat);
        self.gpu.write(&self.tallies, 0, &state.tallies);
        self.gpu.write(&self.potentials, 0, &state.potentials.repeat(2));
    }

    fn sample(&mut self, places: &[usize]) -> Result<Vec<f64>, SolveError> {
        let packs: Vec<_> = places.iter().map(|place| place / LANES).collect();
        let sums: Vec<Heat<f32>> = self.gpu.read_at(&self.heat, &packs, &self.staging)?;
        Ok(sums.iter().zip(places).map(|(sums, &place)| sums.enthalpy.at(place)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::assert_same_layout;
    use crate::freeze::backend::Sums;
    use crate::freeze::stencil::{Pack, Slot};

    #[test]
    fn the_shader_translates_for_every_api() {
        crate::gpu::reflection::translate_for_every_api(SHADER);
    }

    #[test]
    #[rustfmt::skip]
    fn the_shader_lays_out_its_structs_as_rust_does() {
        assert_same_layout!(SHADER, "Parameters", Parameters, [time,
            air_temperature, bed_temperature, laid, packs, settle, audit, integers, opaque_zero, halves, step]);
        assert_same_layout!(SHADER, "Pack", Pack,
            [first_slot, slot_count, inverse_volume, air, bed, section, first_section, last_section, laws, cover]);
        assert_same_layout!(SHADER, "Slot", Slot, [distance, scatter, conductance, air, opens, foreign]);
        assert_same_layout!(SHADER, "Sums", Sums<f32>, [settled, recent]);
        assert_same_layout!(SHADER, "Heat", Heat<f32>, [enthalpy, lost]);
        assert_same_layout!(SHADER, "Tally", Tally<f32>, [frozen_at, when_covered, bonding_time]);
        assert_same_layout!(SHADER, "Findings", Findings, [lowest, highest, any_unfrozen, any_not_finite]);
        assert!(SHADER.contains(&format!("const WORKGROUP_SIZE = {WORKGROUP_SIZE}u;")));
    }
}
