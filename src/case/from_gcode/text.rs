//! The text of a new case: keys, each with a comment on where its value came from.

use crate::Error;
use crate::input::document::printable;

#[derive(Clone)]
pub struct Entry {
    /// With its tables, as in `part.gcode`.
    pub key: String,
    pub value: toml::Value,
    pub comment: String,
}

pub fn entry(key: &str, value: impl Into<toml::Value>, comment: &str) -> Entry {
    Entry { key: key.into(), value: value.into(), comment: printable(comment) }
}

impl Entry {
    /// From a `--set`. As there, what is no TOML value is text.
    pub fn given(setting: &str) -> Result<Entry, Error> {
        let is_name = |name: &str| !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let parts = setting.split_once('=').map(|(key, text)| (key.trim(), text.trim()));
        let (key, text) = parts.filter(|(key, _)| key.split('.').all(is_name)).ok_or_else(|| {
            let fix = "write it as --set \"process.ambient_temperature=-20 degC\"";
            Error::Input(format!("--set {}: not a key and a value\n  fix: {fix}", printable(setting)))
        })?;
        Ok(entry(key, text.parse().unwrap_or_else(|_| toml::Value::from(text)), ""))
    }

    fn table_and_name(&self) -> (&str, &str) {
        self.key.rsplit_once('.').unwrap_or(("", &self.key))
    }

    pub fn line(&self, name: &str) -> String {
        let line = format!("{name} = {}", self.value);
        if self.comment.is_empty() { line + "\n" } else { format!("{line:<36} # {}\n", self.comment) }
    }

    /// It takes the place of an entry with its key, and of any within or around it.
    pub fn put_into(self, entries: &mut Vec<Entry>) {
        let holds = |outer: &str, inner: &str| inner.strip_prefix(outer).is_some_and(|rest| rest.starts_with('.'));
        entries.retain(|other| !holds(&self.key, &other.key) && !holds(&other.key, &self.key));
        match entries.iter_mut().find(|other| other.key == self.key) {
            Some(other) => *other = self,
            None => entries.push(self),
        }
    }
}

/// By table: keys that are often wanted next, as comments.
const SUGGESTIONS: &[(&str, &[&str])] = &[
    ("process", &["bed_temperature = \"-20 degC\""]),
    ("part", &["skip_features = [\"skirt\", \"custom\"]"]),
    ("plan", &["before_wait = [\"G91\", \"G1 Z2 F600\"]", "after_wait = [\"G90\", \"G1 Z{z}\"]"]),
];

/// Tables come in the order of their first entries. The first entry is of the top level.
pub fn written(entries: &[Entry]) -> String {
    let (mut tables, mut text) = (Vec::new(), String::new());
    for (table, _) in entries.iter().map(Entry::table_and_name) {
        tables.extend((!tables.contains(&table)).then_some(table));
    }
    for table in tables {
        text.extend((!table.is_empty()).then(|| format!("\n[{table}]\n")));
        let own = entries.iter().filter(|entry| entry.table_and_name().0 == table);
        text.extend(own.map(|entry| entry.line(entry.table_and_name().1)));
        let suggested = SUGGESTIONS.iter().filter(|(name, _)| *name == table).flat_map(|(_, lines)| *lines);
        text.extend(suggested.map(|line| format!("# {line}\n")));
    }
    text
}
