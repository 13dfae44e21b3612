//! A sweep's list of runs, from a table in a file: a row for each run, and a column for each key that varies.

use std::path::Path;

use crate::Error;
use crate::input::sheet::{self, Block, Heading, Options, Row};
use crate::input::text::UNREADABLE;
use crate::input::units;

const MAX_BYTES: u64 = 16 << 20;
/// A column whose heading has only these words is for the user alone.
const REMARKS: &[&str] = &[
    "run",
    "runs",
    "no",
    "nr",
    "number",
    "id",
    "name",
    "label",
    "note",
    "notes",
    "comment",
    "comments",
    "remark",
    "remarks",
    "description",
    "date",
    "operator",
    "order",
    "trial",
    "case",
    "status",
];
/// A title may name a file, which looks like a key.
const FILE_ENDINGS: &[&str] = &[".csv", ".txt", ".xlsx", ".xls", ".ods", ".toml", ".gcode"];

/// A heading's key in lower case, and the unit in its brackets.
fn key_and_unit(heading: &str) -> (String, &str) {
    let key = heading.split(['(', '[']).next().unwrap_or("");
    let brackets = &heading[key.len()..];
    // The last pair is that from a row of units, if there is one.
    let last = brackets.rfind(") (").or(brackets.rfind("] (")).map_or(brackets, |at| &brackets[at + 2..]);
    let unit = last.get(1..).unwrap_or("");
    (key.trim().to_lowercase(), unit.strip_suffix([')', ']']).unwrap_or(unit).trim())
}

fn is_key(heading: &str) -> bool {
    let (key, _) = key_and_unit(heading);
    let is_name = |name: &str| !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    key.split_once('.').is_some_and(|(first, _)| first.len() > 1 && first.chars().all(|c| c.is_ascii_alphabetic()))
        && key.split('.').all(is_name)
        && !FILE_ENDINGS.iter().any(|ending| key.ends_with(ending))
}

fn is_for_the_user(heading: &Heading) -> bool {
    !is_key(&heading.text) && heading.words.iter().all(|word| REMARKS.contains(&word.as_str()))
}

/// A remark has no number, and has words where the runs have numbers or nothing. A lone word under a key is a value,
/// and a short name with no values is a run of the case as it stands.
fn is_remark(row: &Row, keys: &[usize], numeric: &[bool]) -> bool {
    let has_number = row.filled().any(|column| units::leading_number(row.text(column)).is_some());
    let is_misplaced = |column: usize| {
        let (text, is_numeric) = (row.text(column), numeric.get(column).copied().unwrap_or(true));
        let words = text.split(' ').count() + usize::from(text.ends_with(':'));
        match keys.contains(&column) {
            true => (is_numeric && words >= 2) || (words >= 3 && row.filled().count() == 1 && !text.contains('.')),
            false => (is_numeric || words >= 3) && !keys.iter().any(|&key| row.is_text(key) && !numeric[key]),
        }
    };
    let is_property = row.label().is_some_and(|column| row.text(column).ends_with(':'));
    let is_prose = |column: usize| row.label().is_some() || row.text(column).split(' ').count() >= 3;
    let is_valueless = keys.iter().all(|&key| row.text(key).is_empty());
    is_property
        || ((!has_number && row.filled().any(is_misplaced))
            || (is_valueless && row.filled().next().is_some_and(|first| is_prose(first) && is_misplaced(first))))
}

/// As `--set` takes them.
fn values(block: &Block, rows: &[&Row], column: usize, unit: &str) -> Result<Vec<String>, Error> {
    let numbers = block.bare_column(column)?;
    let unit = sheet::spelled(unit).unwrap_or(if unit == "-" { String::new() } else { unit.to_owned() });
    let value = |row: &&Row| {
        let text = row.text(column);
        if text.contains(UNREADABLE) {
            let problem = "the file's code page cannot be told, so some letters here cannot be read";
            return Err(block.refuse(Some(row.line), problem, "save it with the encoding UTF-8"));
        }
        Ok(match units::leading_number(&text.replacen(',', ".", 1)) {
            // A gap such as #N/A is refused here, with its line.
            _ if !text.is_empty() && !row.is_text(column) => {
                format!("{} {unit}", block.in_si(row, numbers)?).trim().to_owned()
            }
            Some((number, own)) if text.contains(',') => format!("{number} {own}"),
            // As spreadsheets write them.
            _ if ["TRUE", "FALSE"].contains(&text) => text.to_lowercase(),
            _ => text.to_owned(),
        })
    };
    rows.iter().map(value).collect()
}

/// Each key, with its value in each run. There is at least one key.
pub fn read(path: &Path, options: &Options) -> Result<Vec<(String, Vec<String>)>, Error> {
    let blocks = sheet::of_one_sheet(sheet::read_keyed(path, MAX_BYTES, options, is_key)?, "sweep.sheet")?;
    let block = blocks.first().ok_or_else(|| {
        let fix = "head each column with a key and its table, such as process.layer_time (s)";
        sheet::refusal(path, None, "no heading is a key of the case", fix)
    })?;
    let keys: Vec<_> = (0..block.headings.len()).filter(|&column| !is_for_the_user(&block.headings[column])).collect();
    if let Some(heading) = keys.iter().map(|&column| &block.headings[column].text).find(|heading| !is_key(heading)) {
        let fix = "head it with a key, such as process.layer_time (s), or as note to have it passed over";
        return Err(block.refuse(None, &format!("the column \"{heading}\" names no key"), fix));
    }
    let starts_as_number = |column: usize| {
        let first = block.rows.iter().map(|row| row.text(column)).find(|text| !text.is_empty());
        first.is_some_and(|text| units::leading_number(text).is_some())
    };
    let numeric: Vec<_> = (0..block.headings.len()).map(starts_as_number).collect();
    let rows: Vec<_> = block.rows.iter().filter(|row| !is_remark(row, &keys, &numeric)).collect();
    let is_stray = |row: &Row, column: usize| {
        let is_unheaded = block.headings.get(column).is_none_or(|heading| heading.text.is_empty());
        // A first column without a heading numbers the runs.
        is_unheaded && column > 0 && units::leading_number(row.text(column)).is_some()
    };
    if let Some(row) = rows.iter().find(|row| row.filled().any(|column| is_stray(row, column))) {
        let fix = "with decimal commas, separate the columns by semicolons";
        return Err(block.refuse(Some(row.line), "this row has a value with no heading", fix));
    }
    let factor = |&column: &usize| {
        let (key, unit) = key_and_unit(&block.headings[column].text);
        Ok((key, values(block, &rows, column, unit)?))
    };
    keys.iter().map(factor).collect()
}
