//! A skin that freezes on to a cold wall, by an enthalpy method on the fixed mesh.
//!
//! The flow carries latent heat as well as sensible heat, and conduction follows the Kirchhoff transform, so the
//! solid has its own conductivity. A cell's fluidity is its liquid share of the fluid's, which is exact for shear
//! along the front. The solid is a fluid that is stiff enough to stand still.

use std::array::from_fn;

use super::mesh::Index;
use super::system::System;
use super::{Freezing, Heat, WallHeat};

/// The solid's viscosity over the liquid's, at first.
const HARDNESS: f64 = 1e4;
/// A front that is blurred enough for Newton's method to find leaves the bore up to a tenth too wide. So once it is
/// found, it is made this many times steeper, and the solid harder by the square of that.
pub const STEEPEST_FRONT: f64 = 3.0;
/// The least width of the freezing range, as a share of how far the inflow is above it.
const LEAST_BLUR: f64 = 0.05;
/// Liquid within the blur is stiffened. Near a wall that is barely below freezing that would be most of the flow, so
/// the blur is also at most this share of the wall's undercooling, down to a floor in the terms of `LEAST_BLUR`.
const BLUR_OF_UNDERCOOLING: f64 = 0.2;
const FINEST_BLUR: f64 = 2e-4;
/// A section has frozen shut when what is liquid is less than this share of its size. The mesh could not resolve
/// less, and the pressure has risen hundreds of times by then.
pub const CLOGGED: f64 = 0.2;
/// It has also when the solid carries this share of the flow, since a real one would not be pushed through.
const SOLID_FLOW: f64 = 0.1;
/// How far below the middle of the range a node is solid, in its widths.
const SOLID_BELOW: f64 = 4.0;

/// `Freezing`, in the terms of the kernels. Temperatures are above the inlet's.
#[derive(Clone, Copy)]
pub struct Melting {
    /// The middle of the range, and the scale of the logistic curve that stands for it.
    pub point: f64,
    pub width: f64,
    /// The share of that width which is the material's own, and no blur.
    own_share: f64,
    /// How far below the middle the latent heat is set free.
    delay: f64,
    /// Over the liquid's specific heat.
    latent_heat: f64,
    /// The solid's over the liquid's.
    conductivity: f64,
    /// From 1 to `STEEPEST_FRONT`.
    pub steepness: f64,
}

/// What freezing does in one cell. Each pair is a value at a corner, and its slope by the temperature there.
#[derive(Clone)]
pub struct Frost {
    /// In kelvin, and 0 in the liquid.
    pub latent_heats: [[f64; 2]; 8],
    pub potentials: [[f64; 2]; 8],
    /// The logarithm of what multiplies the viscosity.
    pub hardening: f64,
    pub hardening_slopes: [f64; 8],
}

fn logistic(excess: f64) -> f64 {
    1.0 / (1.0 + (-excess).exp())
}

impl Melting {
    pub fn new(freezing: Freezing, heat: &Heat, inlet_temperature: f64) -> Melting {
        let point = 0.5 * (freezing.solidus + freezing.liquidus) - inlet_temperature;
        let own_width = (freezing.liquidus - freezing.solidus) / 6.0;
        let undercooling = match heat.wall {
            WallHeat::Temperature(wall) => point + inlet_temperature - wall,
            WallHeat::Flux(_) => f64::INFINITY,
        };
        let blur = (BLUR_OF_UNDERCOOLING * undercooling).max(-FINEST_BLUR * point).min(-LEAST_BLUR * point);
        let width = own_width.max(blur);
        Melting {
            point,
            width,
            own_share: own_width / width,
            // What only the blur has made partly solid still flows, and must not give up heat as it passes.
            delay: 8.0 * (width - own_width),
            latent_heat: freezing.latent_heat / heat.phase.specific_heat,
            conductivity: freezing.solid_conductivity / heat.phase.conductivity,
            steepness: 1.0,
        }
    }

