//! What rustfmt cannot check for itself.

use super::*;

/// As in `rustfmt.toml`.
const WIDEST: usize = 120;

fn long_lines(path: &Path) -> Vec<String> {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| long_lines(&entry.unwrap().path())).collect();
    }
    let text = if path.extension() == Some("rs".as_ref()) { fs::read_to_string(path).unwrap() } else { String::new() };
    let long = (1..).zip(text.lines()).filter(|(_, line)| line.chars().count() > WIDEST);
    long.map(|(number, _)| format!("{}:{number}", path.display())).collect()
}

/// rustfmt passes over a statement with a line that it cannot break, and says nothing.
#[test]
fn no_line_is_too_long_for_rustfmt() {
    let long: Vec<_> = ["src", "tests", "benches"].iter().flat_map(|folder| long_lines(Path::new(folder))).collect();
    assert!(long.is_empty(), "break these lines, and end the first half of a string with a backslash: {long:#?}");
}
