//! Finding a block's columns by the names and the units in their headings, and reading their numbers in SI.

use super::heading::{Scale, has_stem, words};
use super::{Block, Heading, Row, numerals};
use crate::Error;
use crate::input::quantity::Quantity;

/// What a column may hold.
#[derive(Clone, Copy)]
pub struct Role {
    /// As the flags name it.
    pub key: &'static str,
    pub name: &'static str,
    pub quantity: Quantity,
    /// What its heading may say, in lower case. `has_stem` gives the rule.
    pub stems: &'static [&'static str],
    /// The same for what says too little without the right unit, such as a single letter.
    pub hints: &'static [&'static str],
    /// What marks a column of the same unit as something else.
    pub unless: &'static [&'static str],
}

#[derive(Clone, Copy)]
pub struct Column {
    pub index: usize,
    scale: Scale,
    /// The mark between thousands.
    grouping: Option<u8>,
}

/// Columns with these words describe a quantity, and do not measure it.
const DESCRIPTIONS: &[&str] =
    &["error", "std", "stdev", "sd", "deviation", "uncertain", "accuracy", "limit", "log", "ln"];
/// Those with these count only if nothing was measured.
const WISHES: &[&str] = &["target", "setpoint", "set", "soll", "fit", "fitted", "model", "predicted", "regression"];
/// Words that add nothing to a name.
const FILLERS: &[&str] = &["shear", "sample", "measured", "actual", "plunger"];

/// Keeps those that pass the test, if any do.
fn prefer(columns: &mut Vec<usize>, test: impl Fn(usize) -> bool) {
    if columns.iter().any(|&column| test(column)) {
        columns.retain(|&column| test(column));
    }
}

