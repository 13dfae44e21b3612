//! The beads that checkpoints of format 1 were made on. Their rules are kept here as they were, and must not change.

use std::collections::HashMap;

use super::Reading;
use crate::toolpath::{Bead, Toolpath, Waypoint};

impl Reading {
    /// The same paths, set down as they were then. A bead's width decided where it was cut.
    pub fn toolpath_of_format_1(&self) -> Toolpath {
        let mut toolpath = self.toolpath.clone();
        for moved in &self.moved {
            let bead = &mut toolpath.beads[moved.bead];
            (bead.bottom, bead.height, bead.width) = (moved.bottom, moved.height, moved.width);
        }
        let is_unusual = |bead: &Bead| bead.bottom > 0.0 && (bead.height / self.usual_height - 1.0).abs() > 0.01;
        if toolpath.beads.iter().any(is_unusual) {
            settle(&mut toolpath.beads, self.usual_height, self.rough_width);
        }
        toolpath
    }
}

fn settle(beads: &mut [Bead], usual_height: f64, width: f64) {
    let squares = |bead: &Bead| -> Vec<_> {
        let along = |pair: &[Waypoint]| {
            let (from, to) = (pair[0].position, pair[1].position);
            let count = (2.0 * from.distance(to) / width).ceil().min(64.0);
            (0..count as u32).map(move |at| {
                (from.lerp(to, (f64::from(at) + 0.5) / count) / width).floor().to_array().map(|at| at as i64)
            })
        };
        bead.path.windows(2).flat_map(along).collect()
    };
    let mut tops = HashMap::new();
    for layer in beads.chunk_by_mut(|a, b| a.layer == b.layer) {
        for bead in layer.iter_mut() {
            let top = bead.bottom + bead.height;
            let beneath = squares(bead).into_iter().filter_map(|square| tops.get(&square).copied());
            let floor = beneath.filter(|&floor| floor < top - 0.1 * usual_height).fold(0.0, f64::max);
            if (0.1..3.5).contains(&((top - floor) / usual_height)) {
                (bead.bottom, bead.height, bead.width) = (floor, top - floor, bead.width * bead.height / (top - floor));
            }
        }
        for bead in layer.iter() {
            tops.extend(squares(bead).into_iter().map(|square| (square, bead.bottom + bead.height)));
        }
    }
}