    pub fn frost(&self, temperatures: [f64; 8]) -> Frost {
        let excesses = temperatures.map(|temperature| (temperature - self.point) / self.width);
        let latent_heat = |excess: f64| {
            let solid = logistic(-excess - self.delay / self.width);
            [-self.latent_heat * solid, self.latent_heat * solid * (1.0 - solid) / self.width]
        };
        let (softness, blur) = (self.steepness.powi(-2) / HARDNESS, self.steepness.recip());
        let range = self.own_share.max(blur);
        let potential = |at: usize| {
            let (excess, gain) = (excesses[at] / range, self.conductivity - 1.0);
            let undercooling = self.width * range * ((-excess).max(0.0) + (-excess.abs()).exp().ln_1p());
            [temperatures[at] - gain * undercooling, 1.0 + gain * logistic(-excess)]
        };
        // A front that is sharper than the cell is spread over its neighbours too, and so moves smoothly.
        let mean = excesses.iter().sum::<f64>() / 8.0;
        let variance = excesses.iter().map(|excess| (excess - mean).powi(2)).sum::<f64>() / 8.0;
        let spread = (range * range + 4.0 * blur * blur * variance).sqrt();
        let liquid = logistic(mean / spread);
        let fluidity = liquid + (1.0 - liquid) * softness;
        let by_mean = -(1.0 - softness) * liquid * (1.0 - liquid) / (fluidity * spread * self.width);
        Frost {
            latent_heats: excesses.map(latent_heat),
            potentials: from_fn(potential),
            hardening: -fluidity.ln(),
            hardening_slopes: excesses
                .map(|own| by_mean * (0.125 - 0.5 * mean * (own - mean) * (blur / spread).powi(2))),
        }
    }

    /// Stops a step of a node's temperature where it would leap the range, of which its slopes knew nothing.
    pub fn restrain(&self, from: f64, to: f64) -> f64 {
        let round = |to: f64, middle: f64| match (from - middle) / self.width {
            2.0.. => to.max(middle + self.width),
            ..-2.0 => to.min(middle - self.width),
            _ => to.clamp(from - 2.0 * self.width, from + 2.0 * self.width),
        };
        [self.point, self.point - self.delay].into_iter().fold(to, round)
    }
}

impl System<'_> {
    pub fn is_clogged(&self, state: &[f64]) -> bool {
        open_shares(self, state).iter().any(|&share| share < CLOGGED)
    }
}

/// For each station of the die, the half-size of what is liquid round the axis, over the wall's.
pub fn open_shares(system: &System, state: &[f64]) -> Vec<f64> {
    let (System { mesh, unknowns, .. }, Some(melting)) = (system, system.physics.melting) else { return Vec::new() };
    let is_pushed_through = |station: usize| {
        let [mut solid, mut all] = [0.0; 2];
        for (ray, ring) in (0..mesh.fan.lines()).flat_map(|ray| (1..mesh.rings.len()).map(move |ring| (ray, ring))) {
            let (node, [inner, outer]) = (Index { ring, ray, station }, [mesh.rings[ring - 1], mesh.rings[ring]]);
            let area = (outer - inner) * if mesh.fan.is_slit { 1.0 } else { outer };
            let flow = area * state[unknowns.velocity(node)[2]].abs();
            solid += flow * f64::from(state[unknowns.temperature(node)] < melting.point - SOLID_BELOW * melting.width);
            all += flow;
        }
        solid > SOLID_FLOW * all
    };
    let open_share = |station: usize| {
        if is_pushed_through(station) {
            return 0.0;
        }
        let front = |ray: usize| {
            let excess = |ring: usize| state[unknowns.temperature(Index { ring, ray, station })] - melting.point;
            match (0..mesh.rings.len()).find(|&ring| excess(ring) < 0.0) {
                None => 1.0,
                Some(0) => 0.0,
                Some(ring) => {
                    let share = excess(ring - 1) / (excess(ring - 1) - excess(ring));
                    mesh.rings[ring - 1] + share * (mesh.rings[ring] - mesh.rings[ring - 1])
                }
            }
        };
        let walls: Vec<_> = (0..mesh.fan.rays.len()).map(|ray| mesh.wall_reach(ray, station)).collect();
        let fronts: Vec<_> = walls.iter().enumerate().map(|(ray, wall)| wall * front(ray)).collect();
        let share = mesh.fan.area(&fronts) / mesh.fan.area(&walls);
        if mesh.fan.is_slit { share } else { share.sqrt() }
    };
    (0..=mesh.lip).map(open_share).collect()
}
