//! Turning the strand's rays so that they follow its edges.
//!
//! An edge that leaves a corner of the die is a streamline. Unless it lies on a mirror it drifts round the axis,
//! and a fixed ray would smear it. The rays between two corners turn in proportion.

use super::mesh::Index;
use super::system::System;
use crate::numeric::interpolate;

/// Keeps the streamline's slope finite where the corner leaves the lip at no speed.
const LEAST_SPEED: f64 = 0.1;
/// The most that a corner turns, as a share of the angle to the next.
const MOST_TURN: f64 = 0.3;

pub fn follow(system: &mut System, state: &[f64]) {
    let (mesh, unknowns) = (&mut system.mesh, system.unknowns);
    let (fan, rays, surface) = (&mesh.fan, mesh.fan.rays.len(), mesh.rings.len() - 1);
    if fan.corners.iter().all(|&ray| fan.is_on_mirror(ray)) {
        return;
    }
    // As angles from the first ray, once round.
    let mut angles = vec![0.0];
    (0..fan.sectors()).for_each(|ray| angles.push(angles[ray] + fan.rays[ray].angle_to(fan.rays[(ray + 1) % rays])));
    let mut corners: Vec<_> = fan.corners.iter().map(|&ray| (angles[ray], 0.0)).collect();
    let most = MOST_TURN * corners.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(1.0, f64::min);

    let mut turns = mesh.turns.clone();
    for station in mesh.lip + 1..mesh.stations.len() {
        let length = mesh.stations[station].z - mesh.stations[station - 1].z;
        for ((_, turn), ray) in corners.iter_mut().zip(fan.corners.iter().map(|ray| ray % rays)) {
            let at = |station: usize| {
                let [outward, around, along] =
                    unknowns.velocity(Index { ring: surface, ray, station }).map(|at| state[at]);
                let (sine, cosine) = mesh.turns[station * rays + ray].sin_cos();
                ((around * cosine - outward * sine) / state[unknowns.reach(ray, station)], along)
            };
            let (before, after) = (at(station - 1), at(station));
            *turn = (*turn + length * (before.0 + after.0) / (before.1 + after.1).max(2.0 * LEAST_SPEED))
                .clamp(-most, most);
        }
        (0..rays).for_each(|ray| turns[station * rays + ray] = interpolate(&corners, angles[ray]));
    }
    mesh.turns = turns;
}
