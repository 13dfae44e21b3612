//! Turning the solver's frames into field files.

use std::borrow::Cow;
use std::sync::mpsc::{SyncSender, sync_channel};

use crate::Error;
use crate::case::FreezeCase;
use crate::freeze::{FieldCells, Frame, Mesh, Observer, Recorder, Recording, Snapshot, SolveError, Start, format_1};
use crate::material::ZERO_CELSIUS;
use crate::output::{Field, FieldWriter, Grid, ResultsFolder, Values};
use crate::study::Keeper;

/// What may wait to be written before the solver has to. A cell takes 17 bytes or more.
const CELLS_IN_LINE: f64 = 5e5;
const FRAMES_IN_LINE: f64 = 32.0;

/// Gives `solve` an observer whose frames are written on another thread, so that the solver goes on meanwhile.
pub fn record<T>(
    case: &FreezeCase,
    mesh: &Mesh,
    folder: &mut ResultsFolder,
    monitor: &mut Keeper,
    solve: impl FnOnce(&mut dyn Recorder) -> Result<T, SolveError>,
) -> Result<T, Error> {
    let cells = FieldCells::count(case.recording.detail, mesh.cell_count() as f64, mesh.pieces.len() as f64);
    let (frames, received) = sync_channel((CELLS_IN_LINE / cells).min(FRAMES_IN_LINE) as usize);
    std::thread::scope(|scope| {
        let writing = scope.spawn(move || {
            let mut files = Files { folder, writer: None, sections: Vec::new() };
            received.iter().try_for_each(|frame| files.write(mesh, &case.recording, &frame)).map(|()| files)
        });
        let solved = Relay { monitor, frames, start: None }.run(case, mesh, solve);
        // A failed write is what stopped the solver, if there is one.
        let Files { folder, writer, .. } = writing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        let answer = solved?;
        writer.map_or(Ok(()), |writer| writer.finish(folder)).map(|()| answer)
    })
}

struct Files<'a> {
    folder: &'a mut ResultsFolder,
    /// Made at the first frame.
    writer: Option<FieldWriter>,
    /// That of each cell.
    sections: Vec<usize>,
}

impl Files<'_> {
    fn write(&mut self, mesh: &Mesh, recording: &Recording, frame: &Frame) -> Result<(), Error> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            empty => {
                let cells = FieldCells::new(mesh, recording.detail);
                self.sections = cells.sections();
                let grid = Grid::new(cells.corners());
                empty.insert(FieldWriter::create(self.folder, grid)?)
            }
        };
        let count = frame.temperature.len();
        let cells = || self.sections[..count].iter().map(|&section| (mesh.piece_of(section), &mesh.sections[section]));
        let reals = |name, unit, values| Field { name, unit, values: Values::Reals(values) };
        let integers = |name, values| Field { name, unit: "1", values: Values::Integers(values) };
        let mut fields = vec![
            reals(
                "temperature",
                "degC",
                frame.temperature.iter().map(|kelvin| (kelvin - ZERO_CELSIUS) as f32).collect(),
            ),
            reals("liquid_fraction", "1", frame.liquid_fraction.clone()),
            reals("deposition_time", "s", cells().map(|(_, section)| section.laid_at as f32).collect()),
            reals("freezing_time", "s", frame.freezing_time.clone()),
            integers("layer", cells().map(|(piece, _)| piece.layer as i32 + 1).collect()),
            integers("covered_unfrozen", frame.covered_unfrozen.iter().map(|&flag| flag.into()).collect()),
        ];
        if mesh.sections[0].line > 0 {
            fields.push(integers("gcode_line", cells().map(|(_, section)| section.line as i32).collect()));
            fields.push(integers("tool", cells().map(|(piece, _)| piece.tool.into()).collect()));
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

struct Relay<'a, 'b> {
    monitor: &'a mut Keeper<'b>,
    frames: SyncSender<Frame>,
    start: Option<Start>,
}

impl Relay<'_, '_> {
    /// Starts with the frames that a resumed run has already made.
    fn run<T>(
        mut self,
        case: &FreezeCase,
        mesh: &Mesh,
        solve: impl FnOnce(&mut dyn Recorder) -> Result<T, SolveError>,
    ) -> Result<T, Error> {
        let start = match self.monitor.kept()? {
            Some(kept) if kept.format <= 1 => {
                let stored: Box<format_1::Stored> = kept.decode().ok_or(SolveError::OtherMesh)?;
                let sliced = case.sliced().map(|sliced| Cow::Owned(sliced.reading.toolpath_of_format_1()));
                let layout = format_1::Layout::new(
                    &sliced.unwrap_or_else(|| case.toolpath()),
                    &case.problem,
                    &case.tools,
                    &mesh.resolution,
                    stored.cell_count(),
                );
                Some(Start::Earlier(stored, layout.ok_or(SolveError::OtherMesh)?))
            }
            Some(kept) => Some(Start::Current(kept.decode().ok_or(SolveError::OtherMesh)?)),
            None => None,
        };
        let mut count = 0;
        while let Some(frame) = self.monitor.earlier_frame(count)? {
            match &start {
                Some(Start::Earlier(_, layout)) => {
                    let frame = layout.carry_over(&frame, &FieldCells::new(mesh, case.recording.detail));
                    Some(frame)
                        .filter(|frame| !frame.temperature.is_empty())
                        .map_or(Ok(()), |frame| self.frame(&frame))?
                }
                _ => self.send(frame)?,
            }
            count += 1;
        }
        self.start = start;
        Ok(solve(&mut self)?)
    }

    fn send(&self, frame: Frame) -> Result<(), SolveError> {
        self.frames.send(frame).map_err(|_| SolveError::Stopped("the fields cannot be written".into()))
    }
}

impl Observer for Relay<'_, '_> {
    fn progress(&mut self, done: Option<f64>) -> Result<(), SolveError> {
        Ok(self.monitor.progress(done)?)
    }
}

impl Recorder for Relay<'_, '_> {
    fn frame(&mut self, frame: &Frame) -> Result<(), SolveError> {
        self.monitor.log_frame(frame)?;
        self.send(frame.clone())
    }

    fn resume(&mut self) -> Option<Start> {
        self.start.take()
    }

    fn wants_snapshot(&self) -> bool {
        self.monitor.is_due()
    }

    fn snapshot(&mut self, snapshot: Snapshot) -> Result<(), SolveError> {
        Ok(self.monitor.save(Some(snapshot))?)
    }
}
