//! A grid of pixels, and the few shapes that pictures are made of.
//!
//! Positions are in pixels from the top left corner, so the first pixel's centre is at (0.5, 0.5).

use glam::{Vec2, Vec3};

pub type Rgb = [u8; 3];

pub const PAPER: Rgb = [255; 3];
pub const INK: Rgb = [31, 35, 40];

pub struct Image {
    pub width: usize,
    pub height: usize,
    /// Row by row, from the top.
    pub pixels: Vec<Rgb>,
}

impl Image {
    pub fn blank(width: usize, height: usize) -> Image {
        Image { width, height, pixels: vec![PAPER; width * height] }
    }

    /// A pixel outside the image is ignored.
    pub fn blend(&mut self, [x, y]: [i32; 2], colour: Rgb, opacity: f32) {
        if (0..self.width as i32).contains(&x) && (0..self.height as i32).contains(&y) {
            let pixel = &mut self.pixels[y as usize * self.width + x as usize];
            for (old, new) in pixel.iter_mut().zip(colour) {
                *old = (f32::from(*old) + (f32::from(new) - f32::from(*old)) * opacity + 0.5) as u8;
            }
        }
    }

    pub fn fill(&mut self, [left, top]: [usize; 2], [width, height]: [usize; 2], colour: Rgb) {
        for row in self.pixels.chunks_mut(self.width).skip(top).take(height) {
            row.iter_mut().skip(left).take(width).for_each(|pixel| *pixel = colour);
        }
    }

    /// A line with smooth edges and round ends. With no length it is a dot.
    pub fn stroke(&mut self, [from, to]: [Vec2; 2], thickness: f32, colour: Rgb) {
        let (along, reach) = (to - from, 0.5 * thickness + 0.5);
        let low = (from.min(to) - reach).max(Vec2::ZERO);
        let high = (from.max(to) + reach).min(Vec2::new(self.width as f32, self.height as f32));
        for y in low.y as i32..high.y.ceil() as i32 {
            for x in low.x as i32..high.x.ceil() as i32 {
                let offset = Vec2::new(x as f32, y as f32) + 0.5 - from;
                let share = (offset.dot(along) / along.length_squared().max(1e-12)).clamp(0.0, 1.0);
                let opacity = reach - offset.distance(share * along);
                if opacity > 0.0 {
                    self.blend([x, y], colour, opacity.min(1.0));
                }
            }
        }
    }

    pub fn stroke_path(&mut self, points: impl Iterator<Item = Vec2> + Clone, thickness: f32, colour: Rgb) {
        for (from, to) in points.clone().zip(points.skip(1)) {
            self.stroke([from, to], thickness, colour);
        }
    }

    pub fn paste(&mut self, [left, top]: [usize; 2], other: &Image) {
        for (row, from) in self.pixels.chunks_mut(self.width).skip(top).zip(other.pixels.chunks(other.width)) {
            row[left..][..other.width].copy_from_slice(from);
        }
    }

    /// Each pixel is the mean of four, which smooths the edges of what was drawn at twice the size.
    pub fn halved(&self) -> Image {
        let mut pixels = Vec::with_capacity(self.pixels.len() / 4);
        for rows in self.pixels.chunks_exact(2 * self.width) {
            let (upper, lower) = rows.split_at(self.width);
            pixels.extend(upper.chunks_exact(2).zip(lower.chunks_exact(2)).map(|(upper, lower)| {
                let mean = |at: usize| {
                    let [a, b, c, d] = [upper[0][at], upper[1][at], lower[0][at], lower[1][at]];
                    ((u16::from(a) + u16::from(b) + u16::from(c) + u16::from(d) + 2) / 4) as u8
                };
                [mean(0), mean(1), mean(2)]
            }));
        }
        Image { width: self.width / 2, height: self.height / 2, pixels }
    }

    pub fn png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_deflate_compression(png::DeflateCompression::Level(2));
        encoder.set_filter(png::Filter::Up);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }
}

/// Visits each pixel whose centre is in a triangle, with its number and the weights of the corners there.
#[inline]
pub fn cover(corners: [Vec2; 3], [width, height]: [usize; 2], mut visit: impl FnMut(usize, Vec3)) {
    // Neighbouring triangles overlap by this much of their weights, so that rounding leaves no pixel to neither.
    const SLACK: f32 = 1e-4;
    let [a, b, c] = corners;
    let area = (b - a).perp_dot(c - a);
    if !area.is_normal() {
        return;
    }
    let (low, high) = (a.min(b).min(c) - 0.5, a.max(b).max(c) + 0.5);
    let (per_x, per_y) =
        (Vec3::new(b.y - c.y, c.y - a.y, a.y - b.y) / area, Vec3::new(c.x - b.x, a.x - c.x, b.x - a.x) / area);
    let columns = (low.x + 1.0) as usize..(high.x as usize).min(width);
    for y in (low.y + 1.0) as usize..(high.y as usize).min(height) {
        let (on_row, mut has_entered) = (Vec3::X + per_y * (y as f32 + 0.5 - a.y), false);
        for x in columns.clone() {
            let weights = on_row + per_x * (x as f32 + 0.5 - a.x);
            if weights.x >= -SLACK && weights.y >= -SLACK && weights.z >= -SLACK {
                has_entered = true;
                visit(y * width + x, weights);
            } else if has_entered {
                break;
            }
        }
    }
}
