//! Material laws and data: pure functions in SI, with temperatures in kelvin.

pub mod air;
mod duct;
mod enthalpy;
mod mixture;
mod presets;
pub(crate) mod viscosity;

pub use duct::{Duct, pipe_curve};
pub use enthalpy::{Arithmetic, EnthalpyLaw, Phase, Thermal};
pub use mixture::{MixingRule, Mixture, POWDERS, Substance};
pub use presets::{PRESETS, Preset, preset_viscosity};
pub use viscosity::{Arrhenius, Law, Viscosity};

pub const ZERO_CELSIUS: f64 = 273.15;
pub const GRAVITY: f64 = 9.80665;
pub const GAS_CONSTANT: f64 = 8.314_462_618;
pub const ATMOSPHERE: f64 = 101_325.0;
