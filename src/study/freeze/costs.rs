//! The room that a freezing run's results take, and the time of the small models. The constants are measured.

use crate::case::FreezeCase;
use crate::freeze::{FieldCells, MeshSize};

/// The report, the summary and the resolved case.
const FIXED_BYTES: f64 = 6e4;
const BYTES_PER_LAYER: f64 = 130.0;
const BYTES_PER_SAMPLE: f64 = 12.0;
/// In both formats together, compressed, with its share of the grid.
const BYTES_PER_CELL_IN_A_FRAME: f64 = 70.0;
/// The search for the critical layer time, which does not grow with the part.
const SEARCH_SECONDS: f64 = 0.3;
const SECONDS_PER_LAYER: f64 = 1e-3;
const SECONDS_PER_SLAB: f64 = 1.6e-4;

/// `size` is the 3D model's.
pub fn disk(case: &FreezeCase, size: Option<&MeshSize>) -> f64 {
    let (recording, duration) = (&case.recording, case.problem.expected_duration());
    let samples = recording.probes.len() as f64 * duration / recording.probe_interval;
    let fields = size.zip(recording.frame_interval).map_or(0.0, |(size, interval)| {
        // The part grows, so the frames hold half of it on average, and the last holds it all.
        let whole_frames = 0.5 * duration / interval + 1.0;
        whole_frames * FieldCells::count(recording.detail, size.cells, size.pieces) * BYTES_PER_CELL_IN_A_FRAME
    });
    FIXED_BYTES + BYTES_PER_LAYER * case.problem.print.layers as f64 + BYTES_PER_SAMPLE * samples + fields
}

/// Of the 1D and lumped models.
pub fn stack_seconds(layers: usize, slabs: f64) -> f64 {
    SEARCH_SECONDS + SECONDS_PER_LAYER * layers as f64 + SECONDS_PER_SLAB * slabs
}