impl Block {
    fn option<'a>(list: &'a [(&str, String)], role: Role) -> Option<&'a str> {
        list.iter().rfind(|(key, _)| *key == role.key).map(|(_, value)| value.as_str())
    }

    pub fn has_numbers(&self, column: usize) -> bool {
        self.rows.iter().any(|row| row.is_number(column))
    }

    /// The columns that the user picked for a role, by number or by heading. `None` if the role was left open.
    pub fn picked(&self, role: Role) -> Option<Vec<usize>> {
        let wanted = crate::input::units::plain(Block::option(&self.sheet.options.columns, role)?).to_lowercase();
        if let Ok(number) = wanted.parse::<usize>() {
            return Some(number.checked_sub(self.offset + 1).filter(|&at| self.has_numbers(at)).into_iter().collect());
        }
        let text = |at: usize| self.headings[at].text.to_lowercase();
        let full_text = |at: usize| format!("{} {}", self.headings[at].context.to_lowercase(), text(at));
        let mut found: Vec<_> = (0..self.headings.len()).filter(|&at| full_text(at).contains(&wanted)).collect();
        prefer(&mut found, |at| text(at) == wanted);
        prefer(&mut found, |at| self.headings[at].words == words(&wanted));
        Some(found)
    }

    fn scale(&self, column: usize, role: Role) -> Option<Scale> {
        match Block::option(&self.sheet.options.units, role) {
            Some(unit) => Scale::of(unit, role.quantity),
            None => self.headings.get(column)?.scale(role.quantity),
        }
    }

    pub fn has_unit(&self, column: usize, role: Role) -> bool {
        self.scale(column, role).is_some()
    }

    /// The columns that could play a role. Some may lack their unit.
    pub fn candidates(&self, role: Role) -> Vec<usize> {
        if let Some(picked) = self.picked(role) {
            return picked;
        }
        let heading = |at: usize| &self.headings[at];
        let has_its_unit = |at: usize| heading(at).scale(role.quantity).is_some();
        let matching = |is_named: &dyn Fn(usize) -> bool| -> Vec<_> {
            let is_other = |at: usize| heading(at).has(DESCRIPTIONS) || heading(at).has(role.unless);
            (0..self.headings.len()).filter(|&at| is_named(at) && !is_other(at) && self.has_numbers(at)).collect()
        };
        let is_told = Block::option(&self.sheet.options.units, role).is_some();
        let mut found = matching(&|at| role.is_named_by(&heading(at).words) && has_its_unit(at));
        let fallbacks: [&dyn Fn(usize) -> bool; 3] = [
            &|at| role.is_named_by(&words(&heading(at).context)) && has_its_unit(at),
            &|at| !heading(at).has_unit() && (heading(at).has(role.stems) || (is_told && heading(at).has(role.hints))),
            &|at| heading(at).is_illegible() && has_its_unit(at),
        ];
        for is_named in fallbacks {
            if found.is_empty() {
                found = matching(is_named);
            }
        }
        prefer(&mut found, |at| !heading(at).has(WISHES));
        found
    }

    /// Among several candidates, those that are `is_better` win. Then "Temperature" wins over "Bath temperature".
    pub fn best_column(&self, role: Role, is_better: impl Fn(&Heading) -> bool) -> Result<Option<Column>, Error> {
        let mut found = self.candidates(role);
        if found.len() > 1 {
            prefer(&mut found, |at| is_better(&self.headings[at]));
            let is_qualified = |at: usize| {
                let is_extra = |word: &[String]| !role.is_named_by(word) && !has_stem(word, FILLERS);
                self.headings[at].words.chunks(1).any(|word| word[0].len() >= 3 && is_extra(word))
            };
            prefer(&mut found, |at| !is_qualified(at));
        }
        match found[..] {
            [] => Ok(None),
            [index] => self.column_at(index, role).map(Some),
            [first, second, ..] => {
                let [name, other] = [first, second].map(|at| {
                    let Heading { text, context, .. } = &self.headings[at];
                    format!("\"{}\" (column {})", format!("{context} {text}").trim(), self.offset + at + 1)
                });
                let fix = match self.sheet.options.has_flags {
                    true => format!("pick one, as in --column {}={}", role.key, self.offset + first + 1),
                    false => "remove or rename one of them".into(),
                };
                Err(self.refuse(None, &format!("both {name} and {other} could be the {}", role.name), &fix))
            }
        }
    }

    pub fn column(&self, role: Role) -> Result<Option<Column>, Error> {
        self.best_column(role, |_| true)
    }

    pub fn column_at(&self, index: usize, role: Role) -> Result<Column, Error> {
        let heading = self.headings.get(index).filter(|heading| !heading.text.is_empty());
        let has_factor =
            heading.is_some_and(Heading::has_factor) && Block::option(&self.sheet.options.units, role).is_none();
        if let Some(scale) = self.scale(index, role).filter(|_| !has_factor) {
            return self.scaled_column(index, scale);
        }
        let name = heading.map_or((self.offset + index + 1).to_string(), |heading| format!("\"{}\"", heading.text));
        let unit = role.quantity.usual_unit;
        let fix = match self.sheet.options.has_flags {
            true if has_factor => format!("say what a 1 in it stands for, as in --unit \"{}=1e3 {unit}\"", role.key),
            true => format!("give it, as in --unit \"{}={unit}\"", role.key),
            false => format!("head it as \"{} ({unit})\"", role.name),
        };
        let problem = match has_factor {
            true => format!("the heading {name} holds a power of ten, which could multiply or divide"),
            false => format!("the column {name} has no unit that is known for {}", role.quantity.name),
        };
        Err(self.refuse(None, &(problem + self.doubt_of_encoding()), &fix))
    }

    /// A column whose numbers are taken as they stand.
    pub fn bare_column(&self, index: usize) -> Result<Column, Error> {
        self.scaled_column(index, Scale { origin: 0.0, step: 1.0 })
    }

    fn scaled_column(&self, index: usize, scale: Scale) -> Result<Column, Error> {
        let (width, usual) = (self.headings.len(), self.rows.first().map_or(0, Row::numbers));
        let is_torn = |row: &&Row| row.is_number(width) || (row.end() > width && row.numbers() > usual);
        match self.rows.iter().find(is_torn).filter(|_| width > 0 && self.sheet.delimiter.is_some()) {
            Some(row) => {
                let fix = match self.sheet.delimiter {
                    Some(b',') => "with decimal commas, separate the columns by semicolons or tabs",
                    _ => "give each column a heading",
                };
                Err(self.refuse(Some(row.line), "this row has more values than there are headings", fix))
            }
            None => Ok(Column { index, scale, grouping: self.grouping(index)? }),
        }
    }

    fn doubt_of_encoding(&self) -> &'static str {
        match (self.headings.iter().any(Heading::has_unreadable), self.sheet.options.has_flags) {
            (false, _) => "",
            (true, true) => {
                "\nIts code page cannot be told: save it as UTF-8, or add a flag like --encoding windows-1250"
            }
            (true, false) => "\nIts code page cannot be told: save it with the encoding UTF-8",
        }
    }

    pub fn listed_headings(&self) -> String {
        let texts = self.headings.iter().map(|heading| &heading.text[..]).filter(|text| !text.is_empty());
        format!("\"{}\"", texts.collect::<Vec<_>>().join("\", \""))
    }

    /// The refusal of a block that has no columns for these roles.
    pub fn lacks(&self, roles: [Role; 2], otherwise: &str) -> Error {
        let is_named =
            |row: &&Row| row.numbers() > 2 && roles.iter().any(|role| has_stem(&words(row.text(0)), role.stems));
        if let Some(row) = self.rows.iter().find(is_named).filter(|_| self.headings.is_empty()) {
            let problem = "its headings stand in the first column, and its readings run along the rows";
            return self.refuse(Some(row.line), problem, "transpose it, so that each quantity has a column");
        }
        let missing: Vec<_> = roles.iter().filter(|&&role| self.candidates(role).is_empty()).collect();
        let names: Vec<_> = missing.iter().map(|role| role.name).collect();
        let problem = match self.headings.is_empty() {
            true => "it has no header above its numbers".to_owned(),
            false => format!("there is no column of {} among {}", names.join(" or "), self.listed_headings()),
        };
        let fix = if self.sheet.options.has_flags {
            let flags =
                |role: &&Role| format!("--column {0}=NUMBER --unit \"{0}={1}\"", role.key, role.quantity.usual_unit);
            format!("say where and in which unit, as in {}", missing.iter().map(flags).collect::<Vec<_>>().join(" "))
        } else {
            let [first, second] = roles.map(|role| format!("\"{} ({})\"", role.name, role.quantity.usual_unit));
            format!("head two columns as {first} and {second}")
        };
        self.refuse(self.rows.first().map(|row| row.line), &(problem + self.doubt_of_encoding()), &(fix + otherwise))
    }

    /// `None` for a cell without a digit: an empty one, a gap, or a word such as "overload".
    pub fn reading(&self, row: &Row, column: Column) -> Result<Option<f64>, Error> {
        let is_mistyped = row.is_text(column.index) && row.text(column.index).contains(|c: char| c.is_ascii_digit());
        (row.is_number(column.index) || is_mistyped).then(|| self.in_si(row, column)).transpose()
    }

    pub fn in_si(&self, row: &Row, column: Column) -> Result<f64, Error> {
        let text = row.text(column.index);
        let number = numerals::value(text, column.grouping).ok_or_else(|| {
            let problem = format!("column {} holds \"{text}\", which is not a number", self.offset + column.index + 1);
            self.refuse(Some(row.line), &problem, "correct the row, or remove it")
        })?;
        Ok(column.scale.origin + column.scale.step * number)
    }
}

impl Role {
    pub fn is_named_by(&self, words: &[String]) -> bool {
        has_stem(words, self.stems) || has_stem(words, self.hints)
    }

    /// Whether `--unit` may give this.
    pub fn accepts(&self, unit: &str) -> bool {
        Scale::of(unit, self.quantity).is_some_and(|scale| scale.step.is_normal() && scale.step > 0.0)
    }
}
