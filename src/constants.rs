//! Physical constants in SI, which both the units and the material laws need.

pub const ZERO_CELSIUS: f64 = 273.15;
pub const GRAVITY: f64 = 9.80665;
pub const GAS_CONSTANT: f64 = 8.314_462_618;
pub const ATMOSPHERE: f64 = 101_325.0;
