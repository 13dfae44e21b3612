//! Fields on a plane cut through a flow, to scale, with the flow from left to right.

use glam::{DVec2, Vec2, Vec3};

use super::image::{Image, PAPER, cover};
use super::{Colouring, Tick, palette};

/// A cut that is longer than this many times the lip's width also gets a close view of the lip.
const LONG: f64 = 10.0;
const CLOSE_VIEW: f64 = 6.0;
/// The wall's thickness, and the margin that leaves room for it, in pixels before halving.
const WALL: f32 = 9.0;
const MARGIN: usize = 14;

/// A grid of quadrilaterals. Its nodes come in *stations*, each from one wall to the other.
pub struct Cut {
    pub caption: String,
    /// Along the flow from the lip, and across it.
    pub stations: Vec<Vec<DVec2>>,
    /// The station at which the wall ends.
    pub lip: usize,
    pub streamlines: Vec<Vec<DVec2>>,
    pub fields: Vec<CutField>,
}

pub struct CutField {
    /// The cells are in the order of the nodes.
    pub colouring: Colouring,
    pub has_streamlines: bool,
}

/// A stretch of the cut, along the flow.
#[derive(Clone, Copy)]
pub struct Window([f64; 2]);

impl Window {
    pub const AXIS: &str = "Distance from the lip (mm)";

    pub fn ticks(self) -> Vec<Tick> {
        Tick::evenly(self.0.map(|place| place * 1e3))
    }
}

impl Cut {
    /// At the first station from a place on.
    fn width_at(&self, place: f64) -> f64 {
        let station = self.stations.partition_point(|station| station[0].x < place).min(self.stations.len() - 1);
        let nodes = &self.stations[station];
        (nodes[nodes.len() - 1].y - nodes[0].y).abs()
    }

    /// The whole, and then the lip if the whole shows too little of it.
    pub(in crate::output) fn windows(&self) -> Vec<Window> {
        let along = || self.stations.iter().flatten().map(|node| node.x);
        let (start, end) = (along().fold(0.0, f64::min), along().fold(0.0, f64::max));
        let width = self.width_at(0.0);
        // A die that is wider than it is long gets blank paper before it.
        let widest = self.stations.iter().map(|station| self.width_at(station[0].x)).fold(0.0, f64::max);
        let padded_start = start.min(end - 2.0 * widest);
        let close_end = end.min(0.6 * CLOSE_VIEW * width);
        let close = (end - start > LONG * width).then_some([close_end - CLOSE_VIEW * width, close_end]);
        [[padded_start, end]].into_iter().chain(close).map(Window).collect()
    }

    /// The window fills the width, and sets the height.
    pub(in crate::output) fn draw(&self, field: &CutField, window: Window, width: usize) -> Image {
        let [start, end] = window.0;
        let seen = self.stations.iter().flatten().filter(|node| (start..=end).contains(&node.x));
        let [low, high] = seen.fold([0.0_f64; 2], |[low, high], node| [low.min(node.y), high.max(node.y)]);
        let scale = (2 * width) as f64 / (end - start);
        // A close view may reach back into a barrel many times as wide, of which it then shows the middle.
        let height = (0.5 * scale * (high - low)).min(0.5 * width as f64).ceil() as usize + MARGIN;
        let place = |node: &DVec2| {
            DVec2::new((node.x - start) * scale, height as f64 - (node.y - 0.5 * (low + high)) * scale).as_vec2()
        };
        let mut image = Image::blank(2 * width, 2 * height);
        // The flow is painted over the inner half of each line.
        for side in [0, self.stations[0].len() - 1] {
            let wall = self.stations[..=self.lip].iter().map(|station| place(&station[side]));
            image.stroke_path(wall, 2.0 * WALL, palette::GREY);
        }
        self.paint(&field.colouring, place, &mut image);
        for line in self.streamlines.iter().filter(|_| field.has_streamlines) {
            for pair in line.windows(2) {
                // Where the duct is thin the lines would hide its colours, so they fade out.
                let room = (self.width_at(pair[0].x) * scale) as f32 / self.streamlines.len() as f32;
                if room > 4.0 {
                    image.stroke([place(&pair[0]), place(&pair[1])], (room / 10.0).min(2.0), PAPER);
                }
            }
        }
        image.halved()
    }

    /// A ramp's shades are blended between the cells. Classes keep their cells' edges.
    fn paint(&self, colouring: &Colouring, place: impl Fn(&DVec2) -> Vec2, image: &mut Image) {
        let (colours, size) = (colouring.scale.colours(), [image.width, image.height]);
        let (layers, across) = (self.stations.len() - 1, self.stations[0].len() - 1);
        let shade = |layer: usize, cell: usize| colouring.shades[layer * across + cell];
        let at_node = |[station, node]: [usize; 2]| {
            let beside = |at: usize, count: usize| [at.saturating_sub(1), at.min(count - 1)];
            let cells = beside(station, layers).map(|layer| beside(node, across).map(|cell| shade(layer, cell).0));
            cells.as_flattened().iter().map(|&shade| f32::from(shade)).sum::<f32>() / 4.0
        };
        let is_smooth = colouring.shades.iter().all(|shade| shade.class_number().is_none());
        for (layer, cell) in (0..layers).flat_map(|layer| (0..across).map(move |cell| (layer, cell))) {
            let [a, b, c, d] = [[layer, cell], [layer + 1, cell], [layer + 1, cell + 1], [layer, cell + 1]];
            for nodes in [[a, b, c], [a, c, d]] {
                let shades =
                    if is_smooth { nodes.map(at_node).into() } else { Vec3::splat(shade(layer, cell).0.into()) };
                let corners = nodes.map(|[station, node]| place(&self.stations[station][node]));
                cover(corners, size, |at, weights| {
                    image.pixels[at] = colours[usize::from((weights.dot(shades) + 0.5) as u8)];
                });
            }
        }
    }
}
