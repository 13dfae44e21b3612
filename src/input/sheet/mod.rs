//! Tables, as spreadsheets and instruments save them.
//!
//! A text file or a sheet of a workbook is first cut into *rows* of cells (`delimited`, `workbook`). The rows are then
//! grouped into *blocks* (`blocks`): a block is one table, with its headings (`header`), its units (`heading`) and the
//! *notes* above it, such as a sample's name. A caller asks a block for the column that plays a *role* (`columns`).

mod blocks;
mod columns;
mod delimited;
mod header;
mod heading;
mod numerals;
mod row;
#[cfg(test)]
pub mod tests;
mod workbook;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use encoding_rs::Encoding;

pub use self::columns::{Column, Role};
pub use self::heading::{Heading, has_stem, spelled, words};
use self::numerals::Style;
pub use self::row::Row;
use super::document::{Value, printable};
use super::table::Table;
use super::text;
use crate::Error;

const MAX_COLUMNS: usize = 1000;
const MAX_BLOCKS: usize = 10_000;

/// What the user says of a file, where the file does not.
#[derive(Clone, Default)]
pub struct Options {
    /// By its name or its number.
    pub sheet: Option<String>,
    pub encoding: Option<&'static Encoding>,
    pub decimal_mark: Option<char>,
    /// For a role's key, the column's heading or number.
    pub columns: Vec<(&'static str, String)>,
    pub units: Vec<(&'static str, String)>,
    /// Whether the command has flags for all of these, which a fix may then name.
    pub has_flags: bool,
}

impl Options {
    /// A case picks a sheet by the key `sheet`, beside the key that names the file.
    pub fn of(table: &Table) -> Result<Options, Error> {
        let sheet = match table.peek("sheet") {
            Some(Value::Integer(_)) => table.count("sheet", 1..=MAX_BLOCKS)?.map(|number| number.to_string()),
            _ => table.label("sheet")?.map(str::to_owned),
        };
        Ok(Options { sheet, ..Options::default() })
    }

    /// For a table of a case that names no file.
    pub fn forbid(table: &Table) -> Result<(), Error> {
        table.forbid(&["sheet"], "no workbook is named beside it")
    }
}

/// A text file, or one sheet of a workbook.
#[derive(Clone)]
struct Sheet {
    path: PathBuf,
    name: Option<String>,
    delimiter: Option<u8>,
    options: Options,
}

type Grid = (Rc<Sheet>, Vec<Row>);

/// A line above a table, such as `Sample name: Paste A`.
#[derive(Clone)]
pub struct Note {
    /// In lower case, without its colon.
    pub key: String,
    pub value: String,
}

#[derive(Clone)]
pub struct Block {
    sheet: Rc<Sheet>,
    style: Style,
    /// The sheet's columns to its left, if it stands beside another.
    offset: usize,
    /// The text that stands alone just above it.
    pub title: Option<String>,
    /// Those since the block before.
    pub notes: Vec<Note>,
    /// Empty if there is no header.
    pub headings: Rc<[Heading]>,
    pub rows: Vec<Row>,
    /// The lines of its totals and closing remarks, which hold numbers but no entries.
    pub summary_lines: Vec<usize>,
}

/// Every table of numbers in a file. There is at least one.
pub fn read(path: &Path, byte_limit: u64, options: &Options) -> Result<Vec<Block>, Error> {
    parse(path, text::bytes(path, byte_limit)?, options)
}

pub fn parse(path: &Path, bytes: Vec<u8>, options: &Options) -> Result<Vec<Block>, Error> {
    let mut found = Vec::new();
    for (sheet, rows) in sheets(path, bytes, options, &|row| row.numbers() >= 2)? {
        found.extend(blocks::split(&sheet, rows)?);
    }
    match found.len() {
        0 => {
            let fix = "give the numbers in columns under a row of headings, and each unit in its heading";
            Err(refusal(path, None, "no row holds two plain numbers", fix))
        }
        1..=MAX_BLOCKS => Ok(found),
        _ => Err(too_many_blocks(path)),
    }
}

/// One table of each sheet that has a row with a key, which is its header. The cells below may hold any text.
pub fn read_keyed(
    path: &Path,
    byte_limit: u64,
    options: &Options,
    is_key: fn(&str) -> bool,
) -> Result<Vec<Block>, Error> {
    let is_header = |row: &Row| row.texts().any(is_key);
    let sheets = sheets(path, text::bytes(path, byte_limit)?, options, &is_header)?;
    Ok(sheets.into_iter().filter_map(|(sheet, rows)| blocks::keyed(&sheet, rows, &is_header)).collect())
}

/// A text's delimiter is the one that gives rows which are `is_wanted`.
fn sheets(
    path: &Path,
    bytes: Vec<u8>,
    options: &Options,
    is_wanted: &dyn Fn(&Row) -> bool,
) -> Result<Vec<Grid>, Error> {
    let sheet = |name, delimiter| Rc::new(Sheet { path: path.to_owned(), name, delimiter, options: options.clone() });
    let grids = if workbook::is_workbook(&bytes) {
        workbook::read(path, &bytes, options.sheet.as_deref())?
    } else {
        let text = text::decoded_from(path, bytes, options.encoding)?;
        if options.sheet.is_some() {
            return Err(refusal(path, None, "it is a text file, which has no sheets", "name no sheet"));
        }
        if ["<?xml", "<html", "<!doctype", "<table"].iter().any(|tag| starts_with_ignoring_case(&text, tag)) {
            let fix = "open it in a spreadsheet program, and save it as .xlsx or .csv";
            return Err(refusal(path, None, "it is a web page or XML, whatever its name says", fix));
        }
        let (delimiter, rows) = delimited::split(&text, is_wanted);
        return Ok(vec![checked(sheet(None, Some(delimiter)), rows)?]);
    };
    let unwrapped = |(name, rows): (String, Vec<Row>)| match delimited::split_again(&rows, is_wanted) {
        Some((delimiter, rows)) => checked(sheet(Some(name), Some(delimiter)), rows),
        None => checked(sheet(Some(name), None), rows),
    };
    grids.into_iter().map(unwrapped).collect()
}

fn starts_with_ignoring_case(text: &str, start: &str) -> bool {
    text.trim_start().get(..start.len()).is_some_and(|first| first.eq_ignore_ascii_case(start))
}

fn checked(sheet: Rc<Sheet>, rows: Vec<Row>) -> Result<Grid, Error> {
    match rows.iter().find(|row| row.end() > MAX_COLUMNS) {
        Some(row) => {
            let problem = format!("this row has {} columns, and the limit is {MAX_COLUMNS}", row.end());
            Err(sheet.refuse(Some(row.line), &problem, "give each quantity a column, and each reading a row"))
        }
        None => Ok((sheet, rows)),
    }
}

fn too_many_blocks(path: &Path) -> Error {
    let problem = format!("it holds more than the limit of {MAX_BLOCKS} tables");
    refusal(path, None, &problem, "export only those that are needed")
}

/// `place` follows the file's name.
pub fn refusal(path: &Path, place: Option<String>, problem: &str, fix: &str) -> Error {
    let lines = |text: &str| text.split('\n').map(printable).collect::<Vec<_>>().join("\n    ");
    let place = printable(&place.unwrap_or_default());
    Error::Input(format!("{}{place}: {}\n  fix: {}", path.display(), lines(problem), printable(fix)))
}

/// The block that the user most likely meant, for a refusal to speak of.
pub fn likeliest<'a>(blocks: impl IntoIterator<Item = &'a Block>) -> Option<&'a Block> {
    blocks.into_iter().max_by_key(|block| (block.rows.len() >= 3 && !block.headings.is_empty(), block.rows.len()))
}

