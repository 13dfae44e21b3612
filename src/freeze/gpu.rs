//! The GPU back end. The state stays on the device, and a batch of sweeps is one submit.
//!
//! A mesh that is too large for one binding is cut into *windows*. Each has its own buffers, but for the potentials,
//! of which it binds the range that it touches.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::backend::{Backend, Constants, Potentials, State, Status, Sums, Sweep, Tally};
use super::stencil::{LANES, Stencil};
use super::{Real, SolveError};
use crate::gpu::{Access, Binding, Buffer, Gpu, GpuError, Kernels};

const SHADER: &str = include_str!("../../shaders/freeze/sweep.wgsl");
const WORKGROUP_SIZE: usize = 128;
const STAGING_BYTES: usize = 16 << 20;
/// So many packs of potentials make the 256 bytes at which a binding may start.
const ALIGNMENT: usize = 4;

/// The size for each place of the largest buffer.
pub const LARGEST_BUFFER_BYTES_PER_PLACE: usize = size_of::<f32>();

/// Packs are numbered through the whole mesh.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Parameters {
    time: [f32; 2],
    /// 0 for none.
    lag: [f32; 2],
    step: f32,
    air_temperature: f32,
    bed_temperature: f32,
    resting_gap: f32,
    laid: u32,
    first_pack: u32,
    first_awake: u32,
    end_pack: u32,
    settle: u32,
    audit: u32,
    /// The first pack of the window, and of the potentials that it reads.
    window: u32,
    source: u32,
    /// Where these start in `sums` and in `table`.
    losses: u32,
    integers: u32,
    slots: u32,
    opaque_zero: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Findings {
    lowest: i32,
    highest: i32,
    any_unfrozen: u32,
    any_not_finite: u32,
    first_restless: u32,
}

/// Turns a float's bits into an integer that sorts as the float does, and back.
fn reorder(bits: i32) -> i32 {
    if bits < 0 { bits ^ i32::MAX } else { bits }
}

struct Window {
    packs: Range<usize>,
    reach: Range<usize>,
    /// Those that never change.
    parameters: Parameters,
    descriptions: Buffer,
    table: Buffer,
    /// The enthalpies, and then the losses.
    sums: Buffer,
    tallies: Buffer,
}

/// Halves the packs until every binding fits.
fn windows(
    gpu: &Gpu,
    stencil: &Stencil<f32>,
    packs: Range<usize>,
    shared: Parameters,
) -> Result<Vec<Window>, GpuError> {
    let (limit, is_whole) = (gpu.largest_binding(), packs.len() == stencil.packs.len());
    if packs.len() * size_of::<Tally<f32>>() <= limit {
        let part = (!is_whole).then(|| stencil.part(packs.clone()));
        let Stencil { packs: descriptions, slots, reals, integers } = part.as_ref().unwrap_or(stencil);
        let reach = if is_whole { packs.clone() } else { stencil.reach(packs.clone()) };
        let reach = reach.start / ALIGNMENT * ALIGNMENT..reach.end;
        let table: Vec<u32> =
            [bytemuck::cast_slice(reals), bytemuck::cast_slice(integers), bytemuck::cast_slice(slots)].concat();
        if size_of_val(&table[..]).max(reach.len() * size_of::<Potentials<f32>>()) <= limit {
            let parameters = Parameters {
                window: packs.start as u32,
                source: reach.start as u32,
                losses: packs.len() as u32,
                integers: reals.len() as u32,
                slots: ((reals.len() + integers.len()) * LANES) as u32,
                ..shared
            };
            return Ok(vec![Window {
                descriptions: gpu.storage("packs", descriptions),
                table: gpu.storage("table", &table),
                sums: gpu.zeroed::<Sums<f32>>("sums", 2 * packs.len()),
                tallies: gpu.zeroed::<Tally<f32>>("tallies", packs.len()),
                packs,
                reach,
                parameters,
            }]);
        }
    }
    let middle = packs.start + (packs.len() / 2).next_multiple_of(ALIGNMENT);
    if packs.len() <= ALIGNMENT {
        return Err(GpuError::TooWide);
    }
    let mut first = windows(gpu, stencil, packs.start..middle, shared)?;
    first.extend(windows(gpu, stencil, middle..packs.end, shared)?);
    Ok(first)
}

pub struct GpuBackend<'a> {
    gpu: &'a Gpu,
    kernels: Kernels<'a, Parameters>,
    windows: Vec<Window>,
    /// Each sweep reads the `current` of the two, and writes the other.
    potentials: [Buffer; 2],
    current: usize,
    findings: Buffer,
    staging: Buffer,
    host_state: State<f32>,
}

impl<'a> GpuBackend<'a> {
    pub fn new(
        gpu: &'a Gpu,
        stencil: Stencil<f32>,
        host_state: State<f32>,
        constants: Constants<f32>,
    ) -> Result<Self, SolveError> {
        let Constants { air_temperature, bed_temperature, resting_gap } = constants;
        let shared = Parameters { air_temperature, bed_temperature, resting_gap, ..Parameters::zeroed() };
        let windows = windows(gpu, &stencil, 0..stencil.packs.len(), shared)?;
        let potentials = [(); 2].map(|()| gpu.zeroed::<Potentials<f32>>("potentials", stencil.packs.len()));
        let findings = gpu.zeroed::<Findings>("findings", 1);
        let part = |half: usize, access, packs: &Range<usize>| {
            let bytes = Some(packs.start * size_of::<Potentials<f32>>()..packs.end * size_of::<Potentials<f32>>());
            Binding { buffer: &potentials[half], access, bytes }
        };
        let groups = windows.iter().flat_map(|window| {
            [0, 1].map(|current| {
                vec![
                    window.descriptions.whole(Access::Read),
                    window.table.whole(Access::Read),
                    part(current, Access::Read, &window.reach),
                    part(1 - current, Access::Write, &window.packs),
                    window.sums.whole(Access::Write),
                    window.tallies.whole(Access::Write),
                    findings.whole(Access::Write),
                ]
            })
        });
        let kernels = Kernels::new(gpu, SHADER, &["main"], &groups.collect::<Vec<_>>())?;
        let backend = GpuBackend {
            gpu,
            kernels,
            windows,
            potentials,
            current: 0,
            findings,
            staging: gpu.staging(STAGING_BYTES),
            host_state,
        };
        backend.upload(&backend.host_state);
        Ok(backend)
    }

