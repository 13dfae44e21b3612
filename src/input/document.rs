//! A case's TOML with the place of every key, and `--set` applied.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::text::UNREADABLE;
use crate::Error;

/// Where a key was given.
#[derive(Clone, Debug)]
pub enum Origin {
    /// A byte offset in the file.
    File(usize),
    /// The whole argument of a `--set`.
    Set(String),
    Nowhere,
}

#[derive(Clone, Debug)]
pub enum Value {
    Text(String),
    Integer(i64),
    Float(f64),
    Flag(bool),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    pub origin: Origin,
}

impl Node {
    /// The place of the first text that has a character which could not be decoded.
    fn unreadable(&self) -> Option<&Origin> {
        match &self.value {
            Value::Text(text) => text.contains(UNREADABLE).then_some(&self.origin),
            Value::List(items) => items.iter().find_map(Node::unreadable),
            Value::Table(entries) => entries.iter().find_map(|(_, node)| node.unreadable()),
            _ => None,
        }
    }
}

pub struct Document {
    path: PathBuf,
    text: String,
    pub root: Node,
    /// Every value that was used, defaults included.
    pub resolved: RefCell<toml::Table>,
    pub warnings: RefCell<Vec<String>>,
    /// Those that the case names, by key.
    pub files: RefCell<BTreeMap<String, PathBuf>>,
}

impl Document {
    pub fn parse(path: &Path, text: String, settings: &[String]) -> Result<Document, Error> {
        let mut document = Document {
            path: path.to_owned(),
            text,
            root: Node { value: Value::Table(Vec::new()), origin: Origin::Nowhere },
            resolved: RefCell::default(),
            warnings: RefCell::default(),
            files: RefCell::default(),
        };
        let table = DeTable::parse(&document.text).map_err(|error| document.syntax_error(&error))?;
        document.root.value = convert(&DeValue::Table(table.into_inner()), &Origin::File);
        if let Some(origin) = document.root.unreadable() {
            let problem = "the file's code page cannot be told, so some of these letters cannot be read";
            return Err(document.error(origin, "not UTF-8", problem, "save the file with the encoding UTF-8"));
        }
        for setting in settings {
            document.set(setting)?;
        }
        Ok(document)
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let origin = error.span().map_or(Origin::Nowhere, |span| Origin::File(span.start));
        let line = if let Origin::File(offset) = origin { self.line_at(offset).1 } else { "" };
        let fix = if line.contains(['“', '”', '„', '‘', '’']) {
            "replace the curly quotes with straight ones (\")"
        } else if line.contains(['\u{a0}', '\u{202f}', '\u{200b}', '\u{feff}']) {
            "retype this line: it holds an invisible character, such as a no-break space"
        } else if error.message().contains("duplicate") {
            "give each key and each [table] once"
        } else {
            "write key = value, with text and units in quotes, such as bead_width = \"580 um\""
        };
        self.error(&origin, "not valid TOML", error.message(), fix)
    }

    fn set(&mut self, setting: &str) -> Result<(), Error> {
        let origin = Origin::Set(setting.to_owned());
        let parts = setting.split_once('=').map(|(path, text)| (path.trim(), text.trim()));
        let Some((path, text)) =
            parts.filter(|(path, _)| path.split('.').all(|key| !key.is_empty()) && path.len() < 200)
        else {
            return Err(self.error(
                &origin,
                "--set",
                "not a key and a value",
                "write it as --set \"process.layer_time=8 s\"",
            ));
        };
        // Shells strip the quotes, so what is not a TOML value is text.
        let value = DeValue::parse(text)
            .map_or_else(|_| Value::Text(text.to_owned()), |value| convert(value.get_ref(), &|_| origin.clone()));
        let mut node = &mut self.root;
        for key in path.split('.') {
            if !matches!(node.value, Value::Table(_)) {
                *node = Node { value: Value::Table(Vec::new()), origin: origin.clone() };
            }
            let Value::Table(entries) = &mut node.value else { unreachable!() };
            let index = entries.iter().position(|(name, _)| name == key).unwrap_or_else(|| {
                entries.push((key.to_owned(), Node { value: Value::Table(Vec::new()), origin: origin.clone() }));
                entries.len() - 1
            });
            node = &mut entries[index].1;
        }
        *node = Node { value, origin };
        Ok(())
    }

    /// The number and the text of the line that holds a byte.
    fn line_at(&self, offset: usize) -> (usize, &str) {
        let before = &self.text.as_bytes()[..offset.min(self.text.len())];
        let index = before.iter().filter(|&&byte| byte == b'\n').count();
        (index + 1, self.text.lines().nth(index).unwrap_or(""))
    }

    pub fn error(&self, origin: &Origin, key: &str, problem: &str, fix: &str) -> Error {
        let file = self.path.display();
        let (key, problem, fix) = (printable(key), printable(problem), printable(fix));
        Error::Input(match origin {
            Origin::File(offset) => {
                let (number, line) = self.line_at(*offset);
                format!("{file}:{number}: {key}: {problem}\n  line {number}: {}\n  fix: {fix}", printable(line.trim()))
            }
            Origin::Set(setting) => format!("--set {}: {key}: {problem}\n  fix: {fix}", printable(setting)),
            Origin::Nowhere => format!("{file}: {key}: {problem}\n  fix: {fix}"),
        })
    }
}

/// Text from a case, made short and harmless for a terminal.
pub fn printable(text: &str) -> String {
    const LONGEST: usize = 400;
    let shown = text.chars().take(LONGEST).map(|c| if c.is_control() { '\u{fffd}' } else { c });
    shown.chain(text.chars().nth(LONGEST).map(|_| '…')).collect()
}

fn convert(value: &DeValue, origin_at: &dyn Fn(usize) -> Origin) -> Value {
    let node = |value: &Spanned<DeValue>, offset| Node {
        value: convert(value.get_ref(), origin_at),
        origin: origin_at(offset),
    };
    match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(integer) => {
            let overflowed = if integer.as_str().starts_with('-') { i64::MIN } else { i64::MAX };
            Value::Integer(i64::from_str_radix(integer.as_str(), integer.radix()).unwrap_or(overflowed))
        }
        DeValue::Float(float) => Value::Float(float.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(flag) => Value::Flag(*flag),
        DeValue::Datetime(date) => Value::Text(date.to_string()),
        DeValue::Array(items) => Value::List(items.iter().map(|item| node(item, item.span().start)).collect()),
        DeValue::Table(table) => Value::Table(
            table.iter().map(|(key, value)| (key.get_ref().to_string(), node(value, key.span().start))).collect(),
        ),
    }
}

impl Value {
    /// NaN if it is no number.
    pub fn number(&self) -> f64 {
        match *self {
            Value::Integer(integer) => integer as f64,
            Value::Float(float) => float,
            _ => f64::NAN,
        }
    }

    pub fn to_toml(&self) -> toml::Value {
        match self {
            Value::Text(text) => text.as_str().into(),
            Value::Integer(integer) => (*integer).into(),
            Value::Float(float) => (*float).into(),
            Value::Flag(flag) => (*flag).into(),
            Value::List(items) => toml::Value::Array(items.iter().map(|item| item.value.to_toml()).collect()),
            Value::Table(entries) => {
                toml::Value::Table(entries.iter().map(|(key, node)| (key.clone(), node.value.to_toml())).collect())
            }
        }
    }
}
