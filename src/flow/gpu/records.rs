//! The structs of `shaders/flow/records.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use super::Sparse;
use crate::flow::cell::{Cell, Physics, SLOTS};
use crate::flow::linear::Span;
use crate::material::Law;

/// Each kernel says which of these it uses. Places are counted in their buffer's elements.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Parameters {
    pub matrix: Sparse,
    pub finer: Sparse,
    pub prolongation: Sparse,
    pub restriction: Sparse,
    pub range: [u32; 2],
    pub count: u32,
    pub stride: u32,
    pub splits: u32,
    pub spans: u32,
    pub stations: u32,
    pub station: u32,
    pub source: u32,
    pub onto: u32,
    pub into: u32,
    pub weights: u32,
    pub weight: f32,
    pub physics: PhysicsRecord,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct PhysicsRecord {
    law: u32,
    /// The law's fields, in their order.
    constants: [f32; 5],
    activation: f32,
    /// Above the inlet's.
    reference_temperature: f32,
    inlet_temperature: f32,
    inertia: f32,
    weight: f32,
    tension: f32,
    friction: f32,
    diffusivity: f32,
    heating: f32,
    wall_flux: f32,
    convection: f32,
    ambient_temperature: f32,
    warmth_trust: f32,
}

impl PhysicsRecord {
    pub fn new(physics: &Physics) -> Self {
        let (law, constants) = match physics.viscosity.law {
            Law::HerschelBulkley { yield_stress, consistency, index } => {
                (0, [yield_stress, consistency, index, 0.0, 0.0])
            }
            Law::CarreauYasuda { zero_shear, infinite_shear, time, index, transition } => {
                (1, [zero_shear, infinite_shear, time, index, transition])
            }
            Law::TwoBranch { yield_stress, consistency, index, critical_rate } => {
                (2, [yield_stress, consistency, index, critical_rate, 0.0])
            }
        };
        let arrhenius = physics.viscosity.arrhenius;
        PhysicsRecord {
            law,
            constants: constants.map(|constant| constant as f32),
            activation: arrhenius.map_or(0.0, |factor| factor.activation) as f32,
            reference_temperature: arrhenius
                .map_or(0.0, |factor| factor.reference_temperature - physics.inlet_temperature)
                as f32,
            inlet_temperature: physics.inlet_temperature as f32,
            inertia: physics.inertia as f32,
            weight: physics.weight as f32,
            tension: physics.tension as f32,
            friction: physics.friction as f32,
            diffusivity: physics.diffusivity as f32,
            heating: physics.heating as f32,
            wall_flux: physics.wall_flux as f32,
            convection: physics.convection as f32,
            ambient_temperature: physics.ambient_temperature as f32,
            warmth_trust: physics.warmth_trust as f32,
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct SpanRecord {
    station_start: u32,
    station_length: u32,
    offset: u32,
    length: u32,
    factor: u32,
}

impl SpanRecord {
    pub fn new(span: &Span, first_factor: usize) -> Self {
        SpanRecord {
            station_start: span.station_start as u32,
            station_length: span.station_length as u32,
            offset: span.offset as u32,
            length: span.length as u32,
            factor: (first_factor + span.factor) as u32,
        }
    }
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct CornerRecord {
    position: [f32; 3],
    velocity: [f32; 3],
    temperature: f32,
    spine: [f32; 3],
    basis: [[f32; 3]; 3],
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct CellRecord {
    corners: [CornerRecord; 8],
    slots: [u32; SLOTS],
    drift: [f32; 3],
    pressure: f32,
    inlet_pressure: f32,
    faces: u32,
    roundness: f32,
    resting_rate: f32,
    trust: f32,
}

impl CellRecord {
    pub fn new(cell: &Cell) -> Self {
        let narrow = |vector: DVec3| vector.as_vec3().to_array();
        CellRecord {
            corners: cell.corners.map(|corner| CornerRecord {
                position: narrow(corner.position),
                velocity: narrow(corner.velocity),
                temperature: corner.temperature as f32,
                spine: narrow(corner.spine.extend(0.0)),
                basis: corner.basis.map(narrow),
            }),
            slots: cell.slots,
            drift: narrow(cell.drift),
            pressure: cell.pressure as f32,
            inlet_pressure: cell.inlet_pressure as f32,
            faces: cell.faces,
            roundness: cell.roundness as f32,
            resting_rate: cell.resting_rate as f32,
            trust: cell.trust as f32,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{SHADER, WIDEST_BLOCK, WORKGROUP_SIZE};
    use super::*;
    use crate::assert_same_layout;

    #[test]
    #[rustfmt::skip]
    fn the_shader_translates_for_every_api_and_lays_out_its_structs_as_rust_does() {
        crate::gpu::reflection::translate_for_every_api(SHADER);
        assert_same_layout!(SHADER, "Parameters", Parameters, [matrix, finer, prolongation, restriction, range, count,
            stride, splits, spans, stations, station, source, onto, into, weights, weight, physics]);
        assert_same_layout!(SHADER, "Physics", PhysicsRecord, [law, constants, activation, reference_temperature,
            inlet_temperature, inertia, weight, tension, friction, diffusivity, heating, wall_flux, convection,
            ambient_temperature, warmth_trust]);
        assert_same_layout!(SHADER, "Span", SpanRecord, [station_start, station_length, offset, length, factor]);
        assert_same_layout!(SHADER, "Corner", CornerRecord, [position, velocity, temperature, spine, basis]);
        assert_same_layout!(SHADER, "Cell", CellRecord,
            [corners, slots, drift, pressure, inlet_pressure, faces, roundness, resting_rate, trust]);
        assert!(SHADER.contains(&format!("const WIDEST_BLOCK = {WIDEST_BLOCK}u;")));
        assert!(SHADER.contains(&format!("const WORKGROUP_SIZE = {WORKGROUP_SIZE}u;")));
        
    }
}
