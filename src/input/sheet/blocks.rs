//! Grouping a sheet's rows into blocks, in one pass from the top.
//!
//! A row of numbers is an *entry*. Other rows wait until the next entry shows what they were: a header that starts a
//! new table, or remarks within the old one. After remarks a new block starts too, with the old headings, so that the
//! caller can tell whether they named another sample. Nothing here knows any instrument by name.

use std::rc::Rc;

use super::header::{self, Header};
use super::numerals::Style;
use super::{Block, Heading, MAX_BLOCKS, Row, Sheet};
use crate::Error;
use crate::input::units;

impl Block {
    fn new(sheet: &Rc<Sheet>, above: &[Row], headings: Rc<[Heading]>) -> Block {
        Block {
            sheet: sheet.clone(),
            style: Style::default(),
            offset: 0,
            title: header::title(above),
            notes: above.iter().filter_map(header::note).collect(),
            headings,
            rows: Vec::new(),
            summary_lines: Vec::new(),
        }
    }

    /// Whether a row starts with a word where this block has numbers.
    fn is_foreign(&self, row: &Row) -> bool {
        row.label().zip(self.rows.first()).is_some_and(|(column, first)| first.is_number(column))
    }

    fn add(&mut self, row: Row) {
        let follows_summary = self.summary_lines.last() > self.rows.last().map(|last| &last.line);
        if row.is_summary(&self.rows, follows_summary) {
            self.summary_lines.push(row.line)
        } else {
            self.rows.push(row)
        }
    }

    /// Takes off a total and the few labelled rows at its end, such as the results of the instrument's own fit.
    fn close(&mut self) {
        let labelled = self.rows.iter().rev().take_while(|row| self.is_foreign(row)).count();
        let kept = self.rows[..self.rows.len() - labelled].split_last();
        let remarks = labelled + usize::from(kept.is_some_and(|(last, above)| last.sums_up(above)));
        if 2 * remarks < self.rows.len() {
            self.summary_lines.extend(self.rows.drain(self.rows.len() - remarks..).map(|row| row.line));
            self.summary_lines.sort_unstable();
        }
    }

    fn parted(self) -> Vec<Block> {
        let Some(tables) = header::side_by_side(&self.headings) else { return vec![self] };
        let part = |columns: std::ops::Range<usize>| {
            let headings: Rc<[Heading]> = self.headings[columns.clone()].into();
            let title = headings.iter().map(|heading| &heading.context).find(|context| !context.is_empty());
            Block {
                sheet: self.sheet.clone(),
                style: self.style,
                offset: columns.start,
                title: Some(title.cloned().unwrap_or(format!("columns {} to {}", columns.start + 1, columns.end))),
                notes: Vec::new(),
                rows: self.rows.iter().map(|row| row.part(columns.clone())).filter(|row| row.end() > 0).collect(),
                summary_lines: self.summary_lines.clone(),
                headings,
            }
        };
        tables.into_iter().map(part).collect()
    }
}

fn is_entry(row: &Row) -> bool {
    row.numbers() > 0 && row.numbers() + row.gaps() >= 2 && !row.is_property() && !row.is_units()
}

/// A row with a value missing or mistyped must be refused or reported, and not taken for a remark.
fn is_damaged_entry(row: &Row) -> bool {
    let starts_as_number = |text: &str| units::leading_number(text).is_some();
    let is_numeric =
        row.numbers() > 0 || is_all_errors(row) || (row.texts().count() >= 2 && row.texts().all(starts_as_number));
    is_numeric && row.label().is_none() && !row.is_units()
}

/// A rule under a header, or a step in which nothing was read.
fn is_void(row: &Row) -> bool {
    row.numbers() == 0 && row.gaps() > row.texts().count() && !row.is_units() && !is_all_errors(row)
}

/// As formulas leave a row when their source is gone.
fn is_all_errors(row: &Row) -> bool {
    row.filled()
        .all(|column| !row.is_text(column) && row.text(column).starts_with('#') && !row.text(column).ends_with('#'))
}

