//! `preview.png`: a run's main picture with its title, its verdict and a legend, to be seen without a browser.

use std::error::Error;

use glam::Vec2;
use plotters::prelude::IntoDrawingArea;

use super::cut::Window;
use super::image::{INK, Image};
use super::lettering::Label;
use super::still::still;
use super::{Colouring, Cut, Rgb, Tick};
use crate::output::{Plot, Report};

const WIDTH: usize = 860;
const MARGIN: usize = 20;
/// Between the margins.
const ROOM: usize = WIDTH - 2 * MARGIN;
const SCENE_HEIGHT: usize = 440;
const RAMP_WIDTH: usize = 440;
const TITLE_SIZE: f32 = 26.0;
const TEXT_SIZE: f32 = 17.0;
const LINE: usize = 22;

/// An image that grows downwards as things are put on it.
struct Sheet(Image);

impl Sheet {
    /// Adds blank rows, and returns the first.
    fn extend(&mut self, rows: usize) -> usize {
        self.0.pixels.extend(Image::blank(WIDTH, rows).pixels);
        self.0.height += rows;
        self.0.height - rows
    }

    fn line(&mut self, text: &str, size: f32) {
        let (top, text) = (self.extend(size as usize + 5), Label { text, size }.within(ROOM as f32));
        Label { text: &text, size }.write(&mut self.0, Vec2::new(MARGIN as f32, top as f32), Vec2::ZERO);
    }

    /// On two lines at most.
    fn sentence(&mut self, text: &str) {
        let fits = |&at: &usize| Label { text: &text[..at], size: TEXT_SIZE }.width() <= ROOM as f32;
        let is_before_unit = |at: usize| text[..at].ends_with(|last: char| last.is_ascii_digit());
        let breaks = text.match_indices(' ').map(|(at, _)| at).filter(|&at| !is_before_unit(at)).chain([text.len()]);
        let (first, rest) = text.split_at(breaks.take_while(fits).last().unwrap_or(text.len()));
        [first, rest.trim_start()].iter().filter(|part| !part.is_empty()).for_each(|part| self.line(part, TEXT_SIZE));
    }

    fn picture(&mut self, picture: &Image) {
        let top = self.extend(picture.height);
        self.0.paste([MARGIN, top], picture);
    }

    fn axis(&mut self, ticks: &[Tick], width: usize) {
        let top = self.extend(LINE + 5);
        for Tick { share, label } in ticks {
            let x = MARGIN + (share * (width - 1) as f64) as usize;
            self.0.fill([x, top], [1, 4], INK);
            let at = Vec2::new(x as f32, (top + 5) as f32);
            Label { text: label, size: TEXT_SIZE }.write(&mut self.0, at, Vec2::new(0.5, 0.0));
        }
    }

    fn keys(&mut self, keys: &[(String, Rgb)]) {
        let (mut left, mut top) = (WIDTH, 0);
        for (name, colour) in keys {
            let text = Label { text: name, size: TEXT_SIZE }.within((ROOM - LINE) as f32);
            let label = Label { text: &text, size: TEXT_SIZE };
            let width = LINE + label.width() as usize;
            if left + width > WIDTH - MARGIN {
                (left, top) = (MARGIN, self.extend(LINE));
            }
            self.0.fill([left, top + 1], [15, 15], *colour);
            label.write(&mut self.0, Vec2::new((left + LINE) as f32, top as f32), Vec2::ZERO);
            left += width + MARGIN;
        }
    }

    fn legend(&mut self, colouring: &Colouring) {
        if let Some(ramp) = &colouring.scale.ramp {
            self.line(ramp.label, TEXT_SIZE);
            let top = self.extend(12);
            for x in 0..RAMP_WIDTH {
                self.0.fill([MARGIN + x, top], [1, 12], ramp.colour(x as f64 / (RAMP_WIDTH - 1) as f64));
            }
            self.axis(&ramp.ticks(), RAMP_WIDTH);
        }
        self.keys(&colouring.classes_in_use());
    }

    fn cut(&mut self, cut: &Cut) {
        for window in cut.windows() {
            self.picture(&cut.draw(&cut.fields[0], window, ROOM));
            self.axis(&window.ticks(), ROOM);
        }
        let at = Vec2::new(0.5 * WIDTH as f32, self.extend(LINE) as f32);
        Label { text: Window::AXIS, size: TEXT_SIZE }.write(&mut self.0, at, Vec2::new(0.5, 0.0));
        self.legend(&cut.fields[0].colouring);
    }

    fn plot(&mut self, plot: &Plot) -> Result<(), Box<dyn Error>> {
        let (width, height) = plot.size();
        let mut picture = Image::blank(width as usize, height as usize);
        plot.draw((&mut picture).into_drawing_area())?;
        self.line(&plot.title, TEXT_SIZE);
        self.picture(&picture);
        self.keys(&plot.keys().map(|(series, colour)| (series.name.clone(), colour)).collect::<Vec<_>>());
        Ok(())
    }
}

/// It shows the scene, or else the cut, or else the first plot.
pub fn preview(report: &Report) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut sheet = Sheet(Image::blank(WIDTH, MARGIN));
    sheet.line(report.title, TITLE_SIZE);
    report.verdict.iter().take(1).for_each(|sentence| sheet.sentence(sentence));
    sheet.extend(10);
    match (&report.pictures.scene, &report.pictures.cut, report.plots.first()) {
        (Some(scene), ..) => {
            sheet.picture(&still(scene, ROOM, SCENE_HEIGHT));
            sheet.legend(&scene.colourings[0]);
        }
        (_, Some(cut), _) => sheet.cut(cut),
        (.., Some(plot)) => sheet.plot(plot)?,
        _ => {}
    }
    sheet.extend(MARGIN / 2);
    Ok(sheet.0.png()?)
}
