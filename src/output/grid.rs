//! Hexahedra or quadrilaterals that share their corners.

use std::collections::HashMap;

use glam::DVec3;
use vtkio::model::CellType;

/// Points are numbered as cells first use them, so the first cells are a grid of their own.
pub struct Grid {
    points: Vec<[f32; 3]>,
    connectivity: Vec<i64>,
    /// Of each cell: 8 or 4.
    pub(super) corners: usize,
}

impl Grid {
    /// Each cell's corners are in VTK's order.
    pub fn new<const CORNERS: usize>(cells: impl Iterator<Item = [DVec3; CORNERS]>) -> Grid {
        let mut points = Vec::new();
        let mut numbers = HashMap::new();
        let number = |corner: DVec3| {
            // To the nanometre, so that rounding does not part corners that coincide.
            let key = (corner * 1e9).round().to_array().map(|coordinate| coordinate as i64);
            *numbers.entry(key).or_insert_with(|| {
                points.push(corner.to_array().map(|coordinate| coordinate as f32));
                points.len() as i64 - 1
            })
        };
        let connectivity = cells.flatten().map(number).collect();
        Grid { points, connectivity, corners: CORNERS }
    }

    pub(super) fn cell_type(&self) -> CellType {
        if self.corners == 8 { CellType::Hexahedron } else { CellType::Quad }
    }

    pub fn cell_count(&self) -> usize {
        self.connectivity.len() / self.corners
    }

    /// The points and the connectivity of the first `cells` cells.
    pub(super) fn first(&self, cells: usize) -> (&[[f32; 3]], &[i64]) {
        let connectivity = &self.connectivity[..cells * self.corners];
        let points = connectivity.iter().max().map_or(0, |&last| last as usize + 1);
        (&self.points[..points], connectivity)
    }
}
