//! Lets plotters draw into an `Image`, so that a plot is laid out by the same code in the page and in the preview.

use std::convert::Infallible;

use glam::Vec2;
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind};

use super::image::Image;
use super::lettering::Label;

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

fn centre((x, y): BackendCoord) -> Vec2 {
    Vec2::new(x as f32, y as f32) + 0.5
}

impl DrawingBackend for &mut Image {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        (self.width as u32, self.height as u32)
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, point: BackendCoord, colour: BackendColor) -> Drawn {
        self.blend(point.into(), colour.rgb.into(), colour.alpha as f32);
        Ok(())
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Drawn {
        let points: Vec<_> = path.into_iter().map(centre).collect();
        self.stroke_path(points.into_iter(), style.stroke_width() as f32, style.color().rgb.into());
        Ok(())
    }

    fn draw_circle<S: BackendStyle>(&mut self, at: BackendCoord, radius: u32, style: &S, _is_filled: bool) -> Drawn {
        if radius > 0 {
            self.stroke([centre(at); 2], 2.0 * radius as f32 + 1.0, style.color().rgb.into());
        }
        Ok(())
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Drawn {
        let across = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => 0.5,
            HPos::Right => 1.0,
        };
        let down = match style.anchor().v_pos {
            VPos::Top => 0.0,
            VPos::Center => 0.5,
            VPos::Bottom => 1.0,
        };
        let (turn, colour) = (style.transform(), style.color().rgb.into());
        Label { text, size: style.size() as f32 }.trace(Vec2::new(across, down), |[x, y], ink| {
            let (x, y) = turn.transform(x, y);
            self.blend([at.0 + x, at.1 + y], colour, ink);
        });
        Ok(())
    }
}
