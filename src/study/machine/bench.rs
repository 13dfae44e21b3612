//! Sharing out cores and cards among runs, and seeing a run through a GPU's faults.

use std::sync::{Arc, PoisonError};

use sysinfo::System;

use super::cards::Card;
use super::choice::{Choice, Demand, NO_KERNELS, first_line};
use super::{Footprint, Hardware, Machine, Needs, Precision, Trial, memory};
use crate::Error;
use crate::case::Case;
use crate::gpu::{Cores, Gpu, GpuError};
use crate::output::number::bytes;
use crate::study::Monitor;

/// How many runs of a sweep take turns on a card, so that one's set-up and output leave it no gap.
const RUNS_PER_CARD: usize = 4;
/// How many share its dispatches. Each is one workgroup, and a large card has about 128 units.
pub const SHARING_RUNS_PER_CARD: usize = 256;
/// On all cards. Each run has three threads, and clusters often allow a user 4,096.
const MOST_SHARING_RUNS: usize = 512;
/// That a run may have open, and that the process and its graphics driver may.
const FILES_PER_RUN: usize = 4;
const FILES_OF_THE_PROCESS: usize = 16;
/// With fewer runs, the trial of one run alone is nearer the truth than that of a sweep.
const LEAST_RUNS_FOR_SWEEP_TRIAL: usize = 16;

/// All that serves a command's runs.
pub struct Workshop<'a> {
    hardware: &'a Hardware,
    choice: Choice,
    cores: Arc<Cores>,
    /// Whether runs on one card share their dispatches.
    is_sharing: bool,
    /// How many run side by side.
    count: usize,
}

/// Threads and perhaps a card, which serve one run after another.
pub struct Bench<'a> {
    workshop: &'a Workshop<'a>,
    threads: rayon::ThreadPool,
    card: Option<&'a Card>,
}

impl<'a> Workshop<'a> {
    /// For runs with these needs. As many go side by side as the cores, the cards and the memory allow.
    pub fn new(hardware: &'a Hardware, runs: &[&Needs], monitor: &mut dyn Monitor) -> Result<Workshop<'a>, Error> {
        let with_kernels = || runs.iter().filter(|needs| needs.trial.is_some());
        let costliest = with_kernels().max_by(|a, b| a.seconds.total_cmp(&b.seconds)).and_then(|needs| needs.trial);
        let in_sweeps = costliest.and_then(|trial: &Trial| trial.in_sweeps).filter(|_| runs.len() > 1);
        let demand = Demand {
            trial: in_sweeps.filter(|_| runs.len() >= LEAST_RUNS_FOR_SWEEP_TRIAL).or(costliest),
            seconds: with_kernels().map(|needs| needs.seconds).sum(),
            runs: runs.len(),
        };
        let (choice, cores) = (hardware.choose(&demand, monitor)?, hardware.cores());
        choice.warnings.iter().for_each(|warning| monitor.warn(warning));
        let is_sharing = in_sweeps.is_some() && !choice.cards.is_empty();
        let on_cards = choice.cards.len() * if is_sharing { SHARING_RUNS_PER_CARD } else { 1 };
        let files = System::open_files_limit()
            .map_or(usize::MAX, |limit| limit.saturating_sub(FILES_OF_THE_PROCESS) / FILES_PER_RUN);
        let wanted = cores.max(on_cards.min(MOST_SHARING_RUNS)).min(runs.len()).min(files).max(1);
        let (hardware_cards, memory) =
            (choice.cards.iter().filter(|card| card.adapter.is_hardware()), memory::available());
        let count = Footprint::new(runs, hardware_cards.count()).runs_within(memory).clamp(1, wanted);
        if count < wanted.min(cores) {
            let memory = bytes(memory);
            monitor.warn(&format!("{memory} of memory is enough for {count} of the runs at a time, on {cores} cores"));
        }
        #[cfg(test)]
        let count = hardware.stand_ins.most_runs.unwrap_or(count);
        let cores = Cores::new(if is_sharing { cores } else { count });
        Ok(Workshop { hardware, choice, cores, is_sharing, count })
    }

    pub fn benches(&self) -> Result<Vec<Bench<'_>>, Error> {
        let Workshop { hardware, choice, count, .. } = self;
        let is_mixed = hardware.is_automatic() && !self.is_sharing;
        let with_card = if is_mixed { RUNS_PER_CARD * choice.cards.len() } else { *count };
        let bench = |at: usize| {
            let threads = hardware.pool(((hardware.cores() + at) / count).max(1))?;
            Ok(Bench { workshop: self, threads, card: choice.cards.iter().cycle().take(with_card).nth(at) })
        };
        (0..*count).map(bench).collect()
    }
}

