//! Choosing where a case runs.

use clap::ValueEnum;
use serde::Serialize;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use super::freeze::Needs;
use crate::Error;
use crate::case::{Case, Model};
use crate::freeze::Engine;
use crate::gpu::{Adapter, Gpu};
use crate::output::number::{bytes, seconds};

/// Below this a sweep takes a CPU about as long as a GPU needs to start one.
pub const GPU_GAINS_FROM_CELLS: f64 = 100_000.0;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum BackendChoice {
    Auto,
    Cpu,
    Gpu,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    Single,
    Double,
}

/// What the user asked to run on.
#[derive(Clone, Debug, clap::Args)]
pub struct Hardware {
    /// `auto` takes a hardware GPU for a large case, and otherwise the CPU
    #[arg(long, value_enum, default_value = "auto")]
    pub backend: BackendChoice,
    /// Run on this adapter, as `freezeform devices` numbers them
    #[arg(long, value_name = "N")]
    pub device: Option<usize>,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The CPU's floating-point type; the GPU's is always single [default: single]
    #[arg(long, value_enum)]
    pub precision: Option<Precision>,
}

pub struct Machine {
    pub threads: rayon::ThreadPool,
    gpu: Option<(Gpu, String)>,
    precision: Precision,
}

#[derive(Serialize)]
pub struct Description {
    backend: &'static str,
    device: String,
    precision: Precision,
}

/// The adapter that `auto` takes for a large case.
pub fn automatic_adapter(adapters: &[Adapter]) -> Option<usize> {
    adapters.iter().position(Adapter::is_hardware)
}

pub fn available_memory() -> f64 {
    let Ok(mut system) = System::new() else { return f64::INFINITY };
    system.refresh_memory();
    let in_container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    // Zero means that the system does not say.
    Some(system.available_memory().min(in_container))
        .filter(|&bytes| bytes > 0)
        .map_or(f64::INFINITY, |bytes| bytes as f64)
}

impl Hardware {
    pub(super) fn prepare(&self, case: &Case, needs: &Needs) -> Result<Machine, Error> {
        let (adapter, precision) = match case.freeze.model {
            Model::ThreeD(_) => (self.adapter(case, needs)?, self.precision.unwrap_or(Precision::Single)),
            Model::OneD(_) | Model::Lumped(_) => (None, Precision::Double),
        };
        let gpu = adapter
            .map(|adapter| adapter.open().map(|gpu| (gpu, format!("{} ({})", adapter.name(), adapter.kind()))))
            .transpose()?;
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from)).build();
        Ok(Machine {
            threads: threads.map_err(|cause| Error::Failure(format!("cannot start threads: {cause}")))?,
            gpu,
            precision,
        })
    }

    fn adapter(&self, case: &Case, needs: &Needs) -> Result<Option<Adapter>, Error> {
        let refuse = |message: &str| Err(Error::Input(message.into()));
        let wants_double = self.precision == Some(Precision::Double);
        let fits = |adapter: &Adapter| needs.largest_buffer <= adapter.largest_binding() as f64;
        match (self.backend, self.device) {
            (BackendChoice::Cpu, Some(_)) => {
                refuse("--device names a GPU, but --backend is cpu\n  fix: drop one of them")
            }
            (BackendChoice::Cpu, None) => Ok(None),
            (BackendChoice::Auto, None) if wants_double || needs.cells < GPU_GAINS_FROM_CELLS => Ok(None),
            (BackendChoice::Auto, None) => {
                let mut adapters = Adapter::all();
                Ok(automatic_adapter(&adapters).map(|index| adapters.swap_remove(index)).filter(fits))
            }
            _ if wants_double => {
                refuse("--precision double: the GPU runs in single precision\n  fix: drop it, or use --backend cpu")
            }
            (_, device) => {
                let adapter = numbered_adapter(device.unwrap_or(0))?;
                if fits(&adapter) {
                    return Ok(Some(adapter));
                }
                let problem = format!(
                    "{:.0} cells need a buffer of {} on the GPU, and {} allows {}",
                    needs.cells,
                    bytes(needs.largest_buffer),
                    adapter.name(),
                    bytes(adapter.largest_binding() as f64)
                );
                Err(case.refuse("part", "layers", &problem, "use --backend cpu, a smaller part or a coarser mesh"))
            }
        }
    }
}

fn numbered_adapter(index: usize) -> Result<Adapter, Error> {
    let adapters = Adapter::all();
    adapters.get(index).cloned().ok_or_else(|| match adapters.len() {
        0 => Error::Failure("no GPU adapter was found\n  fix: install a Vulkan driver, such as Debian's mesa-vulkan-drivers, or use --backend cpu".into()),
        count => Error::Input(format!("--device {index}: the adapters are numbered 0 to {}\n  fix: see `freezeform devices`", count - 1)),
    })
}

impl Machine {
    pub fn engine(&self) -> Engine<'_> {
        match (&self.gpu, self.precision) {
            (Some((gpu, _)), _) => Engine::Gpu(gpu),
            (None, Precision::Single) => Engine::CpuSingle,
            (None, Precision::Double) => Engine::CpuDouble,
        }
    }

    pub fn describe(&self) -> Description {
        let (backend, device) = match &self.gpu {
            Some((_, name)) => ("gpu", name.clone()),
            None => {
                let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
                let brand = system.iter().flat_map(System::cpus).next().map_or("CPU", |cpu| cpu.brand().trim());
                let threads = self.threads.current_num_threads();
                ("cpu", format!("{brand}, {threads} thread{}", if threads == 1 { "" } else { "s" }))
            }
        };
        Description { backend, device, precision: self.precision }
    }
}

impl Description {
    pub fn figures(&self, wall_time: f64) -> Vec<(&'static str, String)> {
        vec![
            ("Solved on", format!("{}: {}", self.backend.to_uppercase(), self.device)),
            ("Solved in", seconds(wall_time)),
        ]
    }
}
