//! Text in images. The font is built in, so a machine with none draws the same picture.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont, point};
use glam::Vec2;

use super::image::{INK, Image};

static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid"));

/// One line of text. Its size is its height in pixels, with the room above and below the letters.
#[derive(Clone, Copy)]
pub struct Label<'a> {
    pub text: &'a str,
    pub size: f32,
}

impl Label<'_> {
    pub fn width(self) -> f32 {
        let font = FONT.as_scaled(self.size);
        self.text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum()
    }

    /// The text, cut short with an ellipsis if it is wider than `room`.
    pub fn within(self, room: f32) -> String {
        if self.width() <= room {
            return self.text.to_owned();
        }
        let (font, mut left) = (FONT.as_scaled(self.size), room - self.size);
        let fits = |&letter: &char| {
            left -= font.h_advance(font.glyph_id(letter));
            left >= 0.0
        };
        self.text.chars().take_while(fits).chain(['…']).collect()
    }

    /// Visits each inked pixel with its opacity. The pixel (0, 0) is at `anchor`, a share of the width and the height.
    pub fn trace(self, anchor: Vec2, mut visit: impl FnMut([i32; 2], f32)) {
        let font = FONT.as_scaled(self.size);
        let mut pen = point(-anchor.x * self.width(), (font.ascent() - anchor.y * self.size).round());
        for glyph in self.text.chars().map(|letter| font.glyph_id(if letter.is_control() { ' ' } else { letter })) {
            if let Some(outline) = FONT.outline_glyph(glyph.with_scale_and_position(self.size, pen)) {
                let corner = outline.px_bounds().min;
                outline.draw(|x, y, ink| visit([corner.x as i32 + x as i32, corner.y as i32 + y as i32], ink.min(1.0)));
            }
            pen.x += font.h_advance(glyph);
        }
    }

    pub fn write(self, image: &mut Image, at: Vec2, anchor: Vec2) {
        self.trace(anchor, |[x, y], ink| image.blend([at.x as i32 + x, at.y as i32 + y], INK, ink));
    }
}
