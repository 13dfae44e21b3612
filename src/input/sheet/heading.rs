//! A column's heading, taken apart into the words of its name and its unit.
//!
//! The unit may be in brackets, as in `Stress (Pa)`, or end the heading, as in `τ in Pa`, `Stress / Pa` and
//! `rate_1_s`. Such a heading can be cut in several ways, so the quantity that is asked for decides.

use std::ops::Range;

use crate::input::quantity::Quantity;
use crate::input::text::UNREADABLE;
use crate::input::units;

/// Anything longer is a sentence.
const LONGEST: usize = 200;
/// Units of what no role needs.
const OTHER_UNITS: &[&str] = &["%", "‰", "#", "rpm", "mnm", "unm", "hh:mm:ss", "mm:ss", "h:mm:ss"];
/// How headings spell units, in lower case, and what `units` reads. The longer come first.
const SPELLINGS: &[(&str, &str)] = &[
    ("reciprocal seconds", "1/s"),
    ("pascals", "pa"),
    ("pascal", "pa"),
    ("centigrade", "celsius"),
    ("degrees ", "°"),
    ("degree ", "°"),
    ("deg. ", "°"),
    ("deg.", "°"),
    ("deg ", "°"),
    ("grad ", "°"),
    ("°celsius", "°c"),
    ("°fahrenheit", "°f"),
    ("\u{fffd}c", "°c"),
    ("\u{fffd}f", "°f"),
    ("pa\u{fffd}s", "pa s"),
    ("pa?s", "pa s"),
    ("^(-1)", "-1"),
    ("^{-1}", "-1"),
    ("d/cm", "dyn/cm"),
    (" per ", "/"),
    ("per ", "1/"),
    ("кпа", "kpa"),
    ("па", "pa"),
    ("°с", "°c"),
    ("с", "s"),
];
const CAPITALISED: &[&str] =
    &["Pa", "Pas", "kPa", "kPas", "hPa", "N", "kN", "C", "F", "K", "P", "°C", "°F", "degC", "degF"];

#[derive(Clone, Default)]
pub struct Heading {
    /// With its unit, even if that stood in a row of its own.
    pub text: String,
    /// What further rows of the header say in this column.
    pub context: String,
    /// The words of its name, without the unit.
    pub words: Vec<String>,
    /// The known units that it can be read as having, the likeliest first.
    units: Vec<String>,
}

/// The SI value at 0, and for each unit.
#[derive(Clone, Copy)]
pub struct Scale {
    pub origin: f64,
    pub step: f64,
}

fn is_greek(character: char) -> bool {
    ('α'..='ω').contains(&character)
}

/// In lower case. A Greek letter is a word of its own before a Latin subscript, as in `τw`.
pub fn words(text: &str) -> Vec<String> {
    let lowered = text.to_lowercase().replace('ɣ', "γ");
    let parts = |word: &str| match word.chars().next().filter(|&first| is_greek(first)) {
        Some(first) if word[first.len_utf8()..].is_ascii() => [first.to_string(), word[first.len_utf8()..].to_owned()],
        _ => [word.to_owned(), String::new()],
    };
    lowered.split(|c: char| !c.is_alphabetic()).flat_map(parts).filter(|word| !word.is_empty()).collect()
}

/// A stem of up to three bytes is a whole word. One of four may start or end a word, and a longer one may be anywhere.
pub fn has_stem(words: &[String], stems: &[&str]) -> bool {
    let matches = |word: &str, stem: &str| match stem.len() {
        ..4 => word == stem,
        4 => word.starts_with(stem) || word.ends_with(stem),
        _ => word.contains(stem),
    };
    words.iter().any(|word| stems.iter().any(|stem| matches(word, stem)))
}