/// Why a card cannot take a run, as far as that shows beforehand.
fn obstacle(card: &Card, needs: &Needs) -> Option<String> {
    let (cells, name, limit) = (needs.cells, card.adapter.name(), card.adapter.largest_binding() as f64);
    let too_large = |buffer| {
        format!("{cells:.0} cells need a buffer of {} on the GPU, and {name} allows {}", bytes(buffer), bytes(limit))
    };
    match needs.suits_gpu_kernels {
        true => needs.largest_buffer.filter(|&buffer| buffer > limit).map(too_large),
        false => Some(format!("{cells:.0} cells have more in each cross-section than the GPU kernels take")),
    }
}

impl Bench<'_> {
    /// For work besides `solve`, so that no more cores are busy than were asked for.
    pub fn on_a_core<T>(&self, work: impl FnOnce() -> T) -> T {
        let _core = self.workshop.cores.take();
        work()
    }

    /// Calls `attempt` until it has succeeded, or has failed for a cause other than the GPU.
    ///
    /// A lost device is opened again once, and a run that was short of memory beside others gets the card to itself.
    /// After that, `auto` goes on with the CPU.
    pub fn solve<T>(
        &self,
        case: &Case,
        needs: &Needs,
        mut attempt: impl FnMut(&Machine) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Workshop { hardware, choice, cores, is_sharing, count } = self.workshop;
        let (mut card, mut reason, mut faults) = (self.card, choice.reason.clone(), Vec::new());
        if needs.trial.is_none() {
            (card, reason) = (None, NO_KERNELS.into());
        } else if let Some(problem) = card.and_then(|card| obstacle(card, needs)) {
            if !hardware.is_automatic() {
                let [table, key] = needs.blame;
                return Err(case.refuse(table, key, &problem, "use --backend cpu, or a coarser mesh"));
            }
            (card, reason) = (None, problem);
        } else if card.is_none() && !choice.cards.is_empty() {
            reason = "other runs of the sweep had the GPUs".into();
        }
        let machine = |gpu: Option<(String, Gpu)>, reason: &str, faults: &[String]| {
            let on_cpu = needs.cpu_precision.or(hardware.precision).filter(|_| gpu.is_none());
            let machine = Machine::new(&self.threads, gpu, on_cpu.unwrap_or(Precision::Single), reason.into());
            Machine { notices: choice.warnings.clone(), faults: faults.to_vec(), ..machine }
        };
        let mut is_alone = false;
        while let Some(own) = card {
            let _beside_others = (!is_alone).then(|| own.gate.read().unwrap_or_else(PoisonError::into_inner));
            let _alone = is_alone.then(|| own.gate.write().unwrap_or_else(PoisonError::into_inner));
            let (fault, error) = match own.device() {
                Ok(device) => {
                    let gpu = Gpu::new(device, is_sharing.then(|| cores.clone()));
                    let (machine, _core) = (machine(Some((own.name(), gpu)), &reason, &faults), cores.take());
                    match (attempt(&machine), machine.gpu().and_then(|gpu| gpu.check().err())) {
                        (Err(error), Some(fault)) if !error.is_from_writing() => (fault, error),
                        (result, _) => return result,
                    }
                }
                Err(fault) => (fault.clone(), fault.into()),
            };
            is_alone = matches!(fault, GpuError::OutOfMemory) && *count > 1;
            let next = match fault {
                GpuError::Lost(_) if faults.is_empty() => "It was opened again",
                GpuError::OutOfMemory if faults.is_empty() && is_alone => "The run then had it to itself",
                _ if hardware.is_automatic() => {
                    (card, reason) = (None, first_line(&fault));
                    "The run went on with the CPU"
                }
                _ => return Err(error),
            };
            faults.push(format!("{}: {}. {next}", own.adapter.name(), first_line(&fault)));
        }
        let _core = cores.take();
        attempt(&machine(None, &reason, &faults))
    }
}
