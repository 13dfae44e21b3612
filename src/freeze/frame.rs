//! The fields at one instant.

use serde::{Deserialize, Serialize};

use super::backend::State;
use super::layers::early_cover;
use super::mesh::Cell;
use super::{Mesh, Problem, Real};

/// The paste laid so far, in the order of `Mesh::cells`. Checkpoints store it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Frame {
    pub time: f64,
    pub temperature: Vec<f64>,
    pub liquid_fraction: Vec<f32>,
    /// From deposition to first being solid. NaN until then.
    pub freezing_time: Vec<f32>,
    pub covered_unfrozen: Vec<bool>,
    /// Of the top of the cell's column: its temperature when it was covered, and its bonding time.
    /// NaN until then. Empty if no paste's bonding is followed.
    pub bonding: Vec<[f32; 2]>,
}

impl Frame {
    pub(super) fn new<F: Real>(
        mesh: &Mesh,
        problem: &Problem,
        state: &State<F>,
        covered_by: &[Option<u32>],
        laid: usize,
        time: f64,
    ) -> Frame {
        let mut frame = Frame { time, ..Frame::default() };
        let follows_bonding = mesh.tools.values().any(|paste| paste.bonding_temperature.is_some());
        for section in 0..laid {
            let strip = mesh.strip_of(section);
            let paste = mesh.paste(strip.tool, problem);
            let thermometer = paste.thermometer();
            let (law, is_covered) =
                (paste.material.law(), covered_by[section].is_some_and(|cover| (cover as usize) < laid));
            let is_early = is_covered && early_cover(mesh, state, covered_by, section).is_some();
            for cell in mesh.cells_of(section) {
                let place = mesh.place(strip, cell);
                let (enthalpy, frozen_at) = (state.enthalpy(place), state.frozen_at(place).unwrap_or(f64::NAN));
                frame.temperature.push(thermometer(state.potential(place)));
                frame.liquid_fraction.push(law.liquid_fraction(enthalpy) as f32);
                frame.freezing_time.push((frozen_at - mesh.sections[section].laid_at) as f32);
                frame.covered_unfrozen.push(is_early);
                if follows_bonding {
                    let [above, time] = state.bonding(mesh.place(strip, Cell { up: mesh.up - 1, ..cell }));
                    let is_known = is_covered && paste.bonding_temperature.is_some();
                    frame.bonding.push(if is_known {
                        [(problem.material.solidus + above) as f32, time as f32]
                    } else {
                        [f32::NAN; 2]
                    });
                }
            }
        }
        frame
    }
}