/// Starts a block for `first` and the damaged entries just above it.
fn start(sheet: &Rc<Sheet>, earlier: Option<&Block>, above: &mut Vec<Row>, first: &Row) -> Block {
    let is_alike = |row: &Row| row.label().is_some_and(|column| row.text(column) == first.text(column));
    let is_early_entry = |row: &&Row| row.width >= 2 && (is_damaged_entry(row) || (row.numbers() > 0 && is_alike(row)));
    let entries = above.split_off(above.len() - above.iter().rev().take_while(is_early_entry).count());
    let old: Rc<[Heading]> = earlier.map_or(Rc::default(), |earlier| earlier.headings.clone());
    let last_width = earlier.and_then(|earlier| earlier.rows.last()).map_or(0, |row| row.width);
    let mut block = match Header::find(above, first, last_width).filter(|header| header.follows(&old)) {
        Some(header) => Block::new(sheet, &above[..header.at], header.headings.into()),
        None => Block::new(sheet, above, old),
    };
    block.rows = entries;
    block
}

pub fn split(sheet: &Rc<Sheet>, rows: Vec<Row>) -> Result<Vec<Block>, Error> {
    let (mut blocks, mut above) = (Vec::<Block>::new(), Vec::<Row>::new());
    for row in rows.into_iter().filter(|row| !is_void(row)) {
        let open = blocks.last_mut().filter(|_| above.is_empty());
        if let Some(block) = open {
            let has_own_label = row.numbers() > 0 && !row.is_property() && !row.is_units() && !block.is_foreign(&row);
            if is_entry(&row) || is_damaged_entry(&row) || has_own_label {
                block.add(row);
                continue;
            }
        }
        if !is_entry(&row) {
            above.push(row);
            continue;
        }
        let mut block = start(sheet, blocks.last(), &mut above, &row);
        let earlier = blocks.last_mut().filter(|earlier| Rc::ptr_eq(&earlier.headings, &block.headings));
        match (earlier, &above[..]) {
            // A word in place of a number, in the midst of a table, is a slip.
            (Some(earlier), [slip]) if slip.numbers() > 0 && !slip.is_property() && !slip.follows_blank => {
                above.drain(..).chain(block.rows).chain([row]).for_each(|row| earlier.add(row));
            }
            // Totals and results may stand under a title of their own.
            (Some(earlier), _) if row.is_summary(&earlier.rows, false) || earlier.is_foreign(&row) => earlier.add(row),
            _ => {
                block.add(row);
                blocks.push(block);
            }
        }
        above.clear();
        if blocks.len() > MAX_BLOCKS {
            return Err(super::too_many_blocks(&sheet.path));
        }
    }
    blocks.iter_mut().for_each(Block::close);
    Ok(styled(blocks).into_iter().flat_map(Block::parted).filter(|block| !block.rows.is_empty()).collect())
}

fn styled(mut blocks: Vec<Block>) -> Vec<Block> {
    let mut style = Style::default();
    blocks.iter().for_each(|block| style.learn(block));
    blocks.iter_mut().for_each(|block| block.style = style);
    blocks
}

/// All the rows under the first that `is_header`, without comments and repeats of the header.
pub fn keyed(sheet: &Rc<Sheet>, mut rows: Vec<Row>, is_header: &dyn Fn(&Row) -> bool) -> Option<Block> {
    let mut below = rows.split_off(rows.iter().position(is_header)? + 1).into_iter().peekable();
    let names = rows.pop()?;
    let units = below.next_if(|row| row.is_units() && row.texts().all(super::heading::is_unit));
    let mut block = Block::new(sheet, &rows, Header::of_rows(&names, units.as_ref()).into());
    let is_repeat = |row: &Row| [Some(&names), units.as_ref()].iter().flatten().any(|old| old.texts().eq(row.texts()));
    below.filter(|row| !row.is_comment && !is_void(row) && !is_repeat(row)).for_each(|row| block.add(row));
    styled(vec![block]).pop()
}