/// The unit as `units` reads it, if it is known however it is spelled.
pub fn spelled(unit: &str) -> Option<String> {
    let unit = unit.trim();
    let is_known = |unit: &String| units::convert(1.0, unit, unit).is_some();
    // Capitals alone say nothing of the prefix. The others would read as megametres, kelvins and angles.
    let misleads = ["Mm", "KP", "KN", "deg.", "degree"].iter().any(|part| unit.contains(part));
    let as_written = Some(unit.to_owned()).filter(|unit| unit.contains(char::is_lowercase) && !misleads);
    as_written.filter(is_known).or_else(|| Some(refolded(unit)).filter(is_known))
}

fn refolded(unit: &str) -> String {
    let lowered = SPELLINGS.iter().fold(unit.to_lowercase(), |unit, (from, to)| unit.replace(from, to));
    let symbol = |piece: &str| {
        let (symbol, rest) = piece.split_at(piece.trim_end_matches(|c: char| !c.is_alphabetic()).len());
        let known = match symbol {
            "hz" => "1/s".to_owned(),
            "oc" => "°C".to_owned(),
            // "mpa" and "MPA" could mean two things, and are left unknown.
            "mpa" | "mpas" if unit.contains("mP") => symbol.replace('p', "P"),
            "mpa" | "mpas" if unit.contains("Mp") || unit.contains("MPa") => symbol.replace("mp", "MP"),
            _ => CAPITALISED.iter().find(|known| known.eq_ignore_ascii_case(symbol)).unwrap_or(&symbol).to_string(),
        };
        known + rest
    };
    lowered.split_inclusive(|c: char| !c.is_alphabetic() && c != '°').map(symbol).collect()
}

/// For a cell of a row of units.
pub fn is_unit(cell: &str) -> bool {
    let is_bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
    cell.len() < LONGEST && (is_bracketed || is_other_unit(cell) || spelled(cell).is_some())
}

fn is_other_unit(unit: &str) -> bool {
    OTHER_UNITS.iter().any(|other| other.eq_ignore_ascii_case(unit))
}

/// The outermost pairs of brackets.
fn bracketed(text: &str) -> Vec<Range<usize>> {
    let (mut groups, mut depth, mut start) = (Vec::new(), 0, 0);
    for (at, bracket) in text.match_indices(['(', '[', '{', ')', ']', '}']) {
        match ("([{".contains(bracket), depth) {
            (true, 0) => (start, depth) = (at, 1),
            (true, _) => depth += 1,
            (false, 0) => {}
            (false, _) => {
                depth -= 1;
                groups.extend((depth == 0).then_some(start..at + 1));
            }
        }
    }
    groups
}

/// Where a unit may be and how it would read: within brackets, or else as any of the endings, the longest first.
fn unit_places(text: &str) -> Vec<(Range<usize>, String)> {
    let inner = |group: Range<usize>| (group.clone(), text[group.start + 1..group.end - 1].to_owned());
    let starts = text.match_indices([' ', '_', ',']).map(|(at, _)| at + 1).chain(text.find('/').map(|at| at + 1));
    // In a name such as rate_1_s, an underscore may stand for a slash or for a space.
    let endings = starts.flat_map(|start| {
        let ending = text[start..].trim_start_matches("/ ").replace("_per_", "/");
        [ending.replace('_', " "), ending.replace('_', "/"), ending.trim_start_matches('/').to_owned()]
            .map(|unit| (start..text.len(), unit))
    });
    bracketed(text).into_iter().rev().map(inner).chain(endings).collect()
}

impl Scale {
    /// `unit` may start with a factor, as `0.93 1/s` does.
    pub fn of(unit: &str, quantity: Quantity) -> Option<Scale> {
        let (factor, unit) =
            units::leading_number(unit).filter(|(_, rest)| !rest.starts_with('/')).unwrap_or((1.0, unit));
        let unit = spelled(unit)?;
        let [origin, one] = [0, 1].map(|number| units::parse(&format!("{number} {unit}"), quantity).ok());
        origin.zip(one).map(|(origin, one)| Scale { origin, step: factor * (one - origin) })
    }
}

