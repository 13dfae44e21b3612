//! The names of samples and steps: from the notes and the title above a table, and from its columns of labels.

use std::collections::HashSet;
use std::rc::Rc;

use super::roles::{self, Label, Purpose};
use crate::input::sheet::{Block, Row};

/// A column with an unknown heading is told by this many of its first labels.
const MOST_SAMPLED: usize = 20;

/// The parts that are not empty, each once.
pub fn joined<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut seen = HashSet::new();
    parts.into_iter().filter(|&part| !part.is_empty() && seen.insert(part)).collect::<Vec<_>>().join(", ")
}

/// What the notes and titles above a block say, and what still holds from those above earlier blocks.
#[derive(Clone, Default)]
pub struct Names {
    pub sample: String,
    pub title: String,
    pub result: String,
    pub step: String,
}

impl Names {
    pub fn after(&self, block: &Block) -> Names {
        let value = |key: &str| Some(block.note(&[key])?.value.trim_end_matches([' ', '/']));
        // "Name" heads a sample in some exports, and a step in others.
        let named_step = value("name").filter(|name| roles::names_a_step(name)).unwrap_or("");
        let given = joined(roles::SAMPLE_KEYS.iter().filter_map(|key| value(key)).filter(|name| *name != named_step));
        let is_interval =
            |key: &str| roles::INTERVAL_KEYS.iter().any(|word| key == *word || key.starts_with(&format!("{word} and")));
        let interval = block.notes.iter().rfind(|note| is_interval(&note.key));
        let interval = interval
            .and_then(|note| Some(format!("{} {}", note.key.split(' ').next()?, note.value.split(' ').next()?)));
        let result = block.note(roles::RESULT_KEYS).map(|note| note.value.clone());
        // Anton Paar's results are often named for their samples.
        let own_result = value("result").filter(|name| !roles::names_a_step(name));
        let title = block
            .title
            .as_deref()
            .filter(|title| !title.contains([':', '=']) && interval.is_none() && result.is_none());
        let is_marked = block.notes.iter().any(|note| note.key == "[step]");
        let step_title = title.filter(|title| is_marked || roles::names_a_step(title));
        Names {
            title: match own_result.or(title.filter(|_| step_title.is_none() && given.is_empty())) {
                Some(title) => title.to_owned(),
                None if given.is_empty() && result.is_none() => self.title.clone(),
                None => String::new(),
            },
            result: result.filter(|_| own_result.is_none()).unwrap_or(if interval.is_some() && given.is_empty() {
                self.result.clone()
            } else {
                String::new()
            }),
            step: joined([named_step, step_title.unwrap_or(""), &interval.unwrap_or_default()]),
            sample: if given.is_empty() { self.sample.clone() } else { given },
        }
    }
}

/// Each row's label in a column. One that is written only once holds for the rows below it.
pub fn labels(block: &Block, rows: &[&Row], column: usize) -> Vec<Rc<str>> {
    let heading = block.headings.get(column).map_or("", |heading| &heading.text);
    let mut last: Rc<str> = "".into();
    let label = |row: &&Row| {
        let text = row.text(column);
        let label = match text.split_once('|') {
            Some((segment, _)) => format!("segment {segment}"),
            None if row.is_number(column) => format!("{heading} {text}"),
            None => text.to_owned(),
        };
        if !label.is_empty() && *last != label {
            last = label.into();
        }
        last.clone()
    };
    rows.iter().map(label).collect()
}

/// The columns that label samples, steps or repeats. One that changes in nearly every row only counts the rows.
pub fn label_columns(block: &Block, rows: &[&Row]) -> Vec<(Label, Vec<Rc<str>>)> {
    let column = |at: usize| {
        // HAAKE counts "segment|point".
        let counter = rows[0].text(at).split_once('|').filter(|(segment, _)| segment.parse::<u32>().is_ok());
        let by_content = || {
            let mut texts =
                rows.chunk_by(|a, b| a.text(at) == b.text(at)).map(|run| run[0].text(at)).take(MOST_SAMPLED);
            let names_a_hold = |text: &str| roles::names_a_step(text) && roles::purpose(text) != Purpose::Open;
            (rows[0].is_text(at) && texts.any(names_a_hold)).then_some(Label::Step)
        };
        let kind =
            counter.map(|_| Label::Step).or(block.headings.get(at).and_then(roles::label)).or_else(by_content)?;
        let labels = labels(block, rows, at);
        let count = match kind {
            Label::Step => labels.chunk_by(|a, b| a == b).count(),
            _ => labels.iter().collect::<HashSet<_>>().len(),
        };
        (2 * count <= rows.len()).then_some((kind, labels))
    };
    (0..block.headings.len()).filter_map(column).collect()
}
