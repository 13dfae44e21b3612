//! What the reader has to tell the user: why it refuses a file, or what it passed over in one.

use std::collections::BTreeMap;

const MOST_KINDS_IGNORED: usize = 60;

/// Why a file is refused.
#[derive(Clone, Debug)]
pub struct Fault {
    pub line: Option<u32>,
    /// The text of that line.
    pub quote: Option<String>,
    pub cause: String,
    pub fix: String,
}

impl Fault {
    pub(super) fn new(line: impl Into<Option<u32>>, cause: impl Into<String>, fix: impl Into<String>) -> Fault {
        Fault { line: line.into(), quote: None, cause: cause.into(), fix: fix.into() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// What takes a time that the file does not tell, counted between the first paste and the last.
    pub untimed: BTreeMap<&'static str, usize>,
    /// Counted over the whole file.
    pub ignored: BTreeMap<String, usize>,
    /// Where the reading may not be what the user means.
    pub warnings: Vec<String>,
}

impl Notes {
    pub(super) fn count(&mut self, what: String, count: usize) {
        self.ignored.extend((count > 0).then_some((what, count)));
    }

    pub(super) fn ignore(&mut self, code: String) {
        let has_room = self.ignored.len() < MOST_KINDS_IGNORED || self.ignored.contains_key(&code);
        *self.ignored.entry(if has_room { code } else { "others".into() }).or_default() += 1;
    }
}
