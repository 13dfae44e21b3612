//! The sheets of an Excel or OpenDocument workbook, as rows of cells.
//!
//! A workbook is packed, and may repeat a cell a million times in a few bytes. So its size is measured before the
//! library that reads it takes any memory for it.

use std::io::{Cursor, Read, sink};
use std::path::Path;

use calamine::{Data, Ods, OdsError, Reader, SheetType, SheetVisible, Xls, XlsError, XlsOptions, Xlsx, XlsxError};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::numerals::{self, Form};
use super::{Row, refusal};
use crate::Error;

pub const MAX_UNPACKED_BYTES: u64 = 64 << 20;
/// In all sheets, with the empty ones that lie between filled ones.
pub const MAX_CELLS: usize = 2_000_000;

const ZIP: &[u8] = b"PK\x03\x04";
/// The container of .xls, and of any workbook with a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

enum Fault {
    TooLarge,
    TooManyCells,
    Password,
    OtherKind,
    Damaged(String),
    /// With the names that there are.
    NoSuchSheet(Vec<String>),
}

type Grids = Vec<(String, Vec<Row>)>;

fn damaged(cause: impl std::fmt::Display) -> Fault {
    Fault::Damaged(cause.to_string())
}

/// By its first bytes, since instruments give the name .xls to plain text.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// The sheet that is `wanted`, or else all that are not hidden.
pub fn read(path: &Path, bytes: &[u8], wanted: Option<&str>) -> Result<Grids, Error> {
    // The library indexes by what the file says, and may not have checked every place.
    let grids = std::panic::catch_unwind(|| grids(bytes, wanted)).unwrap_or(Err(damaged("its parts do not agree")));
    grids.map_err(|fault| {
        let smaller = "copy the table into a workbook of its own, or save its sheet as CSV";
        let again = "open it in a spreadsheet program, and save it as .xlsx or .csv";
        let (problem, fix) = match fault {
            Fault::TooLarge => {
                (format!("it unpacks to more than the limit of {} MiB", MAX_UNPACKED_BYTES >> 20), smaller)
            }
            Fault::TooManyCells => (format!("its sheets span more than the limit of {MAX_CELLS} cells"), smaller),
            Fault::Password => ("the workbook has a password".into(), "save a copy without one"),
            Fault::OtherKind => ("it is an archive or a document, but no .xlsx, .xls or .ods workbook".into(), again),
            Fault::Damaged(cause) => (format!("the workbook is damaged: {cause}"), "export it or copy it again"),
            Fault::NoSuchSheet(names) => {
                let (wanted, names) = (wanted.unwrap_or_default(), names.join("\", \""));
                (format!("it has no sheet \"{wanted}\", only \"{names}\""), "give one of these names, or its number")
            }
        };
        refusal(path, None, &problem, fix)
    })
}

fn grids(bytes: &[u8], wanted: Option<&str>) -> Result<Grids, Fault> {
    if bytes.starts_with(COMPOUND_FILE) {
        let mut options = XlsOptions::default();
        options.max_cells = MAX_CELLS;
        return match Xls::new_with_options(Cursor::new(bytes), options) {
            Ok(workbook) => whole_sheets(workbook, wanted),
            Err(XlsError::CellLimitExceeded { .. }) => Err(Fault::TooManyCells),
            Err(XlsError::Password) => Err(Fault::Password),
            Err(_) if matches!(Xlsx::new(Cursor::new(bytes)), Err(XlsxError::Password)) => Err(Fault::Password),
            Err(cause) => Err(damaged(cause)),
        };
    }
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    check_unpacked_size(&mut archive)?;
    if archive.index_for_name("content.xml").is_some() {
        check_repeats(archive.by_name("content.xml").map_err(damaged)?)?;
        return match Ods::new(Cursor::new(bytes)) {
            Ok(workbook) => whole_sheets(workbook, wanted),
            Err(OdsError::Password) => Err(Fault::Password),
            Err(cause) => Err(damaged(cause)),
        };
    }
    archive.index_for_name("xl/workbook.xml").ok_or(Fault::OtherKind)?;
    streamed_sheets(Xlsx::new(Cursor::new(bytes)).map_err(damaged)?, wanted)
}

