//! Finding a sheet's columns by the names and the units in their headings.

use super::quantity::{self, Quantity};
use super::sheet::{Row, Sheet};
use super::units;
use crate::Error;

/// What a column may hold.
#[derive(Clone, Copy)]
pub struct Role {
    pub name: &'static str,
    pub quantity: Quantity,
    /// Words that its heading may have, in lower case. Those of four letters may start or end a word, and
    /// longer ones may be anywhere in it.
    pub stems: &'static [&'static str],
}

#[derive(Clone, Copy)]
pub struct Column {
    pub index: usize,
    /// The SI values at 0 and for each unit.
    origin: f64,
    scale: f64,
}

/// Columns with these words hold something else of the same unit.
const OTHER_STEMS: [&str; 6] = ["normal", "error", "std", "deviation", "yield", "table"];
/// Those with these count only if nothing was measured.
const WISHES: [&str; 2] = ["target", "setpoint"];

/// Where a unit may be in a heading: within brackets, or else as any of its endings, the longest first.
fn unit_texts(heading: &str) -> Vec<String> {
    if let Some((start, end)) =
        heading.find(['(', '[']).zip(heading.rfind([')', ']'])).filter(|(start, end)| start < end)
    {
        let later = heading[..end].rfind(['(', '[']).unwrap_or(start);
        return [start, later].map(|start| heading[start + 1..end].to_owned()).into();
    }
    let starts = heading.match_indices([' ', '_', ',']).map(|(at, _)| at + 1);
    // In a name such as rate_1_s, an underscore may stand for a slash or for a space.
    let spellings = |ending: &str| {
        let ending = ending.trim_start_matches([' ', '/']).replace("_per_", "/");
        [" ", "/"].map(|joint| ending.replace('_', joint))
    };
    starts.chain(heading.find('/').map(|at| at + 1)).flat_map(|start| spellings(&heading[start..])).collect()
}

fn scale_of(unit: &str, quantity: Quantity) -> Option<(f64, f64)> {
    // Names made for scripts are in lower case. "mpa" is left alone, since it could mean two things.
    let lowered = unit.to_lowercase();
    let unit = if unit == unit.to_uppercase() && unit.is_ascii() { &lowered } else { unit };
    let capitalised = match unit {
        "n" | "c" | "k" => unit.to_uppercase(),
        "kn" => "kN".into(),
        "degc" => "degC".into(),
        _ if unit.contains("mpa") => unit.into(),
        _ => unit.replace("pa", "Pa"),
    };
    let [origin, one] = [0, 1].map(|number| units::parse(&format!("{number} {capitalised}"), quantity).ok());
    origin.zip(one).map(|(origin, one)| (origin, one - origin))
}

impl Sheet {
    fn has_word(&self, column: usize, stems: &[&str]) -> bool {
        let name = self.headings[column].split(['(', '[']).next().unwrap_or("").to_lowercase();
        let matches = |word: &str, stem: &str| match stem.len() {
            ..4 => word == stem,
            4 => word.starts_with(stem) || word.ends_with(stem),
            _ => word.contains(stem),
        };
        name.split(|c: char| !c.is_alphabetic()).any(|word| stems.iter().any(|stem| matches(word, stem)))
    }

    pub fn mentions(&self, column: Column, stems: &[&str]) -> bool {
        self.has_word(column.index, stems)
    }

    fn measured_in(&self, index: usize, quantity: Quantity) -> Option<Column> {
        let (origin, scale) = unit_texts(&self.headings[index]).iter().find_map(|unit| scale_of(unit, quantity))?;
        Some(Column { index, origin, scale })
    }

    pub fn column(&self, role: Role) -> Result<Option<Column>, Error> {
        let mut named: Vec<_> = (0..self.headings.len())
            .filter(|&index| self.has_word(index, role.stems) && !self.has_word(index, &OTHER_STEMS))
            .collect();
        if !named.iter().all(|&index| self.has_word(index, &WISHES)) {
            named.retain(|&index| !self.has_word(index, &WISHES));
        }
        let measured: Vec<_> = named.iter().filter_map(|&index| self.measured_in(index, role.quantity)).collect();
        let is_unitless =
            |&&index: &&usize| quantity::ALL.iter().all(|&other| self.measured_in(index, other).is_none());
        match (&measured[..], named.iter().find(is_unitless)) {
            (&[column], _) => {
                self.check_numerals(column.index).and(self.check_later_headers(column, role)).map(|()| Some(column))
            }
            ([first, second, ..], _) => {
                let [first, second] = [first, second].map(|column| &self.headings[column.index]);
                let problem = format!("both \"{first}\" and \"{second}\" could be the {}", role.name);
                Err(self.refuse(None, &problem, "remove or rename one of them"))
            }
            ([], Some(&index)) => {
                let problem = format!("the column \"{}\" has no unit that is known", self.headings[index]);
                Err(self.refuse(
                    None,
                    &problem,
                    &format!("head it as \"{} ({})\"", role.name, role.quantity.usual_unit),
                ))
            }
            ([], None) => Ok(None),
        }
    }

