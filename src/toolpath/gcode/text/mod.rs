//! G-code as text: its lines, their words, and the few comments that mean something here.
//!
//! Outside comments G-code is ASCII, so a file is read as bytes, in any code page and with no copy of it made.

pub mod pattern;
pub mod words;

use std::borrow::Cow;

/// A slicer's comment on what follows.
#[derive(Debug, PartialEq)]
pub enum Mark {
    /// Such as a skirt or a wall, by its name in lower case.
    Feature(String),
    Layer,
    /// The start of the machine's end code.
    End,
}

/// Without their endings, which may be those of any system. Bytes that are not UTF-8 are taken as Latin-1.
pub fn lines(mut rest: &[u8]) -> impl Iterator<Item = Cow<'_, str>> {
    std::iter::from_fn(move || {
        if rest.is_empty() {
            return None;
        }
        let length = rest.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(rest.len());
        let (line, after) = rest.split_at(length);
        rest = match after {
            [b'\r', b'\r', b'\n', next @ ..] | [b'\r', b'\n', next @ ..] | [_, next @ ..] => next,
            [] => after,
        };
        // Files that were joined end to end have byte-order marks within.
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        Some(str::from_utf8(line).map_or_else(|_| line.iter().map(|&byte| char::from(byte)).collect(), Cow::Borrowed))
    })
}

/// A line up to its `;` comment.
pub fn without_comment(line: &str) -> &str {
    line.split(';').next().unwrap_or(line).trim()
}

/// Whether a line is Cura's statement that E is in cubic millimetres. Its files then need no M200.
pub fn states_volumes(line: &str) -> bool {
    let flavor = line.trim().strip_prefix(";FLAVOR:");
    flavor.is_some_and(|flavor| flavor == "UltiGCode" || flavor.ends_with("(Volumetric)"))
}

pub fn mark(line: &str) -> Option<Mark> {
    let comment = line.trim_start().strip_prefix(';')?.trim_start();
    let after = |starts: &[&str]| {
        let is_start = |start: &&&str| comment.get(..start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start));
        starts.iter().find(is_start).map(|start| &comment[start.len()..])
    };
    if let Some(name) = after(&["type:", "feature:", "feature "]) {
        return Some(Mark::Feature(name.trim().to_lowercase()));
    }
    // Bambu's and Orca's lists of settings have lines such as `; layer_change_gcode = ...`.
    let is_alone = |starts: &[&str]| after(starts).is_some_and(|rest| rest.trim().is_empty());
    if is_alone(&["layer_change", "change_layer", "layer:0", "machine_start_gcode_end"])
        || after(&["layer 1, z"]).is_some()
    {
        return Some(Mark::Layer);
    }
    is_alone(&["machine_end_gcode_start"]).then_some(Mark::End)
}
