//! The GPU back end. A program is uploaded once, runs on the device, and its cells are read back once.
//!
//! A small program runs in one workgroup, which takes many ticks in a dispatch. A large one takes two dispatches for
//! each tick. In a sweep, the runs that share a device bring their programs to its meeting, and those run in the same
//! dispatches. Each still has its own ticks and its own memory, so its answer is the same as alone.

mod stepper;
mod window;

use self::stepper::{Stepper, largest_group};
use self::window::Upload;
use super::{Backend, Program, Reach};
use crate::gpu::{Gpu, GpuError, Seat};

const SHADER: &str = include_str!("../../../../shaders/freeze/tick.wgsl");
const ENTRY_POINTS: [&str; 3] = ["many_ticks", "prepare_tick", "step_tick"];
const WORKGROUP_SIZE: usize = 256;

/// The two sets of potentials, which every window binds whole.
pub const LARGEST_BUFFER_BYTES_PER_CELL: usize = 2 * size_of::<f32>();

pub struct GpuBackend<'a> {
    gpu: &'a Gpu,
    stepper: Stepper<'a>,
    seat: Option<Seat>,
    /// How many programs it has found the video memory to hold, as a leader.
    most_at_once: usize,
}

impl<'a> GpuBackend<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        GpuBackend { gpu, stepper: Stepper::new(gpu), seat: gpu.take_seat(), most_at_once: usize::MAX }
    }
}

/// Runs a round, in halves and quarters if memory is short. Returns whether that worked.
fn lead<'a>(gpu: &'a Gpu, stepper: &mut Stepper<'a>, most_at_once: &mut usize, uploads: &mut [Upload]) -> bool {
    while let Err(fault) = uploads.chunks_mut(*most_at_once).try_for_each(|some| stepper.run(some)) {
        // It may be any run's fault. If halving does not mend it, each tries alone, and only one that fails then has.
        *stepper = Stepper::new(gpu);
        gpu.forget_fault();
        let tried = uploads.len().min(*most_at_once);
        if tried == 1 || !matches!(fault, GpuError::OutOfMemory) {
            *most_at_once = usize::MAX;
            return false;
        }
        *most_at_once = tried.div_ceil(2);
    }
    true
}

impl Backend for GpuBackend<'_> {
    type Real = f32;

    fn reach(&self) -> Reach {
        Reach::Tiles
    }

    fn run(&mut self, program: &mut Program<f32>) -> Result<(), GpuError> {
        let GpuBackend { gpu, stepper, seat, most_at_once } = self;
        let upload = || Upload::new(program, largest_group(gpu)).map_err(|fault| gpu.fail(fault));
        let (mut shared, mut has_led) = (None, false);
        if let Some(seat) = seat {
            shared = seat.attend(upload()?, |uploads| {
                has_led = true;
                lead(gpu, stepper, most_at_once, uploads)
            });
            // Only the leader is to hold buffers.
            if !has_led {
                *stepper = Stepper::new(gpu);
            }
        }
        let done = match shared {
            Some(done) => done,
            None => {
                let mut alone = [upload()?];
                let outcome = stepper.run(&mut alone);
                if seat.is_some() {
                    *stepper = Stepper::new(gpu);
                }
                outcome?;
                let [done] = alone;
                done
            }
        };
        done.give_results(program);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::stepper::Parameters;
    use super::window::Record;
    use super::*;
    use crate::assert_same_layout;
    use crate::freeze::kernel::{Cells, LEVELS, Lanes, Slot, Tile};

    #[test]
    fn the_shader_translates_for_every_api() {
        crate::gpu::reflection::translate_for_every_api(SHADER);
    }

    #[test]
    #[rustfmt::skip]
    fn the_shader_lays_out_its_numbers_as_rust_does() {
        assert_same_layout!(SHADER, "Parameters", Parameters, [first_record, records, workgroups_each, tick]);
        assert_same_layout!(SHADER, "Record", Record, [first_tick, end_tick, ticks, follows_bonding, potentials,
            own_potentials, next, due, tiles, slots, laws, starts, events, cells, readings, conductances]);
        let vectors = [("GAINED", offset_of!(Cells<f32>, gained)), ("INFLOW", offset_of!(Cells<f32>, inflow)),
            ("INVERSE_VOLUME", offset_of!(Cells<f32>, inverse_volume)), ("AIR", offset_of!(Cells<f32>, air)),
            ("BED", offset_of!(Cells<f32>, bed)), ("LOST", offset_of!(Cells<f32>, lost)),
            ("FROZEN_AT", offset_of!(Cells<f32>, frozen_at)), ("BONDING", offset_of!(Cells<f32>, bonding)),
            ("LAG", offset_of!(Cells<f32>, lag)), ("CELL_WORDS", size_of::<Cells<f32>>())];
        for (name, offset) in vectors {
            let vector = offset / size_of::<Lanes<f32>>();
            assert!(SHADER.contains(&format!("const {name} = {vector}u * LANES;")), "{name}");
        }
        let sizes = [("TILE_WORDS", size_of::<Tile>() / 4), ("SLOT_WORDS", size_of::<Slot>() / 4), ("LEVELS", LEVELS),
            ("WORKGROUP_SIZE", WORKGROUP_SIZE)];
        for (name, size) in sizes {
            assert!(SHADER.contains(&format!("const {name} = {size}u;")), "{name}");
        }
    }
}
