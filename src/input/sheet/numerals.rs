//! Numbers written with a decimal point or a decimal comma, and perhaps with marks between the thousands.
//!
//! `1,234` is the only form with two readings. The other numbers of its sheet settle which is meant, or it is refused.

use super::{Block, Row};
use crate::Error;

/// What a numeral shows of how its sheet writes numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Whole,
    /// With this decimal mark, as `0,5` or `1 234,567`.
    Decimal(u8),
    /// With this mark between thousands, as `1,234.5` or `1,234,567`.
    Grouped(u8),
    /// With this mark in either sense, as `1,234`.
    Doubtful(u8),
}

fn other_mark(mark: u8) -> u8 {
    if mark == b',' { b'.' } else { b',' }
}

/// Whether this is a whole number in groups of three digits.
fn is_grouped(digits: &str, mark: char) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    digits.split_once(mark).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && is_digits(first)
            && !first.starts_with('0')
            && rest.split(mark).all(|group| group.len() == 3 && is_digits(group))
    })
}

/// A doubtful mark is taken as the decimal one.
pub fn parse(text: &str) -> Option<(f64, Form)> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if !digits.starts_with(|c: char| c.is_ascii_digit() || ".,".contains(c)) {
        return None;
    }
    let finite = |text: &str| text.parse().ok().filter(|number: &f64| number.is_finite());
    let mark = digits.bytes().rfind(|byte| b".,".contains(byte));
    let plain = if mark == Some(b',') { finite(&text.replace(',', ".")) } else { finite(text) };
    if let Some(number) = plain {
        let form = |mark: u8| if is_grouped(digits, mark.into()) { Form::Doubtful(mark) } else { Form::Decimal(mark) };
        return Some((number, mark.map_or(Form::Whole, form)));
    }
    let whole_part = |grouping: char| digits.split(|c| ".,".contains(c) && c != grouping).next().unwrap_or("");
    let grouping = [',', '.', ' ', '\'', '’'].into_iter().find(|&mark| is_grouped(whole_part(mark), mark))?;
    let (whole, rest) = text.split_at(text.len() - digits.len() + whole_part(grouping).len());
    let number = finite(&(whole.replace(grouping, "") + &rest.replace(',', ".")))?;
    let is_mark = ".,".contains(grouping);
    Some((number, if is_mark { Form::Grouped(grouping as u8) } else { mark.map_or(Form::Whole, Form::Decimal) }))
}

/// What a sheet's numbers prove, for the comma and for the point.
#[derive(Clone, Copy, Default)]
pub struct Style {
    is_decimal: [bool; 2],
    is_grouping: [bool; 2],
}

fn slot(mark: u8) -> usize {
    usize::from(mark == b'.')
}

impl Style {
    pub fn learn(&mut self, block: &Block) {
        for column in 0..block.rows.iter().map(Row::end).max().unwrap_or(0) {
            let (mut decimals, mut doubtful, mut has_ungrouped) = ([false; 2], [0; 2], false);
            for (form, text) in block.rows.iter().filter_map(|row| Some((row.form(column)?, row.text(column)))) {
                match form {
                    Form::Whole => {}
                    Form::Decimal(mark) => decimals[slot(mark)] = true,
                    Form::Doubtful(mark) => doubtful[slot(mark)] += 1,
                    Form::Grouped(mark) => {
                        self.is_grouping[slot(mark)] = true;
                        decimals[slot(other_mark(mark))] = true;
                    }
                }
                has_ungrouped |= text.bytes().take_while(u8::is_ascii_digit).count() > 3;
            }
            for (mark, other) in [(0, 1), (1, 0)] {
                self.is_decimal[mark] |= decimals[mark];
                // A column that runs from 98.5 to 1,020 and 1,180 groups its thousands.
                self.is_grouping[mark] |= doubtful[mark] >= 2 && decimals[other] && !has_ungrouped;
            }
        }
    }
}

impl Block {
    /// The mark that stands between thousands in a column, if any. Numbers with two readings are refused.
    pub fn grouping(&self, column: usize) -> Result<Option<u8>, Error> {
        if let Some(mark) = self.sheet.options.decimal_mark {
            return Ok(Some(other_mark(mark as u8)));
        }
        let Style { is_decimal, is_grouping } = self.style;
        let with = |form: Form| self.rows.iter().find(|row| row.form(column) == Some(form));
        // A column's own numbers say more than those of other columns.
        let is_settled =
            |mark: u8| with(Form::Decimal(mark)).is_some() && with(Form::Decimal(other_mark(mark))).is_none();
        let first = |mark: u8| with(Form::Doubtful(mark)).filter(|_| !is_settled(mark));
        if let Some(mark) = [b',', b'.'].into_iter().find(|&mark| is_grouping[slot(mark)] && !is_decimal[slot(mark)]) {
            return Ok(Some(mark));
        }
        let largest_whole = self.rows.iter().filter_map(|row| row.text(column).parse::<u32>().ok()).max();
        let doubtful = match is_decimal {
            [true, false] => first(b'.'),
            [_, true] => first(b','),
            // Semicolons go with decimal commas, and commas with decimal points.
            [false, false] => first(b',')
                .filter(|_| largest_whole.is_some() || self.sheet.delimiter != Some(b';'))
                .or(first(b'.').filter(|_| largest_whole >= Some(100) && self.sheet.delimiter != Some(b','))),
        };
        let Some(row) = doubtful else { return Ok(None) };
        let problem = format!(
            "in column {}, a comma or a point could mark either decimals or thousands, as in {}",
            self.offset + column + 1,
            row.text(column)
        );
        let fix = match self.sheet.options.has_flags {
            true => "say which marks decimals, with --decimal-mark point or --decimal-mark comma",
            false => "save the numbers with one decimal mark, and no thousands separator",
        };
        Err(self.refuse(Some(row.line), &problem, fix))
    }
}

/// `grouping` is the mark that stands between thousands.
pub fn value(text: &str, grouping: Option<u8>) -> Option<f64> {
    match parse(text)? {
        (number, Form::Doubtful(mark)) if Some(mark) == grouping => Some((1e3 * number).round()),
        (number, _) => Some(number),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_numeral_shows_what_it_can() {
        let numerals = [
            ("-12", -12.0, Form::Whole),
            ("-0,123", -0.123, Form::Decimal(b',')),
            ("1,284E-003", 1.284e-3, Form::Decimal(b',')),
            ("1234.567", 1234.567, Form::Decimal(b'.')),
            ("-123.456", -123.456, Form::Doubtful(b'.')),
            ("1.234,5", 1234.5, Form::Grouped(b'.')),
            ("-1,234,567", -1_234_567.0, Form::Grouped(b',')),
            ("12 345,678", 12345.678, Form::Decimal(b',')),
            ("1'234", 1234.0, Form::Whole),
        ];
        for (text, number, form) in numerals {
            assert_eq!(parse(text), Some((number, form)), "{text}");
        }
        for text in ["11.10.2017", "10:22", "1|1", "1,23,4", "1,234.5,6", "nan", "1e999", "5 2", "-", ""] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
