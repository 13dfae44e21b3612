//! A row of cells. A cell is empty, a number, text, or a *gap*: a mark for a reading that was not taken, as `---` is.

use super::heading::{is_unit, words};
use super::numerals::{self, Form};
use crate::input::units;

const GAPS: &[&str] = &[
    "n/a",
    "#n/a",
    "#nv",
    "na",
    "n.a.",
    "n.a",
    "n.d.",
    "nan",
    "null",
    "inf",
    "-inf",
    "infinity",
    "-infinity",
    "∞",
    "-∞",
    "invalid",
    "overrange",
    "underrange",
    "eeee",
    "eeeee",
];
const TOTALS: &[&str] = &["total", "totals", "subtotal", "sum", "summe", "gesamt", "somme"];
const STATISTICS: &[&str] = &[
    "mean",
    "average",
    "avg",
    "median",
    "mittel",
    "mittelwert",
    "moyenne",
    "std",
    "stdev",
    "stddev",
    "sd",
    "deviation",
    "variance",
    "standardabweichung",
];
/// Words of a summary that may as well be a row's own label.
const EXTREMES: &[&str] = &["min", "max", "minimum", "maximum", "count", "range"];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Empty,
    Number(Form),
    Gap,
    Text,
}

#[derive(Clone)]
struct Cell {
    text: Box<str>,
    kind: Kind,
}

#[derive(Clone, Default)]
pub struct Row {
    /// In a text file, or the row's number in a sheet.
    pub line: usize,
    /// Up to the last that is filled.
    cells: Vec<Cell>,
    /// With the empty cells at its end.
    pub(super) width: usize,
    pub(super) follows_blank: bool,
    /// It started with a `#`, which is taken off.
    pub(super) is_comment: bool,
}

fn kind_of(text: &str) -> Kind {
    // A spreadsheet's errors, such as #DIV/0! and #NAME?.
    let is_error = text.starts_with('#') && text.ends_with(['!', '?']) && !text.contains(char::is_lowercase);
    let is_beyond_range = text.strip_prefix(['<', '>']).is_some_and(|rest| numerals::parse(rest.trim()).is_some());
    match numerals::parse(text) {
        Some((_, form)) => Kind::Number(form),
        None if text.is_empty() => Kind::Empty,
        None if text != "#" && text.chars().all(|c| "-*#?_= ".contains(c)) => Kind::Gap,
        None if is_error || is_beyond_range || GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(text)) => Kind::Gap,
        None => Kind::Text,
    }
}

