//! `surface.csv` and `axis.csv`, and for a design `die.csv` and `die.stl`.

use glam::{DVec2, DVec3};

use super::Solved;
use crate::Error;
use crate::flow::{Bore, CrossSection, Die, Outline};
use crate::material::ZERO_CELSIUS;
use crate::numeric::interpolate;
use crate::output::{Entry, ResultsFolder, tube_stl};

/// The largest angle between the STL's points, so that a round barrel is round.
const FACET_ANGLE: f64 = 0.05;

fn row(numbers: impl IntoIterator<Item = f64>) -> Vec<Entry> {
    numbers.into_iter().map(Entry::Number).collect()
}

pub fn write(solved: &Solved, folder: &mut ResultsFolder) -> Result<(), Error> {
    let Solved { problem, solution, .. } = solved;
    let strand = solved.strand().map_or(&[][..], |strand| &strand.sections[strand.lip..]);
    if !strand.is_empty() && solution.wedge.is_some() {
        let points = |section: &CrossSection| {
            let (z, points) = (section.z, section.outline.iter().flat_map(Outline::points).collect::<Vec<_>>());
            points.into_iter().map(move |point| row([z, point.x, point.y]))
        };
        folder.write_table("surface.csv", &["z_m", "x_m", "y_m"], strand.iter().flat_map(points))?;
    } else if !strand.is_empty() {
        let header = ["z_m", if problem.die.section.is_slit() { "half_thickness_m" } else { "radius_m" }];
        folder.write_table("surface.csv", &header, strand.iter().map(|section| row([section.z, section.half_size])))?;
    }

    let header = ["z_m", "pressure_pa", "speed_m_s", "temperature_c", "mean_temperature_c", "wall_temperature_c"];
    let header = &header[..if problem.heat.is_some() { 6 } else { 3 }];
    let on_axis = |section: &CrossSection| {
        let flow = [section.axis_z, interpolate(&solution.axis_pressure, section.axis_z), section.axis_speed];
        row(flow.into_iter().chain(section.temperatures.map(|kelvin| kelvin - ZERO_CELSIUS)).take(header.len()))
    };
    folder.write_table("axis.csv", header, solution.sections.iter().map(on_axis))?;

    if let Some([_, die]) = solved.design() {
        folder.write_table("die.csv", &["x_m", "y_m"], die.points().into_iter().map(|point| row(point.to_array())))?;
        let stl = tube_stl(&rings(&problem.die, die), die.pole).map_err(|cause| folder.failure("die.stl", cause))?;
        folder.write("die.stl", stl)?;
    }
    Ok(())
}

/// The channel's wall at each of its corners.
fn rings(die: &Die, land: &Outline) -> Vec<Vec<DVec3>> {
    let corners: Vec<_> = land.points().iter().map(|point| point - land.pole).collect();
    let along_side = |(&from, &to): (&DVec2, &DVec2)| {
        let facets = (from.angle_to(to) / FACET_ANGLE).ceil() as u32;
        (0..facets).map(move |facet| from.lerp(to, f64::from(facet) / f64::from(facets)))
    };
    let points: Vec<_> = corners.iter().zip(corners.iter().cycle().skip(1)).flat_map(along_side).collect();
    let (mut places, mut z) = (Vec::new(), -die.length());
    for piece in die.pieces() {
        places.extend([(z, piece.bores[0]), (z + piece.length, piece.bores[1])]);
        z += piece.length;
    }
    places.dedup();
    let on_wall = |point: DVec2, bore| if let Bore::Size(size) = bore { 0.5 * size * point.normalize() } else { point };
    places
        .into_iter()
        .map(|(z, bore)| points.iter().map(|&point| (land.pole + on_wall(point, bore)).extend(z)).collect())
        .collect()
}
