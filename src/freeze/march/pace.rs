//! How long a node's steps may be, for accuracy. The kernels see to stability.

use crate::freeze::kernel::Pace;
use crate::freeze::mesh::Mesh;

/// The lag, as a share of the least time in which a bead could freeze.
const LAG_SHARE: f64 = 0.02;
/// Of the time in which a fresh bead's first flux would draw all its heat. That flux lasts for about the lag.
const LAG_SHARE_ON_LANDING: f64 = 0.07;
const USUAL_PECLET: f64 = 0.8;
/// However loose the tolerance, the lag grows by no more than one over this.
const LEAST_SCALE: f64 = 0.6;
/// Solid paste that touches no front changes slowly, and bears this many times the lag.
const AWAY_FROM_FRONTS: f64 = 4.0;
/// The few pieces with the smallest cells would set the step of all, so theirs may grow this much towards the mean.
const STRETCH: f64 = 1.3;
/// A merged node that mostly cools to the air takes this many steps in its time constant.
const STEPS_TO_COOL: f64 = 20.0;

/// The lag that a piece can bear. It counts on latent heat, which soaks up the waves.
fn bearable_lag(mesh: &Mesh, piece: usize) -> f64 {
    let (own, paste, surroundings) = (&mesh.pieces[piece], mesh.paste_of(piece), mesh.problem.surroundings);
    let (material, coldest) = (paste.material, surroundings.coldest());
    let (drop, swing) = (material.solidus - coldest, paste.temperature - coldest);
    // Paste that is laid within its freezing range brings only a part of it.
    let heat = (material.density * material.latent_heat).min(paste.enthalpy()) * own.height;
    if drop <= 0.0 || heat <= 0.0 {
        return 0.0;
    }
    let conductivity = material.solid.conductivity;
    let effusivity_squared = conductivity * material.density * material.solid.specific_heat;
    let on_a_cold_solid = std::f64::consts::FRAC_PI_4 * (heat / drop).powi(2) / effusivity_squared;
    let exposed = 1.0 + 2.0 * own.height / own.width;
    let in_the_air = heat / (drop * exposed * surroundings.convection.max(surroundings.inside_convection));
    // The hotter the paste against the undercooling, the greater its first flux is beside those that freeze it.
    let on_landing =
        heat * own.height / (conductivity.max(material.liquid.conductivity) * swing) * (drop / swing).sqrt();
    let by_the_bed = heat * (own.bottom + 0.2 * own.height) / (conductivity * swing);
    // Behind a slow nozzle, paste also cools into what was laid just before it.
    let haste = (f64::from(own.peclet) / USUAL_PECLET).min(1.0);
    haste * (LAG_SHARE * on_a_cold_solid.min(in_the_air).min(by_the_bed)).min(LAG_SHARE_ON_LANDING * on_landing)
}

/// By piece: the least that it or any piece that it touches can bear.
pub fn lags(mesh: &Mesh) -> Vec<f32> {
    // Bonding times can be as short as the lag.
    if mesh.resolution.is_plain || mesh.pastes.iter().any(|paste| paste.bonding_temperature.is_some()) {
        return vec![0.0; mesh.pieces.len()];
    }
    // It falls as the square of the cells' size, and grows more warily.
    let scale = mesh.resolution.fineness().max(mesh.resolution.fineness().powi(2)).max(LEAST_SCALE);
    let own: Vec<_> = (0..mesh.pieces.len()).map(|piece| bearable_lag(mesh, piece) / scale).collect();
    let least = |piece: usize| {
        let later = mesh.contacts_of(piece).map(|(later, _)| own[later]);
        later.fold(own[piece], f64::min) as f32
    };
    (0..mesh.pieces.len()).map(least).collect()
}

/// A stride of s explicit steps lags by s (s - 1) / 2 of them.
pub fn lengthened(explicit: f64, lag: f64) -> f64 {
    explicit * (0.5 + (0.25 + 2.0 * lag / explicit).sqrt())
}

/// For a node with a volume, and a conductance to the air.
pub fn of_a_lump(mesh: &Mesh, paste: u16, volume: f64, air: f64) -> Pace {
    let warming = mesh.pastes[usize::from(paste)].material.law().fastest_warming();
    let to_cool = volume / (air * warming * STEPS_TO_COOL * mesh.resolution.fineness());
    Pace { longest: to_cool.min(mesh.resolution.time_step.unwrap_or(f64::INFINITY)), lagging: 0.0 }
}

pub fn of_a_whole_piece(mesh: &Mesh, piece: usize) -> Pace {
    let own = &mesh.pieces[piece];
    let air = 2.0 * own.length * (own.width + own.height) * mesh.problem.surroundings.convection;
    of_a_lump(mesh, own.paste, mesh.volume(piece), air)
}

/// The step that a piece's lag allows its cells, or 0.
pub fn lagging_step(mesh: &Mesh, lags: &[f32], piece: usize, is_at_a_front: bool) -> f64 {
    let own = &mesh.pieces[piece];
    let lag = f64::from(lags[piece]) * if is_at_a_front { 1.0 } else { AWAY_FROM_FRONTS };
    if lag > 0.0 { lengthened(own.usual_step(mesh.paste_of(piece), &mesh.resolution), lag) } else { 0.0 }
}

pub fn harmonic_mean(steps: impl Iterator<Item = f64>) -> f64 {
    let (count, rate) = steps.fold((0.0, 0.0), |(count, rate), step| (count + 1.0, rate + step.recip()));
    count / rate
}

/// From the piece's own `lagging_step`, and the mean of those of all the pieces that have their cells.
pub fn of_cells(mesh: &Mesh, piece: usize, step: f64, mean: f64) -> Pace {
    let lagging = mean.max(step).min(STRETCH * step);
    // This bounds the step where a cell has no links to do so.
    let diffusivity = mesh.paste_of(piece).material.law().fastest_diffusivity();
    let longest = (mesh.pieces[piece].cell_height().powi(2) / (2.0 * diffusivity)).max(lagging);
    Pace { longest: longest.min(mesh.resolution.time_step.unwrap_or(f64::INFINITY)), lagging }
}