/// The blocks of the one sheet that holds any. `key` is the case's key that picks a sheet.
pub fn of_one_sheet(blocks: Vec<Block>, key: &str) -> Result<Vec<Block>, Error> {
    let mut names: Vec<_> = blocks.iter().filter_map(Block::sheet_name).collect();
    names.dedup();
    if names.len() < 2 {
        return Ok(blocks);
    }
    let problem = format!("several sheets hold such a table: \"{}\"", names.join("\", \""));
    Err(refusal(&blocks[0].sheet.path, None, &problem, &format!("pick one with {key} = \"{}\"", names[0])))
}

impl Sheet {
    fn refuse(&self, line: Option<usize>, problem: &str, fix: &str) -> Error {
        let place = match (&self.name, line) {
            (Some(name), Some(row)) => Some(format!(", sheet \"{name}\", row {row}")),
            (Some(name), None) => Some(format!(", sheet \"{name}\"")),
            (None, line) => line.map(|line| format!(":{line}")),
        };
        refusal(&self.path, place, problem, fix)
    }
}

impl Block {
    pub fn sheet_name(&self) -> Option<&str> {
        self.sheet.name.as_deref()
    }

    pub fn refuse(&self, line: Option<usize>, problem: &str, fix: &str) -> Error {
        self.sheet.refuse(line, problem, fix)
    }

    /// The value of the first note that has one of these keys, tried in order.
    pub fn note(&self, keys: &[&str]) -> Option<&Note> {
        keys.iter().find_map(|key| self.notes.iter().find(|note| note.key == *key && !note.value.is_empty()))
    }
}
