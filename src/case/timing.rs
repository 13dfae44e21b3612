//! A freezing case's part, whether it is a shape or sliced: its toolpath, and when its layers are laid.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::{FreezeCase, Sliced};
use crate::freeze::{Mesh, MeshSize, Resolution};
use crate::toolpath::{Bead, Toolpath};

#[derive(Clone, Debug)]
pub enum Part {
    /// The problem's own print.
    Shape,
    /// The same, with a dwell after each layer.
    Delayed(Vec<f64>),
    /// The problem's print is then only its likeness.
    Sliced(Arc<Sliced>),
}

pub struct LayerTimes {
    pub top: f64,
    pub start: f64,
    /// Start to start. The last layer has none.
    pub time_to_next: Option<f64>,
}

impl FreezeCase {
    pub fn toolpath(&self) -> Cow<'_, Toolpath> {
        match &self.part {
            Part::Shape => Cow::Owned(self.problem.print.toolpath()),
            Part::Delayed(dwells) => Cow::Owned(self.problem.print.toolpath().delayed(dwells)),
            Part::Sliced(sliced) => Cow::Borrowed(&sliced.reading.toolpath),
        }
    }

    pub fn sliced(&self) -> Option<&Sliced> {
        if let Part::Sliced(sliced) = &self.part { Some(sliced) } else { None }
    }

    pub fn mesh(&self, resolution: &Resolution) -> Mesh {
        Mesh::new(&self.toolpath(), &self.problem, &self.tools, resolution)
    }

    pub fn mesh_size(&self, resolution: &Resolution) -> MeshSize {
        let beads = |layers: Range<usize>| match self.sliced() {
            Some(sliced) => {
                let beads = &sliced.reading.toolpath.beads;
                let [first, end] =
                    [layers.start, layers.end].map(|layer| beads.partition_point(|bead| bead.layer < layer));
                Cow::Borrowed(&beads[first..end])
            }
            None => Cow::Owned(layers.map(|layer| self.problem.print.bead(layer)).collect()),
        };
        MeshSize::of(beads, &self.problem, &self.tools, resolution)
    }

    pub fn volume(&self) -> f64 {
        self.sliced().map_or(self.problem.print.volume(), |sliced| sliced.reading.toolpath.volume())
    }

    pub fn path_length(&self) -> f64 {
        self.sliced().map_or(self.problem.print.path_length(), |sliced| sliced.reading.path_length)
    }

    pub fn print_time(&self) -> f64 {
        if let Part::Shape = self.part { self.problem.print.duration() } else { self.toolpath().duration() }
    }

    /// How long paste flows, which leaves out travel and waits.
    pub fn laying_time(&self) -> f64 {
        let flowing = |bead: &Bead| bead.path[bead.path.len() - 1].time - bead.path[0].time;
        match self.sliced() {
            Some(sliced) => sliced.reading.toolpath.beads.iter().map(flowing).sum(),
            None => self.problem.print.speed.map_or(0.0, |speed| self.path_length() / speed),
        }
    }

    pub fn timetable(&self) -> Vec<LayerTimes> {
        let print = &self.problem.print;
        if let Part::Shape = self.part {
            let top = |layer: usize| (layer + 1) as f64 * print.bead_height;
            let times = |layer| LayerTimes {
                top: top(layer),
                start: print.layer_start(layer),
                time_to_next: print.time_to_next_layer(layer),
            };
            return (0..print.layers).map(times).collect();
        }
        let toolpath = self.toolpath();
        let firsts: Vec<&Bead> = toolpath.layers().map(|beads| &beads[0]).collect();
        let times = |(layer, first): (usize, &&Bead)| LayerTimes {
            top: first.bottom + first.height,
            start: first.path[0].time,
            time_to_next: firsts.get(layer + 1).map(|next| next.path[0].time - first.path[0].time),
        };
        firsts.iter().enumerate().map(times).collect()
    }

    /// The same case with its part timed otherwise, and its outputs spaced to suit.
    pub fn with_part(&self, part: Part) -> FreezeCase {
        let mut case = FreezeCase { part, ..self.clone() };
        let (print, later) = (&self.problem.print, case.print_time() - self.print_time());
        if let Part::Sliced(sliced) = &case.part {
            case.problem.print = sliced.likeness();
        }
        let longer = (1.0 + later / self.problem.expected_duration().max(print.duration())).ceil();
        case.recording.frame_interval = self.recording.frame_interval.map(|interval| interval * longer);
        case.recording.probe_interval *= longer;
        case
    }
}
