//! `report.html`: one page that holds its style, its script and its pictures, and asks the network for nothing.
//!
//! All text passes through `escape`. A scene's text goes to the script as JSON, which shows it only as text.

mod legend;
mod scene_data;
mod viewer;

use std::error::Error;
use std::fmt::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use html_escape::encode_quoted_attribute as escape;

use super::picture::Window;
use super::{Cut, Plot, Report};

type Written = Result<(), Box<dyn Error>>;

/// The browser itself then refuses anything from outside the file.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
/// In pixels: somewhat more than the page's column, for sharp screens.
const CUT_WIDTH: usize = 1100;

/// `preview` is a PNG, which stands in for the scene where that cannot be drawn.
pub fn html(report: &Report, preview: &[u8]) -> Result<String, Box<dyn Error>> {
    let title = escape(report.title);
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <title>{title}</title>\n<style>\n{}</style>\n<h1>{title}</h1>\n",
        include_str!("../../../web/report.css")
    );
    let class = match (report.is_good, report.is_in_doubt) {
        (true, _) => "good",
        (false, true) => "doubtful",
        (false, false) => "bad",
    };
    writeln!(page, "<div class=\"verdict {class}\">")?;
    for sentence in report.verdict {
        writeln!(page, "<p>{}</p>", with_code(sentence))?;
    }
    page.push_str("</div>\n");
    if let Some(scene) = &report.pictures.scene {
        viewer::write(&mut page, scene, preview)?;
    }
    for warning in report.warnings {
        writeln!(page, "<p class=\"warning\">{}</p>", escape(warning))?;
    }
    if let Some(cut) = &report.pictures.cut {
        write_cut(&mut page, cut)?;
    }
    for plot in &report.plots {
        write_plot(&mut page, plot)?;
    }
    page.push_str("<h2>Figures</h2>\n<table>\n");
    for (name, value) in &report.figures {
        writeln!(page, "<tr><th>{}</th><td>{}</td></tr>", escape(name), escape(value))?;
    }
    writeln!(page, "</table>\n<h2>Inputs</h2>\n<pre>{}</pre>\n</html>", escape(report.inputs))?;
    Ok(page)
}

/// Escaped, with what stands between a pair of backticks marked as code.
fn with_code(sentence: &str) -> String {
    let mut text = escape(sentence).into_owned();
    for _ in 0..text.matches('`').count() / 2 {
        text = text.replacen('`', "<code>", 1).replacen('`', "</code>", 1);
    }
    text
}

fn write_image(page: &mut String, class: &str, description: &str, png: &[u8]) -> Written {
    let (description, png) = (escape(description), BASE64_STANDARD.encode(png));
    Ok(writeln!(page, "<img class=\"{class}\" alt=\"{description}\" src=\"data:image/png;base64,{png}\">")?)
}

fn write_cut(page: &mut String, cut: &Cut) -> Written {
    let windows = cut.windows();
    let closer = if windows.len() > 1 { " Under each picture is a close view of the lip." } else { "" };
    writeln!(page, "<h2>A cut through the die</h2>\n<p class=\"caption\">{}{closer}</p>", escape(&cut.caption))?;
    for field in &cut.fields {
        writeln!(page, "<figure class=\"cut\">\n<h3>{}</h3>", escape(field.colouring.name))?;
        for &window in &windows {
            write_image(page, "field", field.colouring.name, &cut.draw(field, window, CUT_WIDTH).png()?)?;
            legend::write_axis(page, &window.ticks())?;
        }
        writeln!(page, "<p class=\"axis-name\">{}</p>", Window::AXIS)?;
        legend::write(page, &field.colouring)?;
        page.push_str("</figure>\n");
    }
    Ok(())
}

fn write_plot(page: &mut String, plot: &Plot) -> Written {
    writeln!(page, "<h2>{}</h2>\n<ul class=\"keys\">", escape(&plot.title))?;
    for (series, colour) in plot.keys() {
        let line = format!("3px {} {}", if series.dashed { "dashed" } else { "solid" }, legend::css(colour));
        writeln!(page, "<li><i style=\"border-top: {line}\"></i>{}</li>", escape(&series.name))?;
    }
    Ok(writeln!(page, "</ul>\n{}", plot.svg()?)?)
}
