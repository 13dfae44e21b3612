//! The freezing kernel on the GPU, as a share of that GPU's own copy bandwidth.

mod support;

use std::time::Instant;

use support::{median, report, run_on};

/// As in `peers/compare.py`.
const BYTES_PER_UPDATE: f64 = 23.0;
const COPY_BYTES: u64 = 256 << 20;
const COPIES: u64 = 20;

/// Bytes read and written each second.
fn copy_bandwidth(adapter: &wgpu::Adapter) -> f64 {
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let usage = wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST;
    let description = wgpu::BufferDescriptor { label: None, size: COPY_BYTES, usage, mapped_at_creation: false };
    let buffers = [(); 2].map(|()| device.create_buffer(&description));
    median((0..5).map(|_| {
        let mut encoder = device.create_command_encoder(&Default::default());
        for from in [0, 1].into_iter().cycle().take(COPIES as usize) {
            encoder.copy_buffer_to_buffer(&buffers[from], 0, &buffers[1 - from], 0, COPY_BYTES);
        }
        let started = Instant::now();
        queue.submit([encoder.finish()]);
        device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        (2 * COPIES * COPY_BYTES) as f64 / started.elapsed().as_secs_f64()
    }))
}

/// A cube of 10 mm, for about so many plain steps.
fn cube(side: u32, steps: f64) -> Option<support::Run> {
    let size = 0.01 / f64::from(side);
    let part = r#"part={shape="wall", layers=1, length="10 mm", bead_width="10 mm", bead_height="10 mm"}"#;
    let process = r#"process={paste_temperature="5 degC", ambient_temperature="-20 degC", convection="35 W/(m^2 K)"}"#;
    let solver = format!(
        "solver={{stepping=\"plain\", cells_across={side}, cells_per_layer={side}, \
         cell_length=\"{} m\", cooling_limit=\"{} s\"}}",
        size * 1.00001,
        steps * size * size * 2e4
    );
    run_on("gpu", "thin-wall", &[part, process, &solver, "output={fields=false}"])
}

fn main() {
    let Some(trial) = cube(16, 10.0) else { return report("There is no GPU to measure") };
    let name = trial.summary["device"].as_str().unwrap();
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let adapter = adapters.iter().find(|adapter| name.contains(&adapter.get_info().name)).expect("the run's adapter");
    let is_software = adapter.get_info().device_type == wgpu::DeviceType::Cpu;
    let (side, steps) = if is_software { (64, 300.0) } else { (256, 10_000.0) };
    // Two runs of different lengths are subtracted, which leaves the steps alone.
    let rate = median((0..3).map(|_| {
        let [short, long] = [20.0, steps].map(|steps| cube(side, steps).expect("the run failed"));
        let steps = long.numbers("time_steps")[0] - short.numbers("time_steps")[0];
        long.numbers("cells")[0] * steps / (long.seconds - short.seconds)
    }));
    let (bandwidth, caveat) = (copy_bandwidth(adapter), if is_software { ", which says nothing of a GPU" } else { "" });
    report(&format!(
        "On {name}{caveat}: {:.2} G updates/s, {:.0} % of its copy bandwidth of {:.0} GB/s",
        rate * 1e-9,
        100.0 * rate * BYTES_PER_UPDATE / bandwidth,
        bandwidth * 1e-9
    ));
}
