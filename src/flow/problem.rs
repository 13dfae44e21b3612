//! What the flow solver is asked to solve. The flow runs along +z, and the lip is at z = 0.

use std::f64::consts::PI;

use glam::DVec3;

use super::Outline;
use crate::material::{Duct, Phase, Viscosity};
use crate::numeric::invert_with_slope;

#[derive(Clone, Debug)]
pub struct Problem {
    pub viscosity: Viscosity,
    pub density: f64,
    pub surface_tension: f64,
    /// Along the flow.
    pub gravity: f64,
    /// Navier's law: the speed at the wall over the stress there.
    pub slip: f64,
    pub die: Die,
    /// Without it the flow ends at the lip.
    pub strand_length: Option<f64>,
    pub drive: Drive,
    /// At the inlet. Without it the viscosity is that of its reference temperature.
    pub temperature: Option<f64>,
    pub heat: Option<Heat>,
    /// Papanastasiou's m U / R, with the mean speed and the half-size of each section.
    pub regularisation: f64,
    /// A force per volume, for manufactured solutions.
    pub body_force: Option<fn(DVec3) -> DVec3>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    FlowRate(f64),
    /// At the inlet, over ambient.
    Pressure(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Heat {
    pub phase: Phase,
    pub wall: WallHeat,
    /// From the strand.
    pub convection: f64,
    pub ambient_temperature: f64,
    pub viscous_heating: bool,
    /// Without it the material stays a fluid however cold it gets.
    pub freezing: Option<Freezing>,
}

/// The inflow is above the liquidus.
#[derive(Clone, Copy, Debug)]
pub struct Freezing {
    pub solidus: f64,
    pub liquidus: f64,
    pub latent_heat: f64,
    pub solid_conductivity: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WallHeat {
    Temperature(f64),
    /// Into the fluid.
    Flux(f64),
}

#[derive(Clone, Debug)]
pub struct Die {
    pub section: Section,
    pub land: f64,
    /// What comes before the land, from the inlet on. Neighbours that differ meet in a step.
    pub channel: Vec<Piece>,
}

#[derive(Clone, Debug)]
pub enum Section {
    Round {
        diameter: f64,
    },
    /// It has no side walls. The width only turns speeds into flow rates, and pressures into forces.
    Slit {
        gap: f64,
        width: f64,
    },
    Shaped(Outline),
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub length: f64,
    /// At its start and its end.
    pub bores: [Bore; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bore {
    /// The diameter of a circle, or the gap of a slit.
    Size(f64),
    /// The land's section.
    Land,
}

impl Section {
    pub fn area(&self) -> f64 {
        match self {
            Section::Round { diameter } => 0.25 * PI * diameter * diameter,
            Section::Slit { gap, width } => gap * width,
            Section::Shaped(outline) => outline.area(),
        }
    }

    /// Half the gap, or the radius of the circle with the same area.
    pub fn half_size(&self) -> f64 {
        if let Section::Slit { gap, .. } = self { 0.5 * gap } else { (self.area() / PI).sqrt() }
    }

    pub fn is_slit(&self) -> bool {
        matches!(self, Section::Slit { .. })
    }

    /// The area of a section whose half-size is `ratio` times this one's, over this one's.
    pub fn area_ratio(&self, ratio: f64) -> f64 {
        if self.is_slit() { ratio } else { ratio * ratio }
    }
}

impl Die {
    /// The channel and then the land.
    pub fn pieces(&self) -> impl Iterator<Item = Piece> {
        self.channel.iter().copied().chain([Piece { length: self.land, bores: [Bore::Land; 2] }])
    }

    pub fn length(&self) -> f64 {
        self.pieces().map(|piece| piece.length).sum()
    }

    /// A bore's half-size over the land's.
    pub fn ratio(&self, bore: Bore) -> f64 {
        if let Bore::Size(size) = bore { 0.5 * size / self.section.half_size() } else { 1.0 }
    }

    /// With every bore at a share of its size.
    pub fn narrowed(&self, share: f64) -> Die {
        let section = match &self.section {
            Section::Round { diameter } => Section::Round { diameter: share * diameter },
            &Section::Slit { gap, width } => Section::Slit { gap: share * gap, width },
            Section::Shaped(outline) => Section::Shaped(outline.scaled(share)),
        };
        let narrowed = |bore| if let Bore::Size(size) = bore { Bore::Size(share * size) } else { bore };
        let channel = self.channel.iter().map(|piece| Piece { bores: piece.bores.map(narrowed), ..*piece }).collect();
        Die { section, land: self.land, channel }
    }

    pub fn inlet_area(&self) -> f64 {
        let inlet = self.channel.first().map_or(Bore::Land, |piece| piece.bores[0]);
        self.section.area() * self.section.area_ratio(self.ratio(inlet))
    }
}

impl Problem {
    /// The temperature that decides the friction on the wall, or on its frozen skin, roughly.
    pub fn wall_temperature(&self) -> Option<f64> {
        match self.heat {
            Some(Heat { wall: WallHeat::Temperature(temperature), freezing, .. }) => {
                Some(temperature.max(freezing.map_or(0.0, |freezing| freezing.liquidus)))
            }
            _ => self.temperature,
        }
    }

    /// The land as a pipe or a slit. It is exact for those, and a guide for other sections.
    pub fn land_duct(&self) -> Duct {
        let (section, law) = (&self.die.section, self.viscosity.at(self.wall_temperature()));
        Duct { law, half_size: section.half_size(), is_slit: section.is_slit(), slip: self.slip }
    }

    /// The flow rate, or for a pressure lubrication theory's guess at it.
    pub fn first_flow_rate(&self) -> f64 {
        match self.drive {
            Drive::FlowRate(flow_rate) => flow_rate,
            Drive::Pressure(pressure) => {
                let with_slope = |flow_rate: f64| {
                    let [here, above] = [1.0, 1.001].map(|factor| self.lubrication_pressure(factor * flow_rate, 2));
                    (here, (above / here).ln() / 1.001_f64.ln())
                };
                invert_with_slope(pressure + self.head(), 1e-3 * self.die.section.area(), with_slope)
            }
        }
    }

    /// How far the flow in the land goes in one relaxation time. 0 for a law with no elasticity.
    pub fn relaxation_length(&self) -> f64 {
        let number = self.viscosity.law.elastic().and_then(|_| self.weissenberg_number(self.first_flow_rate()));
        0.25 * number.unwrap_or(0.0) * self.die.section.half_size()
    }

    pub fn can_freeze(&self) -> bool {
        self.heat.is_some_and(|heat| heat.freezing.is_some())
    }

    /// 4 lambda U / R in the land, at the wall's temperature. `None` for a law with no elasticity.
    pub fn weissenberg_number(&self, flow_rate: f64) -> Option<f64> {
        Some(self.land_duct().law.elastic()?.weissenberg_number(self.nominal_rate(flow_rate)))
    }

    /// 4 U / R in the land.
    pub fn nominal_rate(&self, flow_rate: f64) -> f64 {
        4.0 * flow_rate / (self.die.section.area() * self.die.section.half_size())
    }

    /// With `share` times the Weissenberg number.
    pub fn softened(&self, share: f64) -> Problem {
        Problem { viscosity: Viscosity { law: self.viscosity.law.softened(share), ..self.viscosity }, ..self.clone() }
    }

    /// The pressure that the weight of the fluid in the die adds.
    pub fn head(&self) -> f64 {
        self.density * self.gravity * self.die.length()
    }

    /// The pressure drop if every section's flow were fully developed.
    pub fn lubrication_pressure(&self, flow_rate: f64, slices_per_cone: usize) -> f64 {
        let (die, land) = (&self.die, self.land_duct());
        let gradient = |ratio: f64| {
            let speed = flow_rate / (die.section.area() * die.section.area_ratio(ratio));
            Duct { half_size: ratio * land.half_size, ..land }.pressure_gradient(speed)
        };
        let drop = |piece: Piece| {
            let [start, end] = piece.bores.map(|bore| die.ratio(bore));
            let slices = if start == end { 1 } else { slices_per_cone };
            let ratios = (0..slices).map(|slice| start + (end - start) * (slice as f64 + 0.5) / slices as f64);
            piece.length * ratios.map(gradient).sum::<f64>() / slices as f64
        };
        die.pieces().map(drop).sum()
    }
}
