//! Legends and axes as HTML, whose text stays legible however small a picture is shown.

use std::fmt::Write;

use super::{Written, escape};
use crate::output::picture::{Colouring, Rgb, Tick};

const GRADIENT_STOPS: u32 = 16;

pub fn css([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

pub fn write_axis(page: &mut String, ticks: &[Tick]) -> Written {
    page.push_str("<div class=\"axis\">");
    for Tick { share, label } in ticks {
        write!(page, "<span style=\"left: {:.2}%\">{}</span>", 100.0 * share, escape(label))?;
    }
    Ok(writeln!(page, "</div>")?)
}

pub fn write(page: &mut String, colouring: &Colouring) -> Written {
    page.push_str("<div class=\"legend\">\n");
    if let Some(ramp) = &colouring.scale.ramp {
        let stop = |stop| css(ramp.colour(f64::from(stop) / f64::from(GRADIENT_STOPS)));
        let stops = (0..=GRADIENT_STOPS).map(stop).collect::<Vec<_>>().join(", ");
        write!(page, "<div class=\"ramp\">{}", escape(ramp.label))?;
        writeln!(page, "<div class=\"bar\" style=\"background: linear-gradient(to right, {stops})\"></div>")?;
        write_axis(page, &ramp.ticks())?;
        page.push_str("</div>\n");
    }
    page.push_str("<ul class=\"keys\">\n");
    for (name, colour) in colouring.classes_in_use() {
        writeln!(page, "<li><b style=\"background: {}\"></b>{}</li>", css(colour), escape(&name))?;
    }
    Ok(writeln!(page, "</ul>\n</div>")?)
}
