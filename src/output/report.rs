//! One self-contained HTML page. All text passes through `escape`.

use std::error::Error;
use std::fmt::Write;

use html_escape::encode_text as escape;

use super::Plot;

pub struct Report<'a> {
    pub title: &'a str,
    /// Sentences, the main one first.
    pub verdict: &'a [String],
    pub is_good: bool,
    pub warnings: &'a [String],
    pub plots: Vec<Plot>,
    pub figures: Vec<(&'static str, String)>,
    pub inputs: &'a str,
}

impl Report<'_> {
    pub fn html(&self) -> Result<String, Box<dyn Error>> {
        let title = escape(self.title);
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n<h1>{title}</h1>\n",
            include_str!("report.css")
        );
        writeln!(page, "<div class=\"verdict {}\">", if self.is_good { "good" } else { "bad" })?;
        for sentence in self.verdict {
            writeln!(page, "<p>{}</p>", escape(sentence))?;
        }
        page.push_str("</div>\n");
        for warning in self.warnings {
            writeln!(page, "<p class=\"warning\">{}</p>", escape(warning))?;
        }
        for plot in &self.plots {
            writeln!(page, "<h2>{}</h2>\n<ul class=\"legend\">", escape(&plot.title))?;
            for (series, colour) in
                plot.coloured().filter(|(series, _)| !series.points.is_empty() && !series.name.is_empty())
            {
                let line = format!(
                    "3px {} rgb({},{},{})",
                    if series.dashed { "dashed" } else { "solid" },
                    colour.0,
                    colour.1,
                    colour.2
                );
                writeln!(page, "<li><i style=\"border-top: {line}\"></i>{}</li>", escape(&series.name))?;
            }
            writeln!(page, "</ul>\n{}", plot.svg()?)?;
        }
        page.push_str("<h2>Figures</h2>\n<table>\n");
        for (name, value) in &self.figures {
            writeln!(page, "<tr><th>{}</th><td>{}</td></tr>", escape(name), escape(value))?;
        }
        writeln!(page, "</table>\n<h2>Inputs</h2>\n<pre>{}</pre>\n</html>", escape(self.inputs))?;
        Ok(page)
    }
}