/// The sizes that the archive states refuse it at once. They may be false, so the parts are then unpacked and counted.
fn check_unpacked_size(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<(), Fault> {
    if archive.decompressed_size().is_some_and(|size| size > MAX_UNPACKED_BYTES.into()) {
        return Err(Fault::TooLarge);
    }
    let mut allowed = MAX_UNPACKED_BYTES;
    for part in 0..archive.len() {
        let mut part = archive.by_index(part).map_err(damaged)?.take(allowed + 1);
        let size = std::io::copy(&mut part, &mut sink()).map_err(damaged)?;
        allowed = allowed.checked_sub(size).ok_or(Fault::TooLarge)?;
    }
    Ok(())
}

/// Counts an OpenDocument's cells and bytes with their repeats. The empty ones that pad a row or a sheet are free.
fn check_repeats(content: impl Read) -> Result<(), Fault> {
    let number = |element: &BytesStart, name: &str| {
        let given = element.try_get_attribute(name).ok().flatten().and_then(|given| given.value.parse::<u32>().ok());
        f64::from(given.unwrap_or(1))
    };
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(std::io::BufReader::new(content)), Vec::new());
    let [mut row, mut column, mut row_repeats, mut cell_repeats, mut width] = [0.0_f64; 5];
    let [mut earlier_cells, mut cells, mut bytes] = [0.0; 3];
    loop {
        let size = match reader.read_event_into(&mut buffer) {
            // What is malformed is for the library to name, which may know it as encrypted.
            Ok(Event::Eof) | Err(_) => return Ok(()),
            Ok(Event::Start(element) | Event::Empty(element)) => match element.name().0 {
                "table:table" => {
                    (earlier_cells, row, width) = (cells, 0.0, 0.0);
                    0.0
                }
                "table:table-row" => {
                    row_repeats = number(&element, "table:number-rows-repeated");
                    (row, column) = (row + row_repeats, 0.0);
                    0.0
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    cell_repeats = number(&element, "table:number-columns-repeated");
                    column += cell_repeats;
                    let is_filled = element.contains("value") || element.contains("formula");
                    if is_filled { element.len() as f64 } else { 0.0 }
                }
                "text:s" => number(&element, "text:c"),
                _ => 0.0,
            },
            Ok(Event::Text(text)) => text.trim().len() as f64,
            Ok(_) => 0.0,
        };
        if size > 0.0 {
            width = width.max(column);
            (cells, bytes) = (earlier_cells + row * width, bytes + size * row_repeats * cell_repeats);
        }
        if cells > MAX_CELLS as f64 || bytes > MAX_UNPACKED_BYTES as f64 {
            return Err(if cells > MAX_CELLS as f64 { Fault::TooManyCells } else { Fault::TooLarge });
        }
        buffer.clear();
    }
}

fn chosen_names(sheets: &[calamine::Sheet], wanted: Option<&str>) -> Result<Vec<String>, Fault> {
    let sheets = || sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let Some(wanted) = wanted else {
        return Ok(sheets().filter(|sheet| sheet.visible == SheetVisible::Visible).map(|it| it.name.clone()).collect());
    };
    let named = sheets().find(|sheet| sheet.name.trim().to_lowercase() == wanted.trim().to_lowercase());
    let numbered = || sheets().nth(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    let sheet = named.or_else(numbered);
    sheet
        .map(|sheet| vec![sheet.name.clone()])
        .ok_or_else(|| Fault::NoSuchSheet(sheets().map(|it| it.name.clone()).collect()))
}

fn whole_sheets<'a, W: Reader<Cursor<&'a [u8]>>>(mut workbook: W, wanted: Option<&str>) -> Result<Grids, Fault>
where
    W::Error: std::fmt::Display,
{
    let (names, mut collector) = (chosen_names(workbook.sheets_metadata(), wanted)?, Collector::default());
    let grid = |name: String| {
        let range = workbook.worksheet_range(&name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, cell) in range.used_cells() {
            collector.add(top as usize + row, left as usize + column, cell)?;
        }
        Ok((name, collector.take()))
    };
    names.into_iter().map(grid).collect()
}

/// Cell by cell, since one stray cell far from the rest would make the whole range too large to hold.
fn streamed_sheets(mut workbook: Xlsx<Cursor<&[u8]>>, wanted: Option<&str>) -> Result<Grids, Fault> {
    let (names, mut collector) = (chosen_names(workbook.sheets_metadata(), wanted)?, Collector::default());
    let grid = |name: String| {
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let (row, column) = cell.get_position();
            collector.add(row as usize, column as usize, &cell.get_value().clone().into())?;
        }
        Ok((name, collector.take()))
    };
    names.into_iter().map(grid).collect()
}

/// The rows of one sheet, and the count of cells and bytes in all so far.
#[derive(Default)]
struct Collector {
    rows: std::collections::BTreeMap<usize, Vec<String>>,
    cells: usize,
    bytes: u64,
}

impl Collector {
    fn add(&mut self, row: usize, column: usize, cell: &Data) -> Result<(), Fault> {
        let text = text_of(cell);
        if text.is_empty() {
            return Ok(());
        }
        let fields = self.rows.entry(row).or_default();
        self.cells += (column + 1).saturating_sub(fields.len());
        // One shared string may be the text of every cell.
        self.bytes += text.len() as u64;
        if self.cells > MAX_CELLS || self.bytes > MAX_UNPACKED_BYTES {
            return Err(if self.cells > MAX_CELLS { Fault::TooManyCells } else { Fault::TooLarge });
        }
        fields.resize(fields.len().max(column + 1), String::new());
        fields[column] = text;
        Ok(())
    }

    fn take(&mut self) -> Vec<Row> {
        let row = |(row, fields): (usize, Vec<String>)| Row::new(row + 1, fields.iter().map(String::as_str));
        Row::filled_ones(std::mem::take(&mut self.rows).into_iter().map(row))
    }
}

fn text_of(cell: &Data) -> String {
    match cell {
        Data::Float(number) => {
            let text = number.to_string();
            // A stored number is never in doubt, so 1.234 is written in a form that shows it.
            if matches!(numerals::parse(&text), Some((_, Form::Doubtful(_)))) { text + "0" } else { text }
        }
        // A date is stored as a count of days, which must not pass for a reading.
        Data::DateTime(moment) => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            let date = if moment.as_f64() < 1.0 { String::new() } else { format!("{year}-{month:02}-{day:02} ") };
            format!("{date}{hour:02}:{minute:02}:{second:02}")
        }
        other => other.to_string(),
    }
}
