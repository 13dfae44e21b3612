//! Line plots, as inline SVG for the page or drawn into the preview.

use std::borrow::Cow;
use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::number::{shortest, significant};
use super::picture::{Rgb, palette};

/// A longer series keeps only the highest and lowest point of each stretch.
const MAX_POINTS: usize = 2000;

pub struct Series {
    /// With none, it belongs to the series before it, and has its colour.
    pub name: String,
    pub points: Vec<(f64, f64)>,
    /// A limit or a comparison, not a result.
    pub dashed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Axes {
    Fitted,
    /// y starts at 0.
    FromZero,
    /// To one scale, for shapes.
    Equal,
    /// Fitted, with dots for lines.
    Scatter,
    /// On both axes, with dots for the lines that are not dashed.
    Logarithmic,
}

pub struct Plot {
    pub title: Cow<'static, str>,
    pub x_label: Cow<'static, str>,
    pub y_label: Cow<'static, str>,
    pub axes: Axes,
    pub series: Vec<Series>,
}

impl Plot {
    pub fn new(title: &'static str, [x_label, y_label]: [&'static str; 2], axes: Axes, series: Vec<Series>) -> Plot {
        Plot { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), axes, series }
    }

    fn coloured(&self) -> impl Iterator<Item = (&Series, Rgb)> {
        self.series.iter().scan(0, |count, series| {
            *count += usize::from(!series.name.is_empty());
            Some((series, palette::SERIES[(*count).saturating_sub(1) % palette::SERIES.len()]))
        })
    }

    /// The series that a legend names.
    pub(super) fn keys(&self) -> impl Iterator<Item = (&Series, Rgb)> {
        self.coloured().filter(|(series, _)| !series.points.is_empty() && !series.name.is_empty())
    }

    /// In pixels. The margins and the labels take 100 by 72, which leaves 720 by 480 for a plot to one scale.
    pub(super) fn size(&self) -> (u32, u32) {
        (820, if self.axes == Axes::Equal { 552 } else { 380 })
    }

    /// Plotters escapes the labels.
    pub(super) fn svg(&self) -> Result<String, Box<dyn Error>> {
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, self.size()).into_drawing_area())?;
        Ok(svg)
    }

    pub(super) fn draw<B>(&self, area: DrawingArea<B, Shift>) -> Result<(), Box<dyn Error>>
    where
        B: DrawingBackend<ErrorType: 'static>,
    {
        let is_logarithmic = self.axes == Axes::Logarithmic;
        let placed = |&(x, y): &(f64, f64)| if is_logarithmic { (x.log10(), y.log10()) } else { (x, y) };
        let points = || self.series.iter().flat_map(|series| &series.points).map(placed);
        let has_dots = is_logarithmic || self.axes == Axes::Scatter;
        let from_zero = self.axes == Axes::FromZero;
        let mut x_range = span(points().map(|point| point.0), if has_dots { 0.03 } else { 0.0 });
        let mut y_range = span(points().map(|point| point.1).chain(from_zero.then_some(0.0)), 0.05);
        if from_zero {
            y_range.start = 0.0;
        }
        if self.axes == Axes::Equal {
            let height = (y_range.end - y_range.start).max(0.75 * (x_range.end - x_range.start));
            let widened = |range: Range<f64>, width: f64| {
                0.5 * (range.start + range.end - width)..0.5 * (range.start + range.end + width)
            };
            (x_range, y_range) = (widened(x_range, 1.5 * height), widened(y_range, height));
        }
        let whole_x = points().all(|point| point.0.fract() == 0.0);
        // Ticks are sums of steps, so the one at 0 may be a rounding error.
        let least = 1e-9 * (x_range.end - x_range.start).min(y_range.end - y_range.start);
        let tick = |&value: &f64| {
            let value =
                if is_logarithmic { significant(10_f64.powf(value), 3).parse().unwrap_or(value) } else { value };
            if value.abs() < least && !is_logarithmic { "0".into() } else { shortest(value, 6) }
        };
        // Few enough for logarithmic ticks to fall on whole decades.
        let [x_ticks, y_ticks] = [&x_range, &y_range]
            .map(|range| if is_logarithmic { (range.end - range.start + 2.0) as usize } else { 11 });
        // Small numbers have long ticks, which would run into the axis's name.
        let decimals =
            if self.axes == Axes::Fitted { 1.0 - (y_range.end - y_range.start).log10().floor() } else { 0.0 };
        let mut chart = ChartBuilder::on(&area)
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(72 + 8 * (decimals - 3.0).clamp(0.0, 4.0) as u32)
            .build_cartesian_2d(x_range, y_range)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(x_ticks)
            .y_labels(y_ticks)
            .bold_line_style(RGBColor(225, 228, 232))
            .label_style(("sans-serif", 17))
            .x_label_formatter(&|x| if whole_x && x.fract() != 0.0 { String::new() } else { tick(x) })
            .y_label_formatter(&tick)
            .x_desc(&*self.x_label)
            .y_desc(&*self.y_label)
            .draw()?;
        for (series, [red, green, blue]) in self.coloured() {
            let colour = RGBColor(red, green, blue);
            let (points, style) =
                (thinned(&series.points).iter().map(placed).collect::<Vec<_>>(), colour.stroke_width(2));
            if self.axes == Axes::Scatter || (has_dots && !series.dashed) {
                chart.draw_series(points.into_iter().map(|point| Circle::new(point, 5, style.filled())))?;
            } else if series.dashed && points.len() > 1 {
                chart.draw_series(DashedLineSeries::new(points, 7, 5, style))?;
            } else {
                let dot = if points.len() <= 80 { 2 } else { 0 };
                chart.draw_series(LineSeries::new(points, style.filled()).point_size(dot))?;
            }
        }
        Ok(area.present()?)
    }
}

fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    match high - low {
        width if width > 1e-9 * high.abs() => low - margin * width..high + margin * width,
        0.0.. => low - 1.0..high + 1.0,
        _ => 0.0..1.0,
    }
}

fn thinned(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let extremes = |stretch: &[(f64, f64)]| {
        let by_height = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
        let mut kept: Vec<_> =
            stretch.iter().min_by(by_height).into_iter().chain(stretch.iter().max_by(by_height)).copied().collect();
        kept.sort_by(|a, b| a.0.total_cmp(&b.0));
        kept.dedup();
        kept
    };
    points.chunks((2 * points.len()).div_ceil(MAX_POINTS).max(1)).flat_map(extremes).collect()
}
