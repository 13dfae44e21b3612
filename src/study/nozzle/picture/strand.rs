//! The end of a shaped die and its strand in 3D, lying on its side with the flow along the scene's x axis.
//!
//! Each step adds some length of surface and the cross-section at its end, so the slider moves a cut along the flow.

use glam::DVec3;

use super::{Cells, PRESSURE, Quantity, SPEED, TEMPERATURE};
use crate::flow::{CellValues, Wedge};
use crate::output::number::significant;
use crate::output::{Block, Colouring, Ramp, Reading, Scene, Step};
use crate::study::nozzle::Solved;

/// Of a cell's corners.
const OUTER_FACE: [usize; 4] = [1, 5, 7, 3];
const DOWNSTREAM_FACE: [usize; 4] = [4, 5, 7, 6];
/// How much of the land is shown, in its half-sizes.
const LAND_SHOWN: f64 = 3.0;
const MOST_CROSS_SECTIONS: usize = 24;
const FIRST_VIEW: [f32; 2] = [0.85, 0.4];

/// A face of a cell, in one of the wedge's copies.
struct Face<'a> {
    cell: &'a CellValues,
    block: Block,
    is_wall: bool,
}

pub fn scene(Solved { problem, solution, .. }: &Solved, wedge: Wedge) -> Scene {
    let (cells, sections) = (Cells::new(solution), &solution.sections);
    let start = -problem.die.land.min(LAND_SHOWN * problem.die.section.half_size());
    let first = sections.partition_point(|section| section.z < start).min(solution.lip - 1);
    let spacing = (solution.end().z - sections[first].z) / MOST_CROSS_SECTIONS as f64;
    let (mut faces, mut steps, mut last_cut) = (Vec::new(), Vec::new(), sections[first].z);
    for layer in first..cells.layers {
        let z = sections[layer + 1].z;
        let is_cut = z - last_cut >= spacing || [solution.lip, cells.layers].contains(&(layer + 1));
        for (copy, sector) in (0..wedge.copies()).flat_map(|copy| (0..cells.sectors).map(move |at| (copy, at))) {
            let place = |corner: DVec3| {
                let across = wedge.image(copy, corner.truncate()) + solution.pole;
                DVec3::new(corner.z, across.x, across.y).as_vec3()
            };
            let face = |ring: usize, corners: [usize; 4], is_wall| {
                let cell = &cells.row(layer, sector)[ring];
                Face { cell, block: Block { top: corners.map(|at| place(cell.corners[at])), height: 0.0 }, is_wall }
            };
            faces.push(face(cells.rings - 1, OUTER_FACE, layer < solution.lip));
            faces.extend((0..cells.rings).filter(|_| is_cut).map(|ring| face(ring, DOWNSTREAM_FACE, false)));
        }
        if is_cut {
            steps.push(Step { label: place_of_cut(z, layer + 1 == solution.lip), end: faces.len() });
            last_cut = z;
        }
    }
    let quantities: Vec<_> = [SPEED, PRESSURE].into_iter().chain(problem.heat.map(|_| TEMPERATURE)).collect();
    let values = |quantity: &Quantity| -> Vec<_> {
        faces.iter().map(|face| if face.is_wall { f64::NAN } else { (quantity.value)(face.cell) }).collect()
    };
    let colouring = |quantity: &Quantity| {
        let values = values(quantity).into_iter();
        let ramp = Ramp::linear(quantity.label, quantity.gradient, values.clone());
        Colouring::by_value(quantity.name, ramp, "The die's wall", values)
    };
    let reading = |quantity: &Quantity| Reading {
        name: quantity.name,
        unit: quantity.unit,
        decimals: 2,
        values: values(quantity),
    };
    let (title, caption) = match problem.strand_length {
        Some(_) => ("The strand", "The end of the die, and the strand that leaves it along z."),
        None => ("The die", "The end of the die. The flow is along z."),
    };
    Scene {
        title,
        caption: caption.into(),
        blocks: faces.iter().map(|face| face.block).collect(),
        step_name: None,
        steps,
        colourings: quantities.iter().map(colouring).collect(),
        readings: quantities.iter().map(reading).collect(),
        failures: Vec::new(),
        view: FIRST_VIEW,
        axis_names: ["z", "x", "y"],
    }
}

fn place_of_cut(z: f64, is_at_lip: bool) -> String {
    match (is_at_lip, significant(1e3 * z.abs(), 3)) {
        (true, _) => "At the lip".into(),
        (_, distance) => format!("{distance} mm {} the lip", if z < 0.0 { "before" } else { "past" }),
    }
}
