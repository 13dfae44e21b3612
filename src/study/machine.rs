//! Choosing where a case runs.

use std::sync::{Arc, LazyLock};

use clap::ValueEnum;
use serde::Serialize;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use crate::Error;
use crate::case::Case;
use crate::gpu::{Adapter, Gpu};
use crate::output::number::{bytes, seconds};

/// Below this a sweep takes a CPU about as long as a GPU needs to start one.
pub const GPU_GAINS_FROM_CELLS: f64 = 100_000.0;

/// How many runs of a sweep share a GPU, so that one's set-up and output leave it no gap.
const RUNS_PER_GPU: usize = 4;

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
    /// What the user should know before a costly run starts.
    pub notice: Option<String>,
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

/// Threads and perhaps a GPU, which serve one run after another.
pub struct Bench<'a> {
    pub hardware: &'a Hardware,
    threads: rayon::ThreadPool,
    gpu: Option<Arc<(Adapter, Gpu)>>,
}

/// What one run uses.
pub struct Machine<'a> {
    pub threads: &'a rayon::ThreadPool,
    gpu: Option<&'a (Adapter, Gpu)>,
    pub precision: Precision,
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
    pub(super) fn cores(&self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }

    pub(super) fn pool(&self, threads: usize) -> Result<rayon::ThreadPool, Error> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|cause| Error::Failure(format!("cannot start threads: {cause}")))
    }

    fn is_automatic(&self) -> bool {
        self.backend == BackendChoice::Auto && self.device.is_none()
    }

    pub(super) fn wants_gpu(&self, needs: &Needs) -> bool {
        let gains = needs.gains_from_gpu && self.precision != Some(Precision::Double);
        needs.largest_buffer.is_some()
            && if self.is_automatic() { gains } else { self.backend != BackendChoice::Cpu || self.device.is_some() }
    }

    /// Those that may be used, the best first.
    fn adapters(&self) -> Result<Vec<Adapter>, Error> {
        let refuse = |message: &str| Err(Error::Input(message.into()));
        if self.backend == BackendChoice::Cpu {
            return refuse("--device names a GPU, but --backend is cpu\n  fix: drop one of them");
        }
        if self.precision == Some(Precision::Double) {
            return refuse(
                "--precision double: the GPU runs in single precision\n  fix: drop it, or use --backend cpu",
            );
        }
        let mut real: Vec<_> =
            Adapter::all().into_iter().filter(|adapter| self.device.is_none() && adapter.is_hardware()).collect();
        // One GPU may be listed once for each graphics API.
        let api = real.first().map(Adapter::api);
        real.retain(|adapter| Some(adapter.api()) == api);
        if real.is_empty() && !self.is_automatic() {
            Ok(vec![numbered_adapter(self.device.unwrap_or(0))?])
        } else {
            Ok(real)
        }
    }

    fn open(&self, is_wanted: bool, most: usize) -> Result<Vec<Arc<(Adapter, Gpu)>>, Error> {
        let adapters = if is_wanted { self.adapters()? } else { Vec::new() };
        adapters.into_iter().take(most).map(|adapter| Ok(adapter.open().map(|gpu| Arc::new((adapter, gpu)))?)).collect()
    }

    pub(super) fn bench_for(&self, needs: &Needs) -> Result<Bench<'_>, Error> {
        Ok(Bench { hardware: self, threads: self.pool(self.cores())?, gpu: self.open(self.wants_gpu(needs), 1)?.pop() })
    }

    /// As many as the cores and the memory allow, for runs that each need up to `memory`.
    pub(super) fn benches(&self, runs: usize, memory: f64, wants_gpu: bool) -> Result<Vec<Bench<'_>>, Error> {
        let (gpus, cores) = (self.open(wants_gpu, runs)?, self.cores());
        let count = cores.max(gpus.len()).min(runs).min((available_memory() / memory) as usize).max(1);
        let with_gpu = if self.is_automatic() { RUNS_PER_GPU * gpus.len() } else { count };
        let bench = |at: usize| {
            let gpu = gpus.iter().cycle().take(with_gpu).nth(at).cloned();
            Ok(Bench { hardware: self, threads: self.pool(((cores + at) / count).max(1))?, gpu })
        };
        (0..count).map(bench).collect()
    }
}

impl Bench<'_> {
    pub(super) fn machine_for(&self, case: &Case, needs: &Needs) -> Result<Machine<'_>, Error> {
        let buffer = needs.largest_buffer.unwrap_or(0.0);
        let limit = |adapter: &Adapter| adapter.largest_binding() as f64;
        let mut gpu = self.gpu.as_deref().filter(|_| self.hardware.wants_gpu(needs));
        if let Some((adapter, _)) = gpu.take_if(|(adapter, _)| !needs.suits_gpu_kernels || buffer > limit(adapter))
            && !self.hardware.is_automatic()
        {
            let (cells, name, allowed) = (needs.cells, adapter.name(), bytes(limit(adapter)));
            let problem = match needs.suits_gpu_kernels {
                true => format!(
                    "{cells:.0} cells need a buffer of {} on the GPU, and {name} allows {allowed}",
                    bytes(buffer)
                ),
                false => format!("{cells:.0} cells have more in each cross-section than the GPU kernels take"),
            };
            return Err(case.refuse(needs.blame[0], needs.blame[1], &problem, "use --backend cpu, or a coarser mesh"));
        }
        let precision =
            needs.cpu_precision.or(self.hardware.precision).filter(|_| gpu.is_none()).unwrap_or(Precision::Single);
        Ok(Machine { threads: &self.threads, gpu, precision })
    }
}

fn numbered_adapter(index: usize) -> Result<Adapter, Error> {
    let adapters = Adapter::all();
    adapters.get(index).cloned().ok_or_else(|| match adapters.len() {
        0 => Error::Failure("no GPU adapter was found\n  fix: install a Vulkan driver, such as Debian's mesa-vulkan-drivers, or use --backend cpu".into()),
        count => Error::Input(format!("--device {index}: the adapters are numbered 0 to {}\n  fix: see `freezeform devices`", count - 1)),
    })
}

impl Machine<'_> {
    pub fn gpu(&self) -> Option<&Gpu> {
        self.gpu.map(|(_, gpu)| gpu)
    }

    pub fn describe(&self) -> Description {
        let (backend, device) = match &self.gpu {
            Some((adapter, _)) => ("gpu", format!("{} ({})", adapter.name(), adapter.kind())),
            None => {
                static BRAND: LazyLock<String> = LazyLock::new(|| {
                    let system = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
                    system.iter().flat_map(System::cpus).next().map_or("CPU", |cpu| cpu.brand().trim()).to_owned()
                });
                let brand = &*BRAND;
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
