//! Pictures of a flow: its fields on a cut through the die, and for a shaped die the strand in 3D.

mod cut;
mod strand;
mod streamlines;

use super::Solved;
use crate::flow::{CellValues, Solution};
use crate::material::ZERO_CELSIUS;
use crate::output::{Gradient, Pictures};

/// A field that a ramp of colours can show.
struct Quantity {
    name: &'static str,
    /// With the unit.
    label: &'static str,
    unit: &'static str,
    gradient: Gradient,
    value: fn(&CellValues) -> f64,
}

const SPEED: Quantity = Quantity {
    name: "Speed",
    label: "Speed (mm/s)",
    unit: "mm/s",
    gradient: Gradient::Viridis,
    value: |cell| cell.velocity.length() * 1e3,
};
const PRESSURE: Quantity = Quantity {
    name: "Pressure",
    label: "Pressure over ambient (kPa)",
    unit: "kPa",
    gradient: Gradient::Viridis,
    value: |cell| cell.pressure * 1e-3,
};
const TEMPERATURE: Quantity = Quantity {
    name: "Temperature",
    label: "Temperature (°C)",
    unit: "°C",
    gradient: Gradient::Plasma,
    value: |cell| cell.temperature - ZERO_CELSIUS,
};

/// The solved cells by their place in the mesh: in a *layer* between two stations, in a *sector* round the axis,
/// and in a *ring* from the axis out.
#[derive(Clone, Copy)]
struct Cells<'a> {
    all: &'a [CellValues],
    layers: usize,
    sectors: usize,
    rings: usize,
}

impl<'a> Cells<'a> {
    fn new(solution: &'a Solution) -> Cells<'a> {
        let is_closed = solution.wedge.is_some_and(|wedge| wedge.mirrors == 0);
        let (layers, sectors) = (solution.sections.len() - 1, solution.end().reach.len() - usize::from(!is_closed));
        Cells { all: &solution.cells, layers, sectors, rings: solution.cells.len() / (layers * sectors) }
    }

    /// From the axis out.
    fn row(&self, layer: usize, sector: usize) -> &'a [CellValues] {
        &self.all[(layer * self.sectors + sector) * self.rings..][..self.rings]
    }
}

pub fn pictures(solved: &Solved) -> Pictures {
    // The last iterate of a solve that failed may have no shape to draw.
    if !solved.solution.cells.iter().all(|cell| cell.centre().is_finite()) {
        return Pictures::default();
    }
    Pictures { scene: solved.solution.wedge.map(|wedge| strand::scene(solved, wedge)), cut: Some(cut::cut(solved)) }
}
