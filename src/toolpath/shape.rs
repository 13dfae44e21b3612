//! Toolpaths of single-bead shapes, centred on the z axis.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};

use super::{Bead, Toolpath, Waypoint};

/// Sizes are those of the bead's centre line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Wall {
        length: f64,
    },
    Box {
        length: f64,
        width: f64,
    },
    Cylinder {
        diameter: f64,
    },
    /// The diameters are those of the first and the last layer.
    Cone {
        diameter: f64,
        top_diameter: f64,
    },
}

/// A shape, and how it is printed.
#[derive(Clone, Copy, Debug)]
pub struct Print {
    pub shape: Shape,
    /// Anticlockwise about z.
    pub angle: f64,
    pub layers: usize,
    pub bead_width: f64,
    pub bead_height: f64,
    /// Without it, each layer appears whole.
    pub speed: Option<f64>,
    /// Start to start. Without it, layers follow each other at once.
    pub layer_time: Option<f64>,
}

impl Print {
    pub fn is_closed(&self) -> bool {
        !matches!(self.shape, Shape::Wall { .. })
    }

    pub fn is_round(&self) -> bool {
        matches!(self.shape, Shape::Cylinder { .. } | Shape::Cone { .. })
    }

    pub fn height(&self) -> f64 {
        self.layers as f64 * self.bead_height
    }

    pub fn layer_length(&self, layer: usize) -> f64 {
        match self.shape {
            Shape::Wall { length } => length,
            Shape::Box { length, width } => 2.0 * (length + width),
            Shape::Cylinder { diameter } => PI * diameter,
            Shape::Cone { diameter, .. } => PI * diameter + TAU * self.radial_step() * layer as f64,
        }
    }

    /// How far each layer lies outside the one below.
    pub fn radial_step(&self) -> f64 {
        match self.shape {
            Shape::Cone { diameter, top_diameter } if self.layers > 1 => {
                0.5 * (top_diameter - diameter) / (self.layers - 1) as f64
            }
            _ => 0.0,
        }
    }

    /// The path's length in the first `layers` layers. Layer lengths are linear in height.
    fn length_of_first(&self, layers: usize) -> f64 {
        0.5 * layers as f64 * (self.layer_length(0) + self.layer_length(layers.saturating_sub(1)))
    }

    pub fn path_length(&self) -> f64 {
        self.length_of_first(self.layers)
    }

    pub fn volume(&self) -> f64 {
        self.path_length() * self.bead_width * self.bead_height
    }

    fn time_to_lay(&self, length: f64) -> f64 {
        self.speed.map_or(0.0, |speed| length / speed)
    }

    /// The time that the nozzle needs for the longest layer.
    pub fn longest_laying_time(&self) -> f64 {
        self.time_to_lay(self.layer_length(0).max(self.layer_length(self.layers - 1)))
    }

    pub fn layer_start(&self, layer: usize) -> f64 {
        match self.layer_time {
            Some(layer_time) => layer as f64 * layer_time,
            None => self.time_to_lay(self.length_of_first(layer)),
        }
    }

    /// Start to start. The last layer has none.
    pub fn time_to_next_layer(&self, layer: usize) -> Option<f64> {
        (layer + 1 < self.layers).then(|| self.layer_time.unwrap_or(self.time_to_lay(self.layer_length(layer))))
    }

    /// From the first paste to the last.
    pub fn duration(&self) -> f64 {
        let last = self.layers - 1;
        self.layer_start(last) + self.time_to_lay(self.layer_length(last))
    }

    pub fn layer_at(&self, height: f64) -> usize {
        ((height / self.bead_height) as usize).min(self.layers - 1)
    }

