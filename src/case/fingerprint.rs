//! Telling whether two cases are the same.

use std::path::PathBuf;

use xxhash_rust::xxh3::Xxh3;

use super::Case;
use crate::Error;
use crate::input::document::Value;

/// Keys that decide no run's answers.
const IGNORED: [&str; 2] = ["title", "sweep"];

fn flatten<'a>(prefix: &str, value: &'a Value, leaves: &mut Vec<(String, &'a Value)>) {
    let Value::Table(entries) = value else { return leaves.push((prefix.to_owned(), value)) };
    for (key, node) in entries.iter().filter(|(key, _)| !prefix.is_empty() || !IGNORED.contains(&key.as_str())) {
        flatten(&if prefix.is_empty() { key.clone() } else { format!("{prefix}.{key}") }, &node.value, leaves);
    }
}

/// Its own spelling, since a library's may change between releases.
fn spelled(value: &Value) -> String {
    match value {
        Value::Text(text) => format!("{}:{text}", text.len()),
        Value::Flag(flag) => flag.to_string(),
        Value::List(items) => items.iter().map(|item| format!("[{}]", spelled(&item.value))).collect(),
        Value::Table(entries) => entries.iter().map(|(key, node)| format!("{key}({})", spelled(&node.value))).collect(),
        number => format!("{:x}", number.number().to_bits()),
    }
}

impl Case {
    /// Of the keys as given, in any order, so that a later release's new defaults leave it alone.
    /// A file that the case names counts by its bytes, not by where it is.
    pub fn fingerprint(&self) -> Result<String, Error> {
        let (mut hash, mut leaves) = (Xxh3::new(), Vec::new());
        flatten("", &self.document.root.value, &mut leaves);
        leaves.sort_by(|a, b| a.0.cmp(&b.0));
        let files = self.document.files.borrow();
        let unreadable = |path: &PathBuf, cause| Error::Input(format!("cannot read {}: {cause}", path.display()));
        for (key, value) in leaves {
            hash.update(format!("\n{key}=").as_bytes());
            match files.get(&key) {
                Some(path) => {
                    let copied = std::fs::File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut hash));
                    copied.map_err(|cause| unreadable(path, cause))?;
                }
                None => hash.update(spelled(value).as_bytes()),
            }
        }
        Ok(format!("{:032x}", hash.digest128()))
    }
}
