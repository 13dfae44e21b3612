//! Closed surfaces as binary STL, in millimetres, which is what its readers assume.

use glam::{DVec2, DVec3};
use stl_io::{Triangle, Vector};

/// The solid within a stack of anticlockwise rings of equal point counts, capped by fans from `axis`.
pub fn tube_stl(rings: &[Vec<DVec3>], axis: DVec2) -> std::io::Result<Vec<u8>> {
    let (first, last) = (&rings[0], &rings[rings.len() - 1]);
    let mut faces = Vec::new();
    for (at, next) in (0..first.len()).map(|at| (at, (at + 1) % first.len())) {
        faces.push([axis.extend(first[0].z), first[next], first[at]]);
        faces.push([axis.extend(last[0].z), last[at], last[next]]);
        for pair in rings.windows(2) {
            faces.extend([[pair[0][at], pair[0][next], pair[1][next]], [pair[0][at], pair[1][next], pair[1][at]]]);
        }
    }
    let narrow = |vector: DVec3| Vector::new(vector.as_vec3().to_array());
    let triangle = |[a, b, c]: [DVec3; 3]| Triangle {
        normal: narrow((b - a).cross(c - a).normalize_or_zero()),
        vertices: [a, b, c].map(|corner| narrow(corner * 1e3)),
    };
    let mut bytes = Vec::new();
    stl_io::write_stl(&mut bytes, faces.into_iter().map(triangle))?;
    Ok(bytes)
}
