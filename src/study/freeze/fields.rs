//! Turning the solver's frames into field files.

use std::sync::mpsc::{SyncSender, sync_channel};

use crate::Error;
use crate::freeze::{Frame, Mesh, Observer, Snapshot, SolveError};
use crate::material::ZERO_CELSIUS;
use crate::output::{Field, FieldWriter, Grid, ResultsFolder, Values};
use crate::study::Monitor;

/// Gives `solve` an observer whose frames are written on another thread, so that the solver goes on meanwhile.
pub fn record<T>(
    mesh: &Mesh,
    folder: &mut ResultsFolder,
    monitor: &mut dyn Monitor,
    solve: impl FnOnce(&mut dyn Observer) -> Result<T, SolveError>,
) -> Result<T, Error> {
    // No frame waits in line, which bounds the memory.
    let (frames, received) = sync_channel(0);
    std::thread::scope(|scope| {
        let writing = scope.spawn(move || {
            let mut files = Files { folder, writer: None };
            received.iter().try_for_each(|frame| files.write(mesh, &frame)).map(|()| files)
        });
        let solved = Recorder { monitor, frames }.run(solve);
        // A failed write is what stopped the solver, if there is one.
        let Files { folder, writer } = writing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        let answer = solved?;
        writer.map_or(Ok(()), |writer| writer.finish(folder)).map(|()| answer)
    })
}

struct Files<'a> {
    folder: &'a mut ResultsFolder,
    /// Made at the first frame.
    writer: Option<FieldWriter>,
}

impl Files<'_> {
    fn write(&mut self, mesh: &Mesh, frame: &Frame) -> Result<(), Error> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            empty => {
                let grid = Grid::new(mesh.cells().map(|(strip, cell)| mesh.corners(strip, cell)));
                empty.insert(FieldWriter::create(self.folder, grid)?)
            }
        };
        let count = frame.temperature.len();
        let cells = || mesh.cells().take(count);
        let reals = |name, unit, values| Field { name, unit, values: Values::Reals(values) };
        let integers = |name, values| Field { name, unit: "1", values: Values::Integers(values) };
        let mut fields = vec![
            reals(
                "temperature",
                "degC",
                frame.temperature.iter().map(|kelvin| (kelvin - ZERO_CELSIUS) as f32).collect(),
            ),
            reals("liquid_fraction", "1", frame.liquid_fraction.clone()),
            reals(
                "deposition_time",
                "s",
                cells().map(|(_, cell)| mesh.sections[cell.section].laid_at as f32).collect(),
            ),
            reals("freezing_time", "s", frame.freezing_time.clone()),
            integers("layer", cells().map(|(strip, _)| strip.layer as i32 + 1).collect()),
            integers("covered_unfrozen", frame.covered_unfrozen.iter().map(|&flag| flag.into()).collect()),
        ];
        if mesh.sections[0].line > 0 {
            fields.push(integers(
                "gcode_line",
                cells().map(|(_, cell)| mesh.sections[cell.section].line as i32).collect(),
            ));
            fields.push(integers("tool", cells().map(|(strip, _)| strip.tool.into()).collect()));
        }
        if !frame.bonding.is_empty() {
            fields.push(reals(
                "covered_temperature",
                "degC",
                frame.bonding.iter().map(|[kelvin, _]| kelvin - ZERO_CELSIUS as f32).collect(),
            ));
            fields.push(reals("bonding_time", "s", frame.bonding.iter().map(|&[_, time]| time).collect()));
        }
        writer.add_frame(self.folder, frame.time, count, fields)
    }
}

struct Recorder<'a> {
    monitor: &'a mut dyn Monitor,
    frames: SyncSender<Frame>,
}

impl Recorder<'_> {
    /// Starts with the frames that a resumed run has already made.
    fn run<T>(mut self, solve: impl FnOnce(&mut dyn Observer) -> Result<T, SolveError>) -> Result<T, Error> {
        let mut count = 0;
        while let Some(frame) = self.monitor.earlier_frame(count)? {
            self.send(frame)?;
            count += 1;
        }
        Ok(solve(&mut self)?)
    }

    fn send(&self, frame: Frame) -> Result<(), SolveError> {
        self.frames.send(frame).map_err(|_| SolveError::Stopped("the fields cannot be written".into()))
    }
}

impl Observer for Recorder<'_> {
    fn progress(&mut self, done: Option<f64>) -> Result<(), SolveError> {
        self.monitor.progress(done)
    }

    fn frame(&mut self, mesh: &Mesh, frame: &Frame) -> Result<(), SolveError> {
        self.monitor.frame(mesh, frame)?;
        self.send(frame.clone())
    }

    fn resume(&mut self) -> Option<Snapshot> {
        self.monitor.resume()
    }

    fn wants_snapshot(&self) -> bool {
        self.monitor.wants_snapshot()
    }

    fn snapshot(&mut self, snapshot: Snapshot) -> Result<(), SolveError> {
        self.monitor.snapshot(snapshot)
    }
}