    fn upload(&self, state: &State<f32>) {
        for Window { packs, sums, tallies, .. } in &self.windows {
            self.gpu.write(sums, 0, &state.enthalpies[packs.clone()]);
            self.gpu.write(sums, packs.len(), &state.losses[packs.clone()]);
            self.gpu.write(tallies, 0, &state.tallies[packs.clone()]);
        }
        self.potentials.iter().for_each(|half| self.gpu.write(half, 0, &state.potentials));
    }
}

impl Backend for GpuBackend<'_> {
    type Real = f32;

    fn advance(&mut self, sweeps: &[Sweep]) -> Result<(Status, usize), SolveError> {
        let [lowest, highest] = [f32::MAX, f32::MIN].map(|limit| reorder(limit.to_bits().cast_signed()));
        let mut findings = [Findings { lowest, highest, first_restless: u32::MAX, ..Findings::zeroed() }];
        self.gpu.write(&self.findings, 0, &findings);
        for sweep in sweeps {
            for (number, window) in self.windows.iter().enumerate() {
                let packs = sweep.first_pack.max(window.packs.start)..sweep.awake.end.min(window.packs.end);
                let parameters = Parameters {
                    time: f32::split(sweep.time),
                    lag: sweep.lag.unwrap_or_default().map(f32::narrow),
                    step: sweep.step as f32,
                    laid: sweep.laid,
                    first_pack: packs.start as u32,
                    first_awake: sweep.awake.start as u32,
                    end_pack: packs.end as u32,
                    settle: sweep.settle.into(),
                    audit: sweep.audit.into(),
                    ..window.parameters
                };
                if !packs.is_empty() {
                    self.kernels.queue(
                        0,
                        2 * number + self.current,
                        parameters,
                        (packs.len() * LANES).div_ceil(WORKGROUP_SIZE),
                    );
                }
            }
            self.current = 1 - self.current;
        }
        self.kernels.submit();

        self.gpu.read(&self.findings, 0, &self.staging, &mut findings)?;
        let [Findings { lowest, highest, any_unfrozen, any_not_finite, first_restless }] = findings;
        let range = [lowest, highest].map(|ordered| f32::from_bits(reorder(ordered).cast_unsigned()).into());
        Ok((
            Status { range, any_unfrozen: any_unfrozen != 0, all_finite: any_not_finite == 0 },
            first_restless as usize,
        ))
    }

    fn state(&mut self) -> Result<&State<f32>, SolveError> {
        let (gpu, staging, state) = (self.gpu, &self.staging, &mut self.host_state);
        for Window { packs, sums, tallies, .. } in &self.windows {
            gpu.read(sums, 0, staging, &mut state.enthalpies[packs.clone()])?;
            gpu.read(sums, packs.len(), staging, &mut state.losses[packs.clone()])?;
            gpu.read(tallies, 0, staging, &mut state.tallies[packs.clone()])?;
        }
        gpu.read(&self.potentials[self.current], 0, staging, &mut state.potentials)?;
        Ok(state)
    }

    fn restore(&mut self, state: &State<f32>) {
        self.upload(state);
    }

    fn sample(&mut self, places: &[usize]) -> Result<Vec<f64>, SolveError> {
        let potentials: Vec<f32> = self.gpu.read_at(&self.potentials[self.current], places, &self.staging)?;
        Ok(potentials.into_iter().map(f64::from).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::assert_same_layout;
    use crate::freeze::stencil::{Pack, Slot};

    #[test]
    fn the_shader_translates_for_every_api() {
        crate::gpu::reflection::translate_for_every_api(SHADER);
    }

    #[test]
    #[rustfmt::skip]
    fn the_shader_lays_out_its_structs_as_rust_does() {
        assert_same_layout!(SHADER, "Parameters", Parameters, [time, lag, step, air_temperature, bed_temperature,
            resting_gap, laid, first_pack, first_awake, end_pack, settle, audit, window, source,
            losses, integers, slots, opaque_zero]);
        assert_same_layout!(SHADER, "Pack", Pack, [first_slot, simple_slots, slot_count, inverse_volume, rate, air, bed,
            section, first_section, last_section, laws, cover]);
        assert_same_layout!(SHADER, "Slot", Slot, [distance, scatter, conductance, air, opens, foreign]);
        assert_same_layout!(SHADER, "Sums", Sums<f32>, [settled, recent]);
        assert_same_layout!(SHADER, "Tally", Tally<f32>, [frozen_at, when_covered, bonding_time]);
        assert_same_layout!(SHADER, "Findings", Findings, [lowest, highest, any_unfrozen, any_not_finite,
            first_restless]);
        assert!(SHADER.contains(&format!("const WORKGROUP_SIZE = {WORKGROUP_SIZE}u;")));
    }
}
