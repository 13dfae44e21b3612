//! Turning the solver's frames into field files.

use crate::Error;
use crate::freeze::{Frame, Mesh, Observer, Snapshot, SolveError};
use crate::material::ZERO_CELSIUS;
use crate::output::{Field, FieldWriter, Grid, ResultsFolder, Values};
use crate::study::Monitor;

pub struct Recorder<'a> {
    folder: &'a mut ResultsFolder,
    monitor: &'a mut dyn Monitor,
    /// Made at the first frame.
    writer: Option<FieldWriter>,
}

impl<'a> Recorder<'a> {
    /// Starts with the frames that a resumed run has already made.
    pub fn new(mesh: &Mesh, folder: &'a mut ResultsFolder, monitor: &'a mut dyn Monitor) -> Result<Self, Error> {
        let (mut recorder, mut count) = (Recorder { folder, monitor, writer: None }, 0);
        while let Some(frame) = recorder.monitor.earlier_frame(count)? {
            recorder.write(mesh, &frame)?;
            count += 1;
        }
        Ok(recorder)
    }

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

    pub fn finish(self) -> Result<(), Error> {
        self.writer.map_or(Ok(()), |writer| writer.finish(self.folder))
    }
}

impl Observer for Recorder<'_> {
    fn progress(&mut self, done: Option<f64>) -> Result<(), SolveError> {
        self.monitor.progress(done)
    }

    fn frame(&mut self, mesh: &Mesh, frame: &Frame) -> Result<(), SolveError> {
        self.monitor.frame(mesh, frame)?;
        self.write(mesh, frame).map_err(|error| SolveError::Stopped(error.to_string()))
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
