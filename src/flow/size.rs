//! What a solve would take, worked out before its unknowns are numbered.

use super::cell::{Cell, SLOTS};
use super::linear::BASIS;
use super::mesh::Mesh;
use super::{Problem, Resolution};

pub struct Size {
    /// Across, around and along.
    pub counts: [usize; 3],
    pub cells: f64,
    /// On the CPU back end.
    pub bytes: f64,
    pub largest_gpu_buffer: f64,
    /// The most unknowns of one block in one station.
    pub block_width: f64,
}

impl Size {
    pub fn of(problem: &Problem, refine: f64) -> Size {
        let mesh = Mesh::new(problem, &Resolution::default_for(problem, refine));
        let [rings, sectors, layers] = mesh.cell_counts().map(|count| count as f64);
        let (cells, is_3d) = (rings * sectors * layers, mesh.fan.wedge.is_some());
        let at_node = if is_3d { 3.0 } else { 2.0 } + f64::from(problem.heat.is_some());
        let width = |rays: f64, sectors: f64| rays * (at_node * (rings + 1.0) + 1.0) + sectors * rings;
        let unknowns = width(mesh.fan.lines() as f64, sectors) * (layers + 1.0);
        // The coarser levels together are about as large as the finest.
        let (entries, block_width, factors) = if is_3d {
            let last = if mesh.fan.is_closed() { width(4.0, 4.0) } else { width(3.0, 2.0) };
            (2.1 * unknowns * (22.0 * at_node + 25.0), last, last.powi(2) + 2.0 * sectors * width(2.0, 1.0).powi(2))
        } else {
            (unknowns * (8.0 * at_node + 9.0), width(1.0, 1.0), width(1.0, 1.0).powi(2))
        };
        let (factors, vectors) = (factors * (layers + 1.0), unknowns * (BASIS as f64 + 12.0));
        let by_cell = (size_of::<Cell>() + 16 * SLOTS + 400) as f64;
        Size {
            counts: mesh.cell_counts(),
            cells,
            bytes: 12.0 * entries + 4.0 * factors + 8.0 * vectors + by_cell * cells,
            largest_gpu_buffer: 4.0 * (1.1 * entries).max(factors).max(vectors).max(cells * 200.0),
            block_width,
        }
    }
}
