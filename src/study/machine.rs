//! Choosing where a case runs.

use clap::ValueEnum;
use serde::Serialize;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use crate::Error;
use crate::case::Case;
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

/// What a case would take to run.
pub struct Needs {
    pub cells: f64,
    pub memory: f64,
    /// On a GPU. `None` for a model that has no kernels.
    pub largest_buffer: Option<f64>,
    pub suits_gpu_kernels: bool,
    pub gains_from_gpu: bool,
    /// If the solver offers no choice.
    pub cpu_precision: Option<Precision>,
    /// The table and the key at which a refusal points.
    pub blame: [&'static str; 2],
}

impl Needs {
    pub fn check_memory(&self, case: &Case, is_past_numbering: bool, fix: &str) -> Result<(), Error> {
        let (Needs { cells, memory, .. }, available) = (self, available_memory());
        let limit = match (*memory > available, is_past_numbering) {
            (true, _) => format!("{} is available", bytes(available)),
            (false, true) => "that is more than the solver can number".into(),
            (false, false) => return Ok(()),
        };
        let problem = format!(
            "the case needs {cells:.0} cells and {memory:.0} bytes ({}) of memory, and {limit}",
            bytes(*memory)
        );
        Err(case.refuse(self.blame[0], self.blame[1], &problem, fix))
    }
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

fn available_memory() -> f64 {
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
        let adapter = needs.largest_buffer.map(|buffer| self.adapter(case, needs, buffer)).transpose()?.flatten();
        let precision =
            needs.cpu_precision.or(self.precision).filter(|_| adapter.is_none()).unwrap_or(Precision::Single);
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

    fn adapter(&self, case: &Case, needs: &Needs, buffer: f64) -> Result<Option<Adapter>, Error> {
        let refuse = |message: &str| Err(Error::Input(message.into()));
        let wants_double = self.precision == Some(Precision::Double);
        let fits = |adapter: &Adapter| needs.suits_gpu_kernels && buffer <= adapter.largest_binding() as f64;
        match (self.backend, self.device) {
            (BackendChoice::Cpu, Some(_)) => {
                refuse("--device names a GPU, but --backend is cpu\n  fix: drop one of them")
            }
            (BackendChoice::Cpu, None) => Ok(None),
            (BackendChoice::Auto, None) if wants_double || !needs.gains_from_gpu => Ok(None),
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
                let (cells, name, allowed) = (needs.cells, adapter.name(), bytes(adapter.largest_binding() as f64));
                let problem = match needs.suits_gpu_kernels {
                    true => format!(
                        "{cells:.0} cells need a buffer of {} on the GPU, and {name} allows {allowed}",
                        bytes(buffer)
                    ),
                    false => format!("{cells:.0} cells have more in each cross-section than the GPU kernels take"),
                };
                Err(case.refuse(needs.blame[0], needs.blame[1], &problem, "use --backend cpu, or a coarser mesh"))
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
    pub fn gpu(&self) -> Option<&Gpu> {
        self.gpu.as_ref().map(|(gpu, _)| gpu)
    }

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
