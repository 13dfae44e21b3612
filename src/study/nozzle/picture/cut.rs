//! The cut through a die's axis. It is two halves, each from the axis out along one ray of the mesh.

use glam::{DVec2, DVec3};

use super::streamlines::{Patch, streamlines};
use super::{Cells, PRESSURE, Quantity, SPEED, TEMPERATURE};
use crate::flow::{CellValues, Wedge};
use crate::output::number::shortest;
use crate::output::{Colouring, Cut, CutField, Ramp, Scale, Shade, palette};
use crate::study::nozzle::Solved;

const STREAMLINES_PER_HALF: usize = 5;

/// One side face of a sector.
#[derive(Clone, Copy)]
struct Half<'a> {
    cells: Cells<'a>,
    sector: usize,
    /// What to add to a corner's number to be on that face: 0 or 2.
    side: usize,
}

impl<'a> Half<'a> {
    /// The first ray's, and the one that is most nearly opposite it.
    fn both(cells: Cells<'a>, wedge: Option<Wedge>) -> [Half<'a>; 2] {
        let first = Half { cells, sector: 0, side: 0 };
        let opposite = match wedge.map(|wedge| wedge.mirrors) {
            Some(0) => {
                let alignment = |half: &Half| half.direction().dot(first.direction());
                let rays = (0..cells.sectors).map(|sector| Half { sector, ..first });
                rays.min_by(|a, b| alignment(a).total_cmp(&alignment(b))).unwrap_or(first)
            }
            // Half a turn is as many wedges as there are mirrors, and every other one is a mirror image.
            Some(mirrors) if mirrors % 2 == 1 => Half { cells, sector: cells.sectors - 1, side: 2 },
            _ => first,
        };
        [first, opposite]
    }

    fn row(&self, layer: usize) -> &'a [CellValues] {
        self.cells.row(layer, self.sector)
    }

    fn direction(&self) -> DVec2 {
        let corners = &self.row(0)[0].corners[self.side..];
        (corners[1] - corners[0]).truncate().normalize_or_zero()
    }

    /// Along the flow, and out from the axis.
    fn flattened(&self, vector: DVec3) -> DVec2 {
        DVec2::new(vector.z, vector.truncate().dot(self.direction()))
    }

    /// From the axis out.
    fn nodes(&self, station: usize) -> Vec<DVec2> {
        let (row, first) = (self.row(station.saturating_sub(1)), self.side + if station == 0 { 0 } else { 4 });
        let corners = [row[0].corners[first]].into_iter().chain(row.iter().map(|cell| cell.corners[first + 1]));
        corners.map(|corner| self.flattened(corner)).collect()
    }

    fn patch(&self) -> Patch {
        let velocities = |layer| self.row(layer).iter().map(|cell| self.flattened(cell.velocity)).collect();
        Patch {
            nodes: (0..=self.cells.layers).map(|station| self.nodes(station)).collect(),
            velocities: (0..self.cells.layers).map(velocities).collect(),
        }
    }
}

fn mirrored(points: &[DVec2]) -> Vec<DVec2> {
    points.iter().map(|point| DVec2::new(point.x, -point.y)).collect()
}

fn ramped(quantity: &Quantity, cells: &[&CellValues]) -> Colouring {
    let values = || cells.iter().map(|cell| (quantity.value)(cell));
    Colouring::by_value(quantity.name, Ramp::linear(quantity.label, quantity.gradient, values()), "No value", values())
}

fn yielded(cells: &[&CellValues]) -> Colouring {
    let classes = vec![
        ("Yielded: it shears".into(), palette::SERIES[5]),
        ("Not yielded: it moves as a plug, or stands still".into(), palette::CHARCOAL),
    ];
    let shades = cells.iter().map(|cell| Shade::class(usize::from(!cell.is_yielded))).collect();
    Colouring { name: "Yielded region", scale: Scale { ramp: None, classes }, shades }
}

pub fn cut(Solved { problem, solution, .. }: &Solved) -> Cut {
    let cells = Cells::new(solution);
    let halves = Half::both(cells, solution.wedge);
    let [upper, lower] = halves.map(|half| half.patch());
    let across = |(upper, lower): (&Vec<DVec2>, &Vec<DVec2>)| {
        mirrored(&lower[1..]).into_iter().rev().chain(upper.iter().copied()).collect()
    };
    let shown: Vec<_> =
        (0..cells.layers).flat_map(|layer| halves[1].row(layer).iter().rev().chain(halves[0].row(layer))).collect();

    let mut colourings = vec![ramped(&SPEED, &shown), ramped(&PRESSURE, &shown)];
    colourings.extend((problem.viscosity.law.yield_stress() > 0.0).then(|| yielded(&shown)));
    colourings.extend(problem.heat.map(|_| ramped(&TEMPERATURE, &shown)));
    let field = |(at, colouring)| CutField { colouring, has_streamlines: at == 0 };

    let mut lines = streamlines(&upper, STREAMLINES_PER_HALF);
    lines.extend(streamlines(&lower, STREAMLINES_PER_HALF).iter().map(|line| mirrored(line)));
    let mut caption =
        "To scale, with the flow from left to right. Light grey is the wall, and white lines are streamlines."
            .to_owned();
    if solution.wedge.is_some() {
        let angle = (halves[0].direction().to_angle().to_degrees() + 360.0).round() % 180.0;
        caption += &format!(" The cut is at {}° to the x axis.", shortest(angle, 3));
    }
    Cut {
        caption,
        stations: upper.nodes.iter().zip(&lower.nodes).map(across).collect(),
        lip: solution.lip,
        streamlines: lines,
        fields: colourings.into_iter().enumerate().map(field).collect(),
    }
}