impl Heading {
    /// `unit` is the cell below it in a row of units.
    pub fn new(name: &str, unit: &str, context: String) -> Heading {
        let is_enclosed = bracketed(unit).first() == Some(&(0..unit.len()));
        let unit = if is_enclosed { unit[1..unit.len() - 1].trim() } else { unit };
        let text = if ["", "-", "1"].contains(&unit) { name.to_owned() } else { format!("{name} ({unit})") };
        let text: String = text.trim().chars().take(LONGEST).collect();
        let known = |(place, unit): (Range<usize>, String)| {
            Some((place, spelled(&unit).or_else(|| is_other_unit(&unit).then_some(unit))?))
        };
        let (places, units): (Vec<_>, _) = unit_places(&text).into_iter().filter_map(known).unzip();
        let mut name = text.clone();
        name.replace_range(places.first().cloned().unwrap_or(0..0), " ");
        Heading { words: words(&name), text, context, units }
    }

    pub fn scale(&self, quantity: Quantity) -> Option<Scale> {
        self.units.iter().find_map(|unit| Scale::of(unit, quantity))
    }

    pub fn has_unit(&self) -> bool {
        !self.units.is_empty()
    }

    /// Whether it holds a power of ten, as `τ x10^3` does. Authors differ on whether that multiplies or divides.
    pub(super) fn has_factor(&self) -> bool {
        let text = self.text.replace("x 10", "x10").replace("* 10", "*10");
        let is_factor = |(at, _): (usize, &str)| {
            let (before, after) = (&text[..at], &text[at + 2..]);
            let multiplies = before
                .strip_suffix(['x', '*'])
                .is_some_and(|rest| !rest.ends_with(|c: char| c.is_ascii_alphanumeric()));
            after.starts_with('^') || (multiplies && after.starts_with(|c: char| c.is_ascii_digit() || c == '-'))
        };
        text.match_indices("10").any(is_factor)
    }

    pub fn has(&self, stems: &[&str]) -> bool {
        has_stem(&self.words, stems)
    }

    /// Whether its name is lost or in another script, so that only its unit can tell what it holds.
    pub(super) fn is_illegible(&self) -> bool {
        self.words.iter().all(|word| word == "in" || !word.contains(|c: char| c.is_ascii() || is_greek(c)))
    }

    pub(super) fn has_unreadable(&self) -> bool {
        self.text.contains(UNREADABLE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::quantity::*;

    #[test]
    fn units_are_found_however_headings_spell_them() {
        let groups: &[(Quantity, f64, &[&str])] = &[
            (
                RATE,
                1.0,
                &["ɣ̇ in 1/s", "Rate(s-¹)", "rate_per_s", "RATE (1/SEC)", "Rate /s", "γ̇ / s^(-1)", "Скорость, 1/с"],
            ),
            (PRESSURE, 0.1, &["Stress (dyne/cm²)", "Stress (D/cm2)", "SS [Dynes/cm^2]"]),
            (PRESSURE, 1e3, &["Stress (KPa)", "stress_kpa", "Stress/kPa", "Stress (kPa) run 2", "Stress (wall)(kPa)"]),
            (PRESSURE, 1e6, &["P (MPa)", "P (Mpa)"]),
            (VISCOSITY, 1e-3, &["η in mPas", "Visc. [mPa·s]", "Visc (CP)", "Visc (mPa.S)", "Visc (mPa\u{fffd}s)"]),
            (
                TEMPERATURE,
                274.15,
                &["T (Deg C)", "T (deg. C)", "T [°c]", "T (oC)", "temp_c", "T (degrees Celsius)", "T (DEGC)"],
            ),
            (SPEED, 1e-3, &["speed_mm_s", "Speed in mm/s", "SPEED (MM/S)", "speed (mm per second)"]),
        ];
        for (quantity, one, headings) in groups {
            for text in *headings {
                let scale = Heading::new(&units::plain(text), "", String::new()).scale(*quantity).expect(text);
                assert!(((scale.origin + scale.step) / one - 1.0).abs() < 1e-12, "{text}");
            }
        }
        for doubtful in ["stress_mpa", "STRESS (MPA)"] {
            assert!(Heading::new(doubtful, "", String::new()).scale(PRESSURE).is_none());
        }
    }
}
