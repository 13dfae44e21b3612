//! The false sideways conduction of nodes that lie out of line with those above and below, as bricks do.
//!
//! A node has one temperature, so it passes heat between any two that it rests on. In a wall whose layers are half a
//! piece out of line, that doubles the conduction along it. As much is taken from the true sideways links, so that a
//! temperature that varies evenly in plan drives the right flow. `mesh::ledges` does the same for cells.

use glam::{DMat2, DVec2, DVec3};

use super::tree::Opening;

/// A link keeps at least this share, so that the scheme stays monotone.
const LEAST_SHARE: f64 = 0.05;

/// A node's links summed as conductance times the outer product of their offset in plan: the conductivity that they
/// make, times twice the node's volume.
#[derive(Clone, Copy)]
pub struct Spread {
    sideways: DMat2,
    through_others: DMat2,
}

fn outer(offset: DVec2) -> DMat2 {
    DMat2::from_cols(offset * offset.x, offset * offset.y)
}

impl Spread {
    /// `links` are the offset to each neighbour and the opening to it. `height` is that of a usual node.
    pub fn new<'a>(links: impl Iterator<Item = (DVec3, &'a Opening)>, height: f64) -> Spread {
        let mut spread = Spread { sideways: DMat2::ZERO, through_others: DMat2::ZERO };
        let mut faces = [(0.0, DVec2::ZERO); 2];
        for (offset, opening) in links {
            let in_plan = offset.truncate();
            spread.sideways +=
                outer(in_plan.normalize_or_zero()) * (f64::from(opening.sideways.length()) * in_plan.length());
            for ((sum, moment), (area, rise)) in
                faces.iter_mut().zip([(opening.up, offset.z), (opening.down, -offset.z)])
            {
                let conductance = f64::from(area) * (rise / height).clamp(0.0, 1.0) / height;
                (*sum, *moment) = (*sum + conductance, *moment + conductance * in_plan);
                spread.through_others += outer(in_plan) * conductance;
            }
        }
        // An offset that all of a face's links share is the lean of a wall, and passes nothing between them.
        for (sum, moment) in faces.into_iter().filter(|face| face.0 > 0.0) {
            spread.through_others -= outer(moment) / sum;
        }
        spread
    }

    /// What is left of a sideways link between two nodes.
    pub fn share_left(pair: [&Spread; 2], offset: DVec2) -> f32 {
        let along = |of: fn(&Spread) -> DMat2| offset.dot((of(pair[0]) + of(pair[1])) * offset);
        let share = 1.0 - along(|spread| spread.through_others) / along(|spread| spread.sideways);
        if share.is_nan() { 1.0 } else { share.clamp(LEAST_SHARE, 1.0) as f32 }
    }
}
