//! The fast back ends against the CPU in double precision.

use super::Tolerance::Absolute;
use super::{Row, base_case, solve};
use crate::Error;
use crate::freeze::Engine;
use crate::gpu::Adapter;
use crate::study::Monitor;

pub fn agreement(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let case = base_case(&["part.length=20 mm", "part.layers=10", "process.layer_time=3 s"])?;
    let reference = solve(&case, Engine::CpuDouble, monitor)?;
    let gpu = Adapter::all().first().map(Adapter::open).transpose()?;
    if gpu.is_none() {
        monitor.warn("there is no GPU adapter, so the GPU's rows are left out");
    }
    let mut rows = Vec::new();
    for (name, engine) in
        [("CPU f32", Engine::CpuSingle)].into_iter().chain(gpu.as_ref().map(|gpu| ("GPU", Engine::Gpu(gpu))))
    {
        let outcome = solve(&case, engine, monitor)?;
        let differences = outcome.layers.iter().zip(&reference.layers).map(|(layer, reference)| {
            layer
                .freezing_time
                .zip(reference.freezing_time)
                .map_or(f64::INFINITY, |(time, reference)| (time / reference - 1.0).abs())
        });
        let worst = differences.fold(0.0, f64::max);
        rows.push(Row::new(
            format!("{name}: largest relative difference in freezing time"),
            worst,
            0.0,
            Absolute(1e-4),
            "CPU f64",
        ));
        rows.push(Row::new(format!("{name}: energy error"), outcome.energy_error, 0.0, Absolute(1e-4), "conservation"));
    }
    Ok(rows)
}
