//! Finding a table's header among the rows of text above its numbers.
//!
//! A header is a row of names, perhaps a row of units, and perhaps more rows around them: symbols, subheadings, or the
//! first half of long names. What stands above the header is a title and notes.

use std::ops::Range;

use super::heading::{Heading, is_unit};
use super::{Note, Row};

/// The names are no farther than this above the first numbers.
const REACH: usize = 6;

pub struct Header {
    pub headings: Vec<Heading>,
    /// Where its names are among the rows above the table.
    pub at: usize,
    /// Whether a blank line, other text or another width sets it off from the rows before.
    is_set_off: bool,
}

/// How many of the first entry's numbers have a text of their own above them.
fn coverage(row: &Row, first: &Row) -> usize {
    let mut texts: Vec<_> =
        first.numeric_columns().filter(|&column| row.is_text(column)).map(|at| row.text(at)).collect();
    texts.sort_unstable();
    texts.dedup();
    texts.len()
}

fn headings(names: &Row, units: Option<&Row>, others: &[&Row]) -> Vec<Heading> {
    let heading = |column: usize| {
        let context: Vec<_> = others.iter().map(|row| row.text(column)).filter(|text| !text.is_empty()).collect();
        Heading::new(names.text(column), units.map_or("", |units| units.text(column)), context.join(" "))
    };
    (0..names.width.max(units.map_or(0, Row::end)).min(super::MAX_COLUMNS)).map(heading).collect()
}

impl Header {
    /// `above` are the rows since the last entry, which was `last_width` wide. `first` is the table's first entry.
    pub fn find(above: &[Row], first: &Row, last_width: usize) -> Option<Header> {
        let near = above.len().saturating_sub(REACH)..above.len();
        let unit_count = |row: &Row| first.numeric_columns().filter(|&column| is_unit(row.text(column))).count();
        let full_units = near.clone().rfind(|&at| above[at].is_units() && unit_count(&above[at]) >= 2);
        let could_name = |&at: &usize| {
            let row = &above[at];
            let is_pair = row.is_property() && row.filled().count() == 2;
            let is_aside = row.is_comment && row.width != first.width && row.end() != first.end();
            row.numbers() == 0 && coverage(row, first) >= first.numbers().min(2) && !is_pair && !is_aside
        };
        let merit = |&at: &usize| {
            let row = &above[at];
            let is_measured = |column: &usize| Heading::new(row.text(*column), "", String::new()).has_unit();
            let has_own_units = !row.is_units() && first.numeric_columns().filter(is_measured).nth(1).is_some();
            (has_own_units, full_units.is_some_and(|units| at < units), coverage(row, first), !row.is_comment)
        };
        let at = near.filter(could_name).max_by_key(merit)?;
        let (names, below) = (&above[at], &above[at + 1..]);
        let units = below.iter().filter(|row| row.is_units()).max_by_key(|row| unit_count(row));
        let upper = above[..at].last().filter(|row| !names.follows_blank && !row.is_property());
        let others: Vec<_> = upper.into_iter().chain(below.iter().filter(|row| !row.is_units())).collect();
        let is_set_off = at > 0 || names.follows_blank || names.width != last_width;
        Some(Header { headings: headings(names, units, &others), at, is_set_off })
    }

    pub fn of_rows(names: &Row, units: Option<&Row>) -> Vec<Heading> {
        headings(names, units, &[])
    }

    /// Whether it starts a new table after one with these headings. If not, it is a remark within that table.
    pub fn follows(&self, earlier: &[Heading]) -> bool {
        let measured = |headings: &[Heading]| headings.iter().filter(|heading| heading.has_unit()).count();
        let named = || self.headings.iter().filter(|heading| !heading.words.is_empty());
        let shared = named().filter(|heading| earlier.iter().any(|old| old.words == heading.words)).count();
        earlier.is_empty()
            || measured(&self.headings) + shared >= 2
            || (self.is_set_off && (named().count() >= 3 || measured(earlier) == 0))
    }
}

/// The columns of each table, if several with the same headings stand side by side.
pub fn side_by_side(headings: &[Heading]) -> Option<Vec<Range<usize>>> {
    let named: Vec<_> = (0..headings.len()).filter(|&column| !headings[column].text.is_empty()).collect();
    let is_same = |a: usize, b: usize| headings[named[a]].words == headings[named[b]].words;
    let is_period = |&period: &usize| {
        named.len().is_multiple_of(period) && (period..named.len()).all(|at| is_same(at, at - period)) && !is_same(0, 1)
    };
    let period = (2..=named.len() / 2).find(is_period)?;
    Some(named.chunks(period).map(|table| table[0]..table[period - 1] + 1).collect())
}

/// A cell that stands alone in the last of these rows, or else just under the last mark of a section, such as `[step]`.
pub fn title(above: &[Row]) -> Option<String> {
    let is_alone = |row: &&Row| row.filled().count() == 1;
    let under_mark = || above.get(above.iter().rposition(|row| row.text(0).starts_with('['))? + 1).filter(is_alone);
    let row = above.last().filter(is_alone).or_else(under_mark)?;
    let is_mark = |text: &&str| text.ends_with(':') || text.starts_with('[') || text.starts_with("sep=");
    row.texts().next().filter(|text| !is_mark(text)).map(str::to_owned)
}

/// A key and its value are two cells, or one with a colon or an equals sign.
pub fn note(row: &Row) -> Option<Note> {
    let mut cells = row.filled().map(|column| row.text(column));
    let first = cells.next()?;
    let (key, start) = first.split_once([':', '=']).unwrap_or((first, ""));
    let parts: Vec<_> = [start.trim()].into_iter().chain(cells).filter(|part| !part.is_empty()).collect();
    Some(Note { key: key.trim().to_lowercase(), value: parts.join(" ") })
}
