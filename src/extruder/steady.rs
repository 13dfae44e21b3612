//! The steady state, and the response to small changes about it.

use super::{Drive, Extruder, Mechanism, Resistance};
use crate::material::ATMOSPHERE;

#[derive(Clone, Copy, Debug)]
pub struct Steady {
    pub speed: f64,
    pub flow_rate: f64,
    pub pressure: f64,
    pub force: f64,
    /// Li 2016, Eq. 2.66 and 2.67. Both are infinite where nothing flows.
    pub time_constant: f64,
    pub gain: f64,
    /// The fall in the air's volume for each pascal.
    pub compliance: f64,
}

impl Steady {
    /// At the drive's highest command.
    pub fn new(extruder: &Extruder, resistance: &Resistance, drive: &Drive) -> Steady {
        let (flow_rate, pressure) = match drive {
            Drive::Speed(speeds) => {
                let flow_rate = speeds.highest() * extruder.displacement();
                (flow_rate, resistance.pressure(flow_rate).0)
            }
            Drive::Force(forces, _) => {
                let pressure = extruder.pressure(forces.highest());
                (resistance.flow_rate(pressure), pressure)
            }
        };
        let stiffness =
            if flow_rate > 0.0 { pressure * resistance.pressure(flow_rate).1 / flow_rate } else { f64::INFINITY };
        let compliance = extruder.air() * ATMOSPHERE / (pressure + ATMOSPHERE).powi(2);
        Steady {
            speed: flow_rate / extruder.displacement(),
            flow_rate,
            pressure,
            force: extruder.force(pressure),
            time_constant: match extruder.mechanism {
                Mechanism::Filament { lag, .. } => lag,
                _ if compliance == 0.0 => 0.0,
                _ => compliance * stiffness,
            },
            gain: extruder.plunger_area * stiffness * extruder.displacement(),
            compliance,
        }
    }
}
