//! Reading typed, checked values from a table of a case, and recording them for the resolved case.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::document::{Document, Node, Origin, Value};
use super::quantity::Quantity;
use super::units;
use crate::Error;

pub struct Table<'a> {
    document: &'a Document,
    path: Vec<&'a str>,
    origin: &'a Origin,
    entries: &'a [(String, Node)],
    /// Items of lists are recorded with their list, not one by one.
    records: bool,
}

/// A dimensional key, with the values in SI that it accepts.
#[derive(Clone, Copy)]
pub struct Measure {
    pub key: &'static str,
    pub quantity: Quantity,
    pub least: f64,
    pub most: f64,
}

pub const fn measure(key: &'static str, quantity: Quantity, least: f64, most: f64) -> Measure {
    Measure { key, quantity, least, most }
}

impl<'a> Table<'a> {
    /// The top level, whose keys are not yet checked because they depend on its `kind`.
    pub fn root(document: &'a Document) -> Table<'a> {
        let entries = if let Value::Table(entries) = &document.root.value { &entries[..] } else { &[] };
        Table { document, path: Vec::new(), origin: &Origin::Nowhere, entries, records: true }
    }

    /// Refuses any other key. `elsewhere` lists other tables' keys, for a key under the wrong heading.
    pub fn allow(self, keys: &[&str], elsewhere: &[(&str, &[&str])]) -> Result<Self, Error> {
        let Some((unknown, _)) = self.entries.iter().find(|(key, _)| !keys.contains(&key.as_str())) else {
            return Ok(self);
        };
        let fix = match elsewhere.iter().find(|(_, keys)| keys.contains(&unknown.as_str())) {
            Some((table, _)) => format!("move it under [{table}]"),
            None => format!("did you mean {}? The keys here are {}", nearest(unknown, keys), keys.join(", ")),
        };
        Err(self.refuse(unknown, "unknown key", &fix))
    }

    /// A table within this one. An absent table is empty.
    pub fn table(&self, key: &'a str) -> Result<Table<'a>, Error> {
        match self.node(key) {
            Some(node) => self.enter(key, node, self.records),
            None => Ok(Table { path: [&self.path[..], &[key]].concat(), entries: &[], ..*self }),
        }
    }

    /// The tables of a `[[list]]`.
    pub fn tables(&self, key: &'static str) -> Result<Vec<Table<'a>>, Error> {
        match self.take(key) {
            None => Ok(Vec::new()),
            Some(Value::List(items)) => items.iter().map(|item| self.enter(key, item, false)).collect(),
            Some(_) => {
                Err(self.refuse(key, "not a list of tables", &format!("start each item with [[{}]]", self.name(key))))
            }
        }
    }

    fn enter(&self, key: &'a str, node: &'a Node, records: bool) -> Result<Table<'a>, Error> {
        let Value::Table(entries) = &node.value else {
            return Err(self.refuse(
                key,
                "not a table",
                &format!("write [{}] on a line, and its keys below it", self.name(key)),
            ));
        };
        Ok(Table {
            document: self.document,
            path: [&self.path[..], &[key]].concat(),
            origin: &node.origin,
            entries,
            records,
        })
    }

    fn node(&self, key: &str) -> Option<&'a Node> {
        self.entries.iter().find(|(name, _)| name == key).map(|(_, node)| node)
    }

    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.entries.iter().map(|(key, _)| key.as_str())
    }

    pub fn has(&self, key: &str) -> bool {
        self.node(key).is_some()
    }

