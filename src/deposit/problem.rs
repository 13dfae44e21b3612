//! What the deposition solver is asked to solve. The nozzle stands still, and the bed moves under it along +x.

use std::f64::consts::FRAC_PI_4;

use crate::gpu::GpuError;
use crate::material::{Duct, Law, Phase, Viscosity};
use crate::numeric::LogCurve;

#[derive(Clone, Debug)]
pub struct Problem {
    pub paste: Paste,
    pub nozzle: Nozzle,
    /// In the bore. With a `pressure` it is only a first guess.
    pub mean_speed: f64,
    /// At the inlet, over ambient, if that is what drives the flow.
    pub pressure: Option<f64>,
    /// From the tip to the bed, on the first layer.
    pub stand_off: f64,
    /// Of the nozzle over the bed.
    pub speed: f64,
    pub stack: Stack,
    /// Multiplies the cells along each axis.
    pub refine: f64,
}

/// The fluid, and what acts on it wherever it is.
#[derive(Clone, Copy, Debug)]
pub struct Paste {
    pub viscosity: Viscosity,
    pub density: f64,
    pub surface_tension: f64,
    /// Toward the bed.
    pub gravity: f64,
    /// Papanastasiou's m U / R.
    pub regularisation: f64,
    /// As it enters. Without it the viscosity is that of its reference temperature.
    pub temperature: Option<f64>,
    pub heat: Option<Heat>,
}

#[derive(Clone, Copy, Debug)]
pub struct Heat {
    pub phase: Phase,
    pub air: Contact,
    pub bed: Contact,
    pub tip: Contact,
    /// Earlier beads keep this temperature.
    pub earlier: Contact,
    pub viscous_heating: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Contact {
    /// The heat flux for each degree of difference.
    pub coefficient: f64,
    pub temperature: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bore {
    Round,
    /// With its sides along and across the bead.
    Square,
    /// It lies across the bead, and the flow is planar. The width only turns depths into areas, and so on.
    Slit {
        width: f64,
    },
}

#[derive(Clone, Debug)]
pub struct Nozzle {
    pub bore: Bore,
    pub size: f64,
    /// The outside of the flat tip, which has the bore's shape.
    pub tip_size: f64,
    pub land: f64,
    /// From the inlet to the tip.
    pub length: f64,
    /// The friction of developed flow over all that length, against the mean speed in the land. A square land counts as
    /// a pipe of its area.
    pub friction: LogCurve,
}

/// Beads are laid side by side, and then layer on layer, all in the same direction.
#[derive(Clone, Copy, Debug)]
pub struct Stack {
    pub layers: usize,
    pub per_layer: usize,
    /// How far the nozzle rises for a layer, and moves over for a neighbour.
    pub layer_height: f64,
    pub spacing: f64,
    /// Whether earlier beads still flow.
    pub is_soft: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum DepositError {
    #[error(transparent)]
    Gpu(#[from] GpuError),
    #[error(
        "the flow stopped being finite (NaN or overflow)\n  fix: try milder temperatures, a smaller \
         solver.regularisation, or another solver.refine"
    )]
    NotFinite,
    #[error(
        "bead {0} has no room: the paste under it comes within a tenth of a bore of the tip\n  fix: give a larger \
         beads.layer_height or beads.spacing, or less flow"
    )]
    Blocked(usize),
    #[error("{0}")]
    Stopped(String),
}

impl Paste {
    /// Of unit density, with no weight, tension or heat.
    pub fn plain(law: Law) -> Paste {
        let viscosity = Viscosity { law, arrhenius: None };
        let (temperature, heat) = (None, None);
        Paste { viscosity, density: 1.0, surface_tension: 0.0, gravity: 0.0, regularisation: 200.0, temperature, heat }
    }
}

impl Stack {
    pub const ONE: Stack = Stack { layers: 1, per_layer: 1, layer_height: 0.0, spacing: 0.0, is_soft: false };

    pub fn beads(&self) -> usize {
        self.layers * self.per_layer
    }
}

impl Nozzle {
    pub fn area(&self) -> f64 {
        match self.bore {
            Bore::Round => FRAC_PI_4 * self.size * self.size,
            Bore::Square => self.size * self.size,
            Bore::Slit { width } => self.size * width,
        }
    }

    pub fn is_planar(&self) -> bool {
        matches!(self.bore, Bore::Slit { .. })
    }

    /// Of the bore's shape that passes through a point, given from the axis.
    pub fn size_through(&self, x: f64, y: f64) -> f64 {
        2.0 * match self.bore {
            Bore::Round => x.hypot(y),
            Bore::Square => x.abs().max(y.abs()),
            Bore::Slit { .. } => x.abs(),
        }
    }
}

impl Problem {
    /// The bore as a pipe of its area, or as a slit.
    pub fn duct(&self) -> Duct {
        let (is_slit, law) = (self.nozzle.is_planar(), self.paste.viscosity.at(self.paste.temperature));
        let size = if is_slit { self.nozzle.size } else { (self.nozzle.area() / FRAC_PI_4).sqrt() };
        Duct { law, half_size: 0.5 * size, is_slit, slip: 0.0 }
    }

    /// The area of a bead that carries the flow away at the bed's speed.
    pub fn bead_area(&self, mean_speed: f64) -> f64 {
        self.nozzle.area() * mean_speed / self.speed
    }

    /// The least room that a layer has under the tip.
    pub fn least_gap(&self) -> f64 {
        if self.stack.layers > 1 { self.stand_off.min(self.stack.layer_height) } else { self.stand_off }
    }

    /// A rough thickness and width of a bead under so much room, by which grids are sized.
    pub fn rough_bead(&self, clearance: f64) -> [f64; 2] {
        let area = self.bead_area(self.mean_speed);
        match self.nozzle.bore {
            Bore::Slit { width } => [clearance.min(area / width), self.nozzle.size],
            _ => {
                let thickness = clearance.min((area / FRAC_PI_4).sqrt());
                [thickness, area / (FRAC_PI_4 * thickness)]
            }
        }
    }
}