    /// The roles' headings, as a fix would write them.
    pub fn lacks(&self, roles: &[Role], otherwise: &str) -> Error {
        let headings: Vec<_> =
            roles.iter().map(|role| format!("\"{} ({})\"", role.name, role.quantity.usual_unit)).collect();
        let problem = match self.headings.is_empty() {
            true => "it has no header above two columns of numbers".to_owned(),
            false => format!("the columns that are needed are not among \"{}\"", self.headings.join("\", \"")),
        };
        self.refuse(None, &problem, &format!("head two columns as {}{otherwise}", headings.join(" and ")))
    }

    fn check_later_headers(&self, column: Column, role: Role) -> Result<(), Error> {
        let has_other_unit = |row: &&Row| {
            let field = row.fields.get(column.index).map_or("", String::as_str);
            let unit = unit_texts(&format!(" {field}")).iter().find_map(|unit| scale_of(unit, role.quantity));
            unit.is_some_and(|unit| unit != (column.origin, column.scale))
        };
        self.rows.iter().filter(|row| row.numbers() == 0).find(has_other_unit).map_or(Ok(()), |row| {
            Err(self.refuse(
                Some(row.line),
                &format!("the {} changes its unit here", role.name),
                "give all rows one unit",
            ))
        })
    }

    /// Refuses numbers that could be read in two ways.
    pub fn check_numerals(&self, column: usize) -> Result<(), Error> {
        if let Some(row) =
            self.rows.iter().find(|row| row.numbers() > 0 && row.filled().any(|at| at >= self.headings.len()))
        {
            let fix = "with decimal commas, separate the columns by semicolons or tabs";
            return Err(self.refuse(Some(row.line), "this row has more values than there are headings", fix));
        }
        let with = |mark: char| {
            self.rows
                .iter()
                .filter(move |row| row.numbers() > 0)
                .filter_map(move |row| Some((row.line, row.fields.get(column)?.split_once(mark)?)))
                .filter(|(_, (_, after))| after.starts_with(|c: char| c.is_ascii_digit()))
        };
        let could_group = |(_, (before, after)): (usize, (&str, &str))| {
            after.len() == 3 && (1..=3).contains(&before.len()) && before != "0"
        };
        let fields = || self.rows.iter().flat_map(|row| &row.fields);
        let has_decimal = |mark: char| {
            fields()
                .filter_map(|field| field.split_once(mark))
                .any(|parts| parts.1.starts_with(|c: char| c.is_ascii_digit()) && !could_group((0, parts)))
        };
        let largest_whole = self.rows.iter().filter_map(|row| row.fields.get(column)?.parse::<u32>().ok()).max();
        let doubtful = match (has_decimal(','), has_decimal('.')) {
            (true, false) => with('.').next(),
            (false, true) => with(',').next(),
            (true, true) => with(',').find(|&numeral| could_group(numeral)),
            (false, false) => {
                // Semicolons go with decimal commas, and commas with decimal points.
                let comma = with(',').next().filter(|_| largest_whole.is_some() || self.delimiter != b';');
                comma.or(with('.').next().filter(|_| largest_whole >= Some(100) && self.delimiter != b','))
            }
        };
        doubtful.map_or(Ok(()), |(line, _)| {
            let problem =
                format!("in column {}, a comma or a point could mark either decimals or thousands", column + 1);
            Err(self.refuse(Some(line), &problem, "save the numbers with one decimal mark, and no thousands separator"))
        })
    }

    pub fn in_si(&self, row: &Row, column: Column) -> Result<f64, Error> {
        Ok(column.origin + column.scale * self.number(row, column.index)?)
    }

    /// Without repeated headers and closing remarks.
    pub fn data(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| {
            row.numbers() > 0
                || row
                    .fields
                    .iter()
                    .any(|field| field.starts_with(|c: char| c.is_ascii_digit()) && !field.starts_with("1/"))
        })
    }
}