impl Row {
    pub(super) fn new<'a>(line: usize, fields: impl Iterator<Item = &'a str>) -> Row {
        let cell = |field: &str| {
            let text = units::plain(field);
            Cell { kind: kind_of(&text), text: text.into() }
        };
        let mut cells: Vec<_> = fields.map(cell).collect();
        let width = cells.len();
        let first = cells.first_mut().filter(|first| first.kind == Kind::Text && first.text.starts_with('#'));
        let is_comment = first.map(|first| *first = cell(first.text.trim_start_matches('#'))).is_some();
        cells.truncate(cells.iter().rposition(|cell| cell.kind != Kind::Empty).map_or(0, |last| last + 1));
        Row { line, cells, width, follows_blank: false, is_comment }
    }

    /// Drops the empty rows, which the next row remembers, and the entries that are commented out.
    pub(super) fn filled_ones(rows: impl Iterator<Item = Row>) -> Vec<Row> {
        let mut last_line = 0;
        let mark = |row: Row| Row { follows_blank: row.line > std::mem::replace(&mut last_line, row.line) + 1, ..row };
        let is_entry = |row: &Row| row.numbers() > 0 && !row.text(0).ends_with(':');
        rows.filter(|row| row.end() > 0).map(mark).filter(|row| !(row.is_comment && is_entry(row))).collect()
    }

    pub(super) fn part(&self, columns: std::ops::Range<usize>) -> Row {
        Row::new(self.line, columns.map(|column| self.text(column)))
    }

    fn kind(&self, column: usize) -> Kind {
        self.cells.get(column).map_or(Kind::Empty, |cell| cell.kind)
    }

    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| &cell.text)
    }

    pub(super) fn form(&self, column: usize) -> Option<Form> {
        if let Kind::Number(form) = self.kind(column) { Some(form) } else { None }
    }

    pub fn is_number(&self, column: usize) -> bool {
        self.form(column).is_some()
    }

    pub fn is_nonzero(&self, column: usize) -> bool {
        let digits = self.text(column).split(['e', 'E']).next().unwrap_or("");
        self.is_number(column) && digits.contains(|digit| ('1'..='9').contains(&digit))
    }

    pub fn is_text(&self, column: usize) -> bool {
        self.kind(column) == Kind::Text
    }

    /// The column after its last filled one.
    pub fn end(&self) -> usize {
        self.cells.len()
    }

    pub fn filled(&self) -> impl Iterator<Item = usize> {
        (0..self.end()).filter(|&column| self.kind(column) != Kind::Empty)
    }

    /// The cells that are neither numbers nor gaps.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().filter(|cell| cell.kind == Kind::Text).map(|cell| &*cell.text)
    }

    pub fn numeric_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.end()).filter(|&column| self.is_number(column))
    }

    pub fn numbers(&self) -> usize {
        self.numeric_columns().count()
    }

    pub(super) fn gaps(&self) -> usize {
        self.cells.iter().filter(|cell| cell.kind == Kind::Gap).count()
    }

    /// The column of its first filled cell, if that is a word and no mistyped number.
    pub fn label(&self) -> Option<usize> {
        // "about 0.5" is a number too.
        let is_numeric = |text: &str| {
            units::leading_number(text).is_some() || text.rsplit(' ').next().and_then(numerals::parse).is_some()
        };
        let is_word = |text: &str| !is_numeric(text) && text.matches(char::is_alphabetic).count() >= 2;
        self.filled().next().filter(|&column| self.is_text(column) && is_word(self.text(column)))
    }

    /// As `Interval and data points:  1  10` is.
    pub(super) fn is_property(&self) -> bool {
        self.label().is_some_and(|column| self.text(column).ends_with(':'))
    }

    /// Whether half of its texts are units, and it has no number but the unit 1.
    pub(super) fn is_units(&self) -> bool {
        let is_section_mark = self.width == 1 && self.text(0).starts_with('[');
        if is_section_mark || self.numeric_columns().any(|column| self.text(column) != "1") {
            return false;
        }
        let units = self.texts().filter(|text| is_unit(text)).count();
        units > usize::from(self.numbers() > 0) && 2 * units >= self.texts().count()
    }

    /// Whether two of its numbers are the sums of those `above`, which tells a total without a label.
    pub(super) fn sums_up(&self, above: &[Row]) -> bool {
        let number = |row: &Row, column: usize| numerals::value(row.text(column), None).unwrap_or(0.0);
        let is_sum = |&column: &usize| {
            let sum: f64 = above.iter().map(|row| number(row, column)).sum();
            (number(self, column) - sum).abs() < 1e-3 * sum
                && above.iter().all(|row| (0.0..0.9 * sum).contains(&number(row, column)))
        };
        above.len() >= 4 && self.numeric_columns().filter(is_sum).count() >= 2
    }

    /// Whether it gives a total, a mean or the like of the rows `above`. Among rows that are named "low" and "high",
    /// one that is named "average" is just another.
    pub(super) fn is_summary(&self, above: &[Row], follows_summary: bool) -> bool {
        let (Some(first), Some(last)) = (above.first(), above.last()) else { return false };
        let is_label = |&column: &usize| {
            self.is_text(column)
                && self.text(column) != last.text(column)
                && units::leading_number(self.text(column)).is_none()
        };
        let is_total = |text: &str| TOTALS.iter().any(|total| total.eq_ignore_ascii_case(text));
        (self.texts().any(is_total) && !first.texts().any(is_total))
            || self.filled().take_while(|&column| !self.is_number(column)).filter(is_label).any(|column| {
                let words = words(self.text(column));
                let says = |list: &[&str]| words.len() <= 3 && words.iter().any(|word| list.contains(&word.as_str()));
                let is_out_of_place = follows_summary || first.is_number(column);
                let breaks_a_run = above.len() > 1 && above[above.len() - 2].text(column) == last.text(column);
                says(TOTALS)
                    || (says(STATISTICS) && (is_out_of_place || breaks_a_run))
                    || (says(EXTREMES) && is_out_of_place)
            })
    }
}
