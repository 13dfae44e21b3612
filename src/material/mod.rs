//! Material laws and data: pure functions in SI, with temperatures in kelvin.

pub mod air;
mod enthalpy;
mod mixture;
mod presets;

pub use enthalpy::{Arithmetic, EnthalpyLaw, Phase, Thermal};
pub use mixture::{MixingRule, Mixture, POWDERS, Substance};
pub use presets::{PRESETS, Preset};

pub const ZERO_CELSIUS: f64 = 273.15;
pub const GRAVITY: f64 = 9.80665;
