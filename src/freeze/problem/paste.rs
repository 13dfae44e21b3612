//! What one tool lays.

use crate::material::Thermal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Paste {
    pub material: Thermal,
    /// At the nozzle.
    pub temperature: f64,
    /// Above this it bonds to what covers it. Without it, bonding is not followed.
    pub bonding_temperature: Option<f64>,
}

impl Paste {
    pub fn enthalpy(&self) -> f64 {
        self.material.enthalpy(self.temperature)
    }
}