    /// Whether a point lies in the paste or on its surface.
    pub fn contains(&self, point: DVec3) -> bool {
        let slack = 1e-6 * self.bead_width;
        let plan = DVec2::from_angle(-self.angle).rotate(point.truncate()).abs();
        let off_centre_line = match self.shape {
            Shape::Wall { length } if plan.x > 0.5 * length + slack => f64::INFINITY,
            Shape::Wall { .. } => plan.y,
            Shape::Box { length, width } => (plan - 0.5 * DVec2::new(length, width)).max_element(),
            _ => plan.length() - self.layer_length(self.layer_at(point.z)) / TAU,
        };
        (-slack..=self.height() + slack).contains(&point.z) && off_centre_line.abs() <= 0.5 * self.bead_width + slack
    }

    pub fn toolpath(&self) -> Toolpath {
        Toolpath { beads: (0..self.layers).map(|layer| self.bead(layer)).collect(), ramps: Vec::new() }
    }

    pub fn bead(&self, layer: usize) -> Bead {
        let turn = DVec2::from_angle(self.angle);
        let outline = self.outline(layer);
        let (start, mut previous, mut travelled) = (self.layer_start(layer), outline[0], 0.0);
        let timed = |&corner: &DVec2| {
            travelled += corner.distance(previous);
            previous = corner;
            Waypoint { position: turn.rotate(corner), time: start + self.time_to_lay(travelled), line: 0 }
        };
        Bead {
            layer,
            bottom: layer as f64 * self.bead_height,
            width: self.bead_width,
            height: self.bead_height,
            inside_on_left: self.is_closed(),
            tool: 0,
            is_sliced: false,
            path: outline.iter().map(timed).collect(),
        }
    }

    /// Closed outlines run anticlockwise.
    fn outline(&self, layer: usize) -> Vec<DVec2> {
        match self.shape {
            Shape::Wall { length } => vec![-0.5 * length * DVec2::X, 0.5 * length * DVec2::X],
            Shape::Box { length, width } => [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
                .map(|(x, y)| 0.5 * DVec2::new(f64::from(x) * length, f64::from(y) * width))
                .to_vec(),
            Shape::Cylinder { .. } | Shape::Cone { .. } => {
                let sides = self.polygon_sides();
                // The polygon has the circle's perimeter, and so its volume and cooling area.
                let radius = self.layer_length(layer) / (2.0 * sides as f64 * (PI / sides as f64).sin());
                let corner = |i| radius * DVec2::from_angle(TAU * (i % sides) as f64 / sides as f64);
                (0..=sides).map(corner).collect()
            }
        }
    }

    /// Enough for the polygon to stay within 0.5 % of a bead width of a circle of any usual size.
    fn polygon_sides(&self) -> usize {
        let radius = self.layer_length(0).max(self.layer_length(self.layers - 1)) / TAU;
        let sides = PI * (radius / (2.0 * 0.005 * self.bead_width)).sqrt();
        (sides as usize).next_multiple_of(96).clamp(96, 3072)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cone() -> Print {
        Print {
            shape: Shape::Cone { diameter: 0.02, top_diameter: 0.016 },
            angle: 0.4,
            layers: 5,
            bead_width: 1e-3,
            bead_height: 5e-4,
            speed: Some(0.01),
            layer_time: None,
        }
    }

    #[test]
    fn without_a_layer_time_each_layer_starts_as_the_last_ends() {
        let beads = cone().toolpath().beads;
        for pair in beads.windows(2) {
            assert!((pair[0].path.last().unwrap().time - pair[1].path[0].time).abs() < 1e-9);
        }
        let exact = PI * (0.020 + 0.019 + 0.018 + 0.017 + 0.016) / 0.01;
        assert!((beads[4].path.last().unwrap().time - exact).abs() < 1e-9);
        assert!((cone().duration() - exact).abs() < 1e-9);
    }

    #[test]
    fn a_shape_contains_its_path_and_not_its_axis() {
        for shape in [cone().shape, Shape::Box { length: 0.02, width: 0.01 }] {
            let print = Print { shape, ..cone() };
            for bead in print.toolpath().beads {
                let height = bead.bottom + 0.5 * bead.height;
                assert!(bead.is_closed());
                assert!(bead.path.iter().all(|point| print.contains(point.position.extend(height))));
                assert!(!print.contains(DVec3::Z * height));
            }
        }
    }
}
