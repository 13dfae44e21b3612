//! How long to wait for paste to freeze.
//!
//! The cooling limit is an estimate unless the case sets it. So when it is reached with the paste still cooling towards
//! freezing, it is doubled.

use crate::freeze::Mesh;
use crate::freeze::march::State;
use crate::freeze::problem::has_come;

/// Paste is still cooling if the second half of the wait took this share of the heat that kept it from being solid.
const STILL_COOLING: f64 = 0.002;
const MOST_DOUBLINGS: u32 = 24;

#[derive(Clone, Copy, Default)]
pub struct Patience {
    pub doublings: u32,
    /// Halfway to the limit.
    pub liquid_heat: Option<f64>,
}

impl Patience {
    /// When the march must next stop to be asked, if the wait began at `start`.
    pub fn next_look(&self, mesh: &Mesh, start: f64) -> f64 {
        let limit = mesh.problem.cooling_limit * f64::from(1 << self.doublings);
        start + if self.liquid_heat.is_none() && !mesh.problem.is_limit_firm { 0.5 * limit } else { limit }
    }

    pub fn has_run_out(&mut self, mesh: &Mesh, state: &State, start: f64) -> bool {
        if !has_come(self.next_look(mesh, start), state.time) {
            return false;
        }
        let (now, surroundings) = (state.liquid_heat(mesh), mesh.problem.surroundings);
        let coldest = surroundings.coldest();
        let can_freeze = mesh.pastes.iter().any(|paste| coldest < paste.material.solidus);
        let Some(before) = self.liquid_heat.replace(now) else { return mesh.problem.is_limit_firm };
        self.doublings += 1;
        !can_freeze || now > (1.0 - STILL_COOLING) * before || self.doublings > MOST_DOUBLINGS
    }
}
