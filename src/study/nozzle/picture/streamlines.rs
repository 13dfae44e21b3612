//! Streamlines on one half of a cut.
//!
//! They are traced in the mesh's own coordinates: the layer, and the share of the way from the axis to the wall.
//! The wall and the axis are lines of that mesh, so no streamline can leave the flow, however sharp a step is.

use glam::{DMat2, DVec2};

use crate::numeric::interpolate;

const STEPS_PER_LAYER: usize = 4;

/// Vectors are along the flow and out from the axis.
pub struct Patch {
    /// By station, from the axis out.
    pub nodes: Vec<Vec<DVec2>>,
    /// By layer, in the cells between those nodes.
    pub velocities: Vec<Vec<DVec2>>,
}

impl Patch {
    /// Of the nodes. They are the same at every station.
    fn shares(&self) -> Vec<f64> {
        let inlet = &self.nodes[0];
        inlet.iter().map(|node| node.y / inlet[inlet.len() - 1].y).collect()
    }

    /// How much the share of a streamline grows across a layer, against the share.
    fn drifts(&self, layer: usize, shares: &[f64]) -> Vec<(f64, f64)> {
        let (back, front) = (&self.nodes[layer], &self.nodes[layer + 1]);
        let in_cells = self.velocities[layer].iter().enumerate().filter_map(|(ring, &velocity)| {
            let along = front[ring] + front[ring + 1] - back[ring] - back[ring + 1];
            let outward = back[ring + 1] + front[ring + 1] - back[ring] - front[ring];
            // Scaled, since the determinant of a cell in metres is tiny.
            let rates = (DMat2::from_cols(along, outward) / along.length()).inverse() * velocity;
            let drift = rates.y / rates.x * (shares[ring + 1] - shares[ring]);
            // Flow that stands or turns back is in an eddy, which no line from the inlet enters.
            (rates.x > 0.0 && drift.is_finite()).then(|| (shares[ring].midpoint(shares[ring + 1]), drift))
        });
        [(0.0, 0.0)].into_iter().chain(in_cells).chain([(1.0, 0.0)]).collect()
    }

    fn place(&self, station: usize, shares: &[f64], share: f64) -> DVec2 {
        let ring = shares.partition_point(|&other| other <= share).clamp(1, shares.len() - 1) - 1;
        let nodes = &self.nodes[station];
        nodes[ring].lerp(nodes[ring + 1], (share - shares[ring]) / (shares[ring + 1] - shares[ring]))
    }
}

/// They start evenly spaced across the inlet.
pub fn streamlines(patch: &Patch, count: usize) -> Vec<Vec<DVec2>> {
    let (shares, step) = (patch.shares(), 1.0 / STEPS_PER_LAYER as f64);
    let drifts: Vec<_> = (0..patch.velocities.len()).map(|layer| patch.drifts(layer, &shares)).collect();
    let trace = |mut share: f64| {
        let mut line = vec![patch.place(0, &shares, share)];
        for (layer, drifts) in drifts.iter().enumerate() {
            let moved = |from: f64, by: f64, at: f64| (from + by * interpolate(drifts, at)).clamp(0.0, 1.0);
            for _ in 0..STEPS_PER_LAYER {
                // The midpoint rule.
                share = moved(share, step, moved(share, 0.5 * step, share));
            }
            line.push(patch.place(layer + 1, &shares, share));
        }
        line
    };
    (0..count).map(|line| trace((line as f64 + 0.5) / (count as f64 + 0.5))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In the flow (x, -y) towards a wall, x y is the same all along a streamline.
    #[test]
    fn lines_follow_the_flow_and_not_the_mesh() {
        let node = |station: f64, ring: f64| {
            let along = 1.0 + station / 20.0;
            DVec2::new(along, ring / 10.0 * (0.8 + 0.2 * along))
        };
        let grid = |counts: [u32; 2], value: &dyn Fn(f64, f64) -> DVec2| {
            (0..counts[0]).map(|a| (0..counts[1]).map(|b| value(a.into(), b.into())).collect()).collect()
        };
        let velocity = |layer: f64, ring: f64| node(layer + 0.5, ring + 0.5) * DVec2::new(1.0, -1.0);
        let patch = Patch { nodes: grid([41, 11], &node), velocities: grid([40, 10], &velocity) };
        for line in streamlines(&patch, 4) {
            assert_eq!(line.len(), 41);
            assert!(line.iter().all(|point| (point.x * point.y / line[0].y - 1.0).abs() < 0.005), "{line:?}");
        }
    }
}
