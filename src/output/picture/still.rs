//! A scene from its first view, drawn with a depth buffer in parallel projection.
//!
//! The page's `web/shaders.js` lights the same faces in the same way.

use glam::{Mat3, Vec2, Vec3};

use super::image::{INK, Image, PAPER, cover};
use super::{Block, Rgb, Scene, palette};

/// Each face's corners, anticlockwise from outside. Its first edge and the one opposite run along the bead.
const TOP: [usize; 4] = [0, 1, 2, 3];
const SIDES: [[usize; 4]; 4] = [[4, 5, 1, 0], [5, 6, 2, 1], [6, 7, 3, 2], [7, 4, 0, 3]];
/// Towards the lamp, as the eye has it: to the right, up, and towards itself.
const LAMP: Vec3 = Vec3::new(-0.35, 0.6, 0.72);
/// The share of the picture that the scene may fill.
const FILLED: f32 = 0.92;
/// Of the stripes that stand for hidden failures, in pixels before halving.
const STRIPE: usize = 5;

/// From the scene to pixels, with z towards the eye and 0 at the scene's farthest point.
struct Projection {
    to_eye: Mat3,
    offset: Vec3,
    scale: f32,
    /// The z of the nearest point.
    depth: f32,
}

impl Projection {
    fn fitting(scene: &Scene, size: Vec2) -> Projection {
        let [round, rise] = scene.view;
        let to_eye = Mat3::from_rotation_x(rise - std::f32::consts::FRAC_PI_2) * Mat3::from_rotation_z(-round);
        let seen = scene.blocks.iter().flat_map(Block::corners).map(|corner| to_eye * corner);
        let [low, high] = seen.fold([Vec3::MAX, Vec3::MIN], |[low, high], corner| [low.min(corner), high.max(corner)]);
        let scale = FILLED * (size / (high - low).truncate()).min_element();
        let middle = low.midpoint(high) * scale;
        let offset = Vec3::new(0.5 * size.x - middle.x, 0.5 * size.y + middle.y, -low.z * scale);
        Projection { to_eye, offset, scale, depth: (high.z - low.z) * scale }
    }

    fn place(&self, point: Vec3) -> Vec3 {
        self.to_eye * point * Vec3::new(self.scale, -self.scale, self.scale) + self.offset
    }

    /// Those that can be seen, each with its normal as the eye has it.
    fn faces(&self, block: &Block) -> impl Iterator<Item = ([Vec3; 4], Vec3)> {
        let (corners, is_flat) = (block.corners().map(|corner| self.place(corner)), block.height == 0.0);
        [TOP].into_iter().chain(SIDES).take(if is_flat { 1 } else { 5 }).filter_map(move |face| {
            let [a, b, c, d] = face.map(|corner| corners[corner]);
            // Rows run downwards, which mirrors the picture.
            let normal = (c - a).cross(d - b) * Vec3::new(-1.0, 1.0, -1.0);
            (is_flat || normal.z > 0.0).then(|| ([a, b, c, d], normal.normalize_or_zero() * normal.z.signum()))
        })
    }
}

/// Visits a face's pixels with their nearness, and how far across the bead they are, from -1 to 1.
fn cover_face([a, b, c, d]: [Vec3; 4], size: [usize; 2], mut visit: impl FnMut(usize, f32, f32)) {
    for (corners, across) in [([a, b, c], Vec3::new(-1.0, -1.0, 1.0)), ([a, c, d], Vec3::new(-1.0, 1.0, 1.0))] {
        let nearness = Vec3::from(corners.map(|corner| corner.z));
        cover(corners.map(Vec3::truncate), size, |at, weights| visit(at, weights.dot(nearness), weights.dot(across)));
    }
}

pub fn still(scene: &Scene, width: usize, height: usize) -> Image {
    let size = [2 * width, 2 * height];
    let projection = Projection::fitting(scene, Vec2::from(size.map(|side| side as f32)));
    let (mut image, mut nearest) = (Image::blank(size[0], size[1]), vec![0.0_f32; size[0] * size[1]]);
    let colouring = &scene.colourings[0];
    let (colours, haze) = (colouring.scale.colours(), 0.15 / projection.depth);
    // Later blocks mostly hide earlier ones, whose pixels then need no colour.
    for (block, shade) in scene.blocks.iter().zip(&colouring.shades).rev() {
        let colour = Vec3::from(colours[usize::from(shade.0)].map(f32::from));
        for (face, normal) in projection.faces(block) {
            let lit = colour * (0.68 + 0.4 * normal.dot(LAMP).max(0.0));
            // Darker edges part the beads, unless those are so thin that the lines would make moiré.
            let breadth = (face[3] - face[0]).truncate().length();
            let groove = if block.height > 0.0 { 0.3 * (breadth / 6.0 - 0.7).clamp(0.0, 1.0) } else { 0.0 };
            cover_face(face, size, |at, nearness, across| {
                if nearness > nearest[at] {
                    let seen = lit * (1.0 - groove * across.powi(4)) * (0.85 + haze * nearness);
                    (nearest[at], image.pixels[at]) = (nearness, [seen.x as u8, seen.y as u8, seen.z as u8]);
                }
            });
        }
    }
    stripe_hidden_failures(scene, &projection, &nearest, &mut image);
    let mut image = image.halved();
    if let Some(&first) = scene.failures.first() {
        let [back, _, front, _] = scene.blocks[first as usize].top;
        let centre = 0.5 * projection.place(back.midpoint(front)).truncate();
        ring(&mut image, centre, 5.0, PAPER);
        ring(&mut image, centre, 2.0, INK);
    }
    image
}

fn stripe_hidden_failures(scene: &Scene, projection: &Projection, nearest: &[f32], image: &mut Image) {
    if scene.failures.is_empty() {
        return;
    }
    let mut failing = vec![0.0_f32; nearest.len()];
    for (face, _) in scene.failures.iter().flat_map(|&block| projection.faces(&scene.blocks[block as usize])) {
        cover_face(face, [image.width, image.height], |at, nearness, _| failing[at] = failing[at].max(nearness));
    }
    for (at, (&failing, &nearest)) in failing.iter().zip(nearest).enumerate() {
        if failing > 0.0 && failing < nearest && ((at % image.width + at / image.width) / STRIPE).is_multiple_of(2) {
            image.pixels[at] = palette::VERMILION;
        }
    }
}

fn ring(image: &mut Image, centre: Vec2, thickness: f32, colour: Rgb) {
    let points = (0..=32).map(|at| centre + 13.0 * Vec2::from_angle(at as f32 * std::f32::consts::TAU / 32.0));
    image.stroke_path(points, thickness, colour);
}