    pub fn peek(&self, key: &str) -> Option<&'a Value> {
        self.node(key).map(|node| &node.value)
    }

    /// The value as given, which is now part of the resolved case.
    fn take(&self, key: &str) -> Option<&'a Value> {
        self.peek(key).inspect(|value| self.record(key, value.to_toml()))
    }

    pub fn record(&self, key: &str, value: impl Into<toml::Value>) {
        if self.records {
            let mut resolved = self.document.resolved.borrow_mut();
            let table = self.path.iter().try_fold(&mut *resolved, |table, &name| {
                table.entry(name).or_insert(toml::Table::new().into()).as_table_mut()
            });
            table.map(|table| table.insert(key.to_owned(), value.into()));
        }
    }

    fn name(&self, key: &str) -> String {
        [&self.path[..], &[key]].concat().join(".")
    }

    /// An error at the key's line, or at the table's if the key is absent.
    pub fn refuse(&self, key: &str, problem: &str, fix: &str) -> Error {
        self.document.error(self.node(key).map_or(self.origin, |node| &node.origin), &self.name(key), problem, fix)
    }

    pub fn missing(&self, key: &str, example: &str) -> Error {
        let place = if self.path.is_empty() {
            "at the top of the file".into()
        } else {
            format!("under [{}]", self.path.join("."))
        };
        self.refuse(key, "missing", &format!("add {key} = {example} {place}"))
    }

    /// Refuses the first of `keys` that is present.
    pub fn forbid(&self, keys: &[&str], reason: &str) -> Result<(), Error> {
        keys.iter().find(|key| self.has(key)).map_or(Ok(()), |key| Err(self.refuse(key, reason, "remove it")))
    }

    pub fn warn(&self, key: &str, warning: &str) {
        self.document.warnings.borrow_mut().push(format!("{}: {warning}", self.name(key)));
    }

    pub fn in_si(&self, measure: Measure, value: &Value) -> Result<f64, Error> {
        let Measure { key, quantity, least, most } = measure;
        let text = match value {
            Value::Text(text) => text.clone(),
            other => other.to_toml().to_string(),
        };
        let value =
            units::parse(&text, quantity).map_err(|complaint| self.refuse(key, &complaint.problem, &complaint.fix))?;
        // The slack lets a limit be written in any unit.
        if value >= least - 1e-12 * least.abs() && value <= most + 1e-12 * most.abs() {
            return Ok(value);
        }
        let [least, most] = [least, most].map(|limit| brief(format!("{limit:.3e}").parse().unwrap_or(limit)));
        let fix = format!("give {} from {least} to {most} {}", quantity.name, quantity.si_unit);
        Err(self.refuse(key, &format!("\"{text}\" is out of range"), &fix))
    }

    pub fn optional(&self, measure: Measure) -> Result<Option<f64>, Error> {
        self.take(measure.key).map(|value| self.in_si(measure, value)).transpose()
    }

    pub fn required(&self, measure: Measure) -> Result<f64, Error> {
        self.or_inherited(measure, None)
    }

    pub fn or_default(&self, measure: Measure, default: f64) -> Result<f64, Error> {
        self.or_inherited(measure, Some(default))
    }

    /// Required only if there is no default.
    pub fn or_inherited(&self, measure: Measure, default: Option<f64>) -> Result<f64, Error> {
        match (self.optional(measure)?, default) {
            (Some(value), _) => Ok(value),
            (None, Some(default)) => {
                // Clamped, so that the resolved case is accepted in its turn.
                let value = default.clamp(measure.least, measure.most);
                self.record(measure.key, format!("{} {}", brief(value), measure.quantity.si_unit));
                Ok(value)
            }
            (None, None) => Err(self.missing(measure.key, &format!("\"... {}\"", measure.quantity.usual_unit))),
        }
    }

    /// The items of a list, or the one value.
    pub fn list_items(&self, key: &str) -> Vec<&'a Value> {
        match self.take(key) {
            Some(Value::List(items)) => items.iter().map(|item| &item.value).collect(),
            other => other.into_iter().collect(),
        }
    }

    /// A list of exactly `N` values.
    pub fn list<const N: usize>(&self, measure: Measure) -> Result<Option<[f64; N]>, Error> {
        self.take(measure.key).map(|value| self.items(measure, value)).transpose()
    }

    /// A list of such lists.
    pub fn lists<const N: usize>(&self, measure: Measure) -> Result<Vec<[f64; N]>, Error> {
        self.list_items(measure.key).into_iter().map(|list| self.items(measure, list)).collect()
    }

    fn items<const N: usize>(&self, measure: Measure, value: &Value) -> Result<[f64; N], Error> {
        let items = if let Value::List(items) = value { &items[..] } else { &[] };
        let values: Vec<f64> = items.iter().map(|item| self.in_si(measure, &item.value)).collect::<Result<_, _>>()?;
        let example = vec![format!("\"... {}\"", measure.quantity.usual_unit); N].join(", ");
        let wrong_length =
            |_| self.refuse(measure.key, &format!("not a list of {N} values"), &format!("write [{example}]"));
        values.try_into().map_err(wrong_length)
    }

    pub fn count(&self, key: &str, range: RangeInclusive<usize>) -> Result<Option<usize>, Error> {
        let Some(value) = self.take(key) else { return Ok(None) };
        let number = value.number();
        if number.fract() == 0.0 && number >= 0.0 && range.contains(&(number as usize)) {
            return Ok(Some(number as usize));
        }
        let fix = format!("give a whole number from {} to {}, without quotes", range.start(), range.end());
        Err(self.refuse(key, &format!("{} is not accepted", value.to_toml()), &fix))
    }

    /// A number with no unit. It is required if there is no default.
    pub fn number(&self, key: &str, range: RangeInclusive<f64>, default: Option<f64>) -> Result<f64, Error> {
        let Some(value) = self.take(key) else {
            return default.inspect(|&default| self.record(key, default)).ok_or_else(|| self.missing(key, "a number"));
        };
        let fix = format!("give a number from {} to {}, without quotes", range.start(), range.end());
        let refusal = || self.refuse(key, &format!("{} is not accepted", value.to_toml()), &fix);
        Some(value.number()).filter(|number| range.contains(number)).ok_or_else(refusal)
    }

    pub fn count_or(&self, key: &str, range: RangeInclusive<usize>, default: usize) -> Result<usize, Error> {
        Ok(self.count(key, range)?.unwrap_or_else(|| {
            self.record(key, default as i64);
            default
        }))
    }

    /// `0.45` or `"45 %"`, at least 0 and below 1.
    pub fn fraction(&self, key: &str) -> Result<Option<f64>, Error> {
        let Some(value) = self.take(key) else { return Ok(None) };
        let fraction = match value {
            Value::Text(text) => match units::leading_number(&units::plain(text)) {
                Some((number, "")) => number,
                Some((number, "%" | "vol%" | "vol.%" | "vol %")) => number / 100.0,
                _ => f64::NAN,
            },
            other => other.number(),
        };
        let refusal = || {
            self.refuse(key, &format!("{} is not a fraction below 1", value.to_toml()), "write it as 0.45 or \"45 %\"")
        };
        (0.0..1.0).contains(&fraction).then_some(Some(fraction)).ok_or_else(refusal)
    }

    pub fn flag(&self, key: &str, default: bool) -> Result<bool, Error> {
        self.record(key, default);
        match self.take(key) {
            None => Ok(default),
            Some(Value::Flag(flag)) => Ok(*flag),
            Some(_) => Err(self.refuse(key, "not true or false", "write true or false, without quotes")),
        }
    }

    /// One line of the user's own text.
    pub fn label(&self, key: &str) -> Result<Option<&'a str>, Error> {
        const LONGEST: usize = 200;
        match self.take(key) {
            None => Ok(None),
            Some(Value::Text(text)) if text.chars().count() <= LONGEST && !text.contains(char::is_control) => {
                Ok(Some(text))
            }
            Some(_) => Err(self.refuse(
                key,
                "not a short line of text",
                &format!("give at most {LONGEST} printable characters, in quotes"),
            )),
        }
    }

    /// A list of texts, or one.
    pub fn labels(&self, key: &str) -> Result<Vec<&'a str>, Error> {
        let text = |value: &'a Value| match value {
            Value::Text(text) => Ok(text.as_str()),
            _ => Err(self.refuse(key, "not text", "write a list of names, each in quotes")),
        };
        self.list_items(key).into_iter().map(text).collect()
    }

    /// A file that exists, named from the case's directory.
    pub fn path(&self, key: &str, directory: &Path) -> Result<PathBuf, Error> {
        let Some(Value::Text(name)) = self.peek(key) else {
            return Err(self.refuse(key, "not a path", "write it in quotes"));
        };
        let mut paths = [name.clone(), name.replace('\\', "/")].into_iter().map(|name| directory.join(name));
        let problem = format!("there is no file {}", directory.join(name).display());
        let path = paths.find(|path| path.exists());
        let path = path.ok_or_else(|| self.refuse(key, &problem, "give its path from the case's directory"))?;
        self.document.files.borrow_mut().insert(self.name(key), path.clone());
        Ok(path)
    }

    /// In full, so that the resolved case finds it from the results folder.
    pub fn record_path(&self, key: &str, path: &Path) {
        self.record(key, path.canonicalize().unwrap_or(path.to_owned()).to_string_lossy().as_ref());
    }

    /// One of the named options, with its name. Case and surrounding spaces do not matter.
    pub fn choice<T: Copy>(
        &self,
        key: &str,
        options: &[(&'static str, T)],
    ) -> Result<Option<(&'static str, T)>, Error> {
        let Some(value) = self.take(key) else { return Ok(None) };
        let text = if let Value::Text(text) = value { units::plain(text) } else { value.to_toml().to_string() };
        let names: Vec<_> = options.iter().map(|(name, _)| *name).collect();
        let refusal = || {
            let fix = format!("did you mean \"{}\"? The choices are {}", nearest(&text, &names), names.join(", "));
            self.refuse(key, &format!("\"{text}\" is not known"), &fix)
        };
        options
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(&text))
            .map(|option| Some(*option))
            .ok_or_else(refusal)
    }

    /// The first option is the default.
    pub fn choice_or_first<T: Copy>(
        &self,
        key: &str,
        options: &[(&'static str, T)],
    ) -> Result<(&'static str, T), Error> {
        self.record(key, options[0].0);
        Ok(self.choice(key, options)?.unwrap_or(options[0]))
    }
}

pub fn nearest<'a>(given: &str, known: &[&'a str]) -> &'a str {
    let given: String = given.to_lowercase().chars().take(64).collect();
    let likeness =
        |name: &str| strsim::normalized_damerau_levenshtein(&given, name) + strsim::jaro_winkler(&given, name);
    known.iter().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or("")
}

/// The shortest text that reads back as the same number.
fn brief(value: f64) -> String {
    if value == 0.0 || (1e-4..1e6).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}
