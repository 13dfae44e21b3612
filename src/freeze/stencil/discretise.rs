//! From a mesh to its stencil, a few strips at a time.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::packer::Packer;
use super::{COURANT, LANES, Lanes, Stencil};
use crate::freeze::mesh::{CellFaces, Discretiser, Mesh, Strip};
use crate::freeze::{Problem, Real, Surroundings};

/// A mesh's stencil, and what else its faces tell.
pub struct Discretised<F> {
    pub stencil: Stencil<F>,
    /// See `Pack::rate`.
    pub fastest_rate: f64,
    /// For each strip: its volume, and its sum with each cell's weighted by its rate.
    pub loads: Vec<[f64; 2]>,
    /// For each section, the one that first covers it.
    pub covered_by: Vec<Option<u32>>,
    /// For each strip, the sections that it touches.
    pub reaches: Vec<RangeInclusive<usize>>,
}

/// The same for one strip.
struct StripStencil<F> {
    stencil: Stencil<F>,
    fastest_rate: f64,
    volumes: [f64; 2],
    covered_by: Vec<Option<u32>>,
    reach: RangeInclusive<usize>,
}

impl<F: Real> StripStencil<F> {
    fn new(mesh: &Mesh, problem: &Problem, discretiser: &Discretiser, strip: &Strip) -> Self {
        let Surroundings { ambient_temperature: air, bed_temperature: bed, .. } = problem.surroundings;
        let inputs = mesh.tools.values().map(|paste| paste.temperature).chain([problem.paste_temperature, bed]);
        let range = inputs.fold([air; 2], |[low, high], input| [low.min(input), high.max(input)]);
        let laws_of = |tool| mesh.paste(tool, problem).laws(problem.material.solidus, range);
        let (faces, law) = (discretiser.faces_of(strip), mesh.paste(strip.tool, problem).material.law());
        let (diffusivity, warming) = (law.fastest_diffusivity(), law.fastest_warming());
        let (mut packer, mut lanes) = (Packer::new(mesh.places), Lanes::<CellFaces>::default());
        let (mut fastest_rate, mut volumes, mut reach) =
            (0.0_f64, [0.0; 2], strip.sections.start..=strip.sections.end - 1);
        for first_place in strip.places.clone().step_by(LANES) {
            let mut rates = [0.0; LANES];
            for ((place, lane), rate) in (first_place..).zip(&mut lanes).zip(&mut rates) {
                let Some(cell) = mesh.cell_at(strip, place) else {
                    *lane = CellFaces::default();
                    continue;
                };
                faces.describe(cell, lane);
                let links = lane.links.iter().map(|link| {
                    (link.conductance * link.foreign.map_or(diffusivity, |_| warming)).max(link.air * warming)
                });
                *rate = (links.sum::<f64>() + (lane.air + lane.bed) * warming) / (COURANT * lane.volume);
                (fastest_rate, volumes) =
                    (fastest_rate.max(*rate), [volumes[0] + lane.volume, volumes[1] + lane.volume * *rate]);
                reach = lane
                    .links
                    .iter()
                    .fold(reach, |reach, link| link.section.min(*reach.start())..=link.section.max(*reach.end()));
            }
            packer.push(first_place, &lanes, &rates, strip.tool, laws_of);
        }
        let covered_by = strip.sections.clone().map(|section| faces.covered_by(section).map(|by| by as u32)).collect();
        StripStencil { stencil: packer.finish(), fastest_rate, volumes, covered_by, reach }
    }
}

impl<F: Real> Discretised<F> {
    pub fn new(mesh: &Mesh, problem: &Problem) -> Self {
        const STRIPS_AT_ONCE: usize = 64;
        let (discretiser, mut packer) = (Discretiser::new(mesh, problem), Packer::new(mesh.places));
        packer.packs.reserve_exact(mesh.places / LANES);
        let (mut covered_by, mut reaches) =
            (Vec::with_capacity(mesh.sections.len()), Vec::with_capacity(mesh.strips.len()));
        let (mut fastest_rate, mut loads) = (0.0_f64, Vec::with_capacity(mesh.strips.len()));
        for strips in mesh.strips.chunks(STRIPS_AT_ONCE) {
            let parts: Vec<_> =
                strips.par_iter().map(|strip| StripStencil::<F>::new(mesh, problem, &discretiser, strip)).collect();
            for part in parts {
                packer.append(&part.stencil, 0..part.stencil.packs.len());
                fastest_rate = fastest_rate.max(part.fastest_rate);
                loads.push(part.volumes);
                covered_by.extend(part.covered_by);
                reaches.push(part.reach);
            }
        }
        Discretised { stencil: packer.finish(), fastest_rate, loads, covered_by, reaches }
    }
}
