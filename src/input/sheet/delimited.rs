//! Text cut into rows and cells, at whichever delimiter it turns out to have.

use super::Row;

/// In order of trust: the later ones also occur within cells.
const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
/// The delimiter is chosen on this many lines.
const SAMPLE_LINES: usize = 3000;
/// A cell of more lines than this comes from a quote that was never closed.
const LONGEST_CELL: usize = 3;

pub fn split(text: &str, is_wanted: &dyn Fn(&Row) -> bool) -> (u8, Vec<Row>) {
    if let Some((delimiter, text)) = unquoted(text).and_then(|text| Some((best_delimiter(&text, is_wanted)?, text))) {
        return (delimiter, rows(&text, delimiter));
    }
    let delimiter = best_delimiter(text, is_wanted).unwrap_or(b',');
    (delimiter, rows(text, delimiter))
}

/// For a file whose lines are each in one pair of quotes.
fn unquoted(text: &str) -> Option<String> {
    let line = |line: &str| {
        let inner = if line.is_empty() { line } else { line.strip_prefix('"')?.strip_suffix('"')? };
        inner.split("\"\"").all(|part| !part.contains('"')).then(|| inner.replace("\"\"", "\"") + "\n")
    };
    text.lines().map(line).collect()
}

/// For a sheet with a whole line in each cell, as when a spreadsheet opens text with the wrong delimiter.
pub fn split_again(rows: &[Row], is_wanted: &dyn Fn(&Row) -> bool) -> Option<(u8, Vec<Row>)> {
    if rows.iter().any(|row| row.end() > 1) {
        return None;
    }
    let text: String = rows.iter().flat_map(|row| [if row.is_comment { "#" } else { "" }, row.text(0), "\n"]).collect();
    let delimiter = best_delimiter(&text, is_wanted).filter(|&delimiter| delimiter != b' ')?;
    let renumbered = |mut row: Row| {
        row.line = rows[row.line - 1].line;
        row
    };
    Some((delimiter, Row::filled_ones(self::rows(&text, delimiter).into_iter().map(renumbered))))
}

fn best_delimiter(text: &str, is_wanted: &dyn Fn(&Row) -> bool) -> Option<u8> {
    let text = &text[..text.match_indices('\n').nth(SAMPLE_LINES).map_or(text.len(), |(at, _)| at)];
    // "1,5 2,5" is no row of three cells.
    let is_torn =
        |cell: &str| cell.contains(' ') && cell.bytes().all(|byte| byte.is_ascii_digit() || b" -".contains(&byte));
    let score = |delimiter: u8| {
        let is_whole = |row: &Row| !row.texts().any(|cell| is_torn(cell) || cell.matches(';').count() > 1);
        let is_cut = |row: &Row| row.width > 1 && is_wanted(row) && (delimiter != b',' || is_whole(row));
        let is_present = text.contains(char::from(delimiter));
        if is_present { rows(text, delimiter).iter().filter(|row| is_cut(row)).count() } else { 0 }
    };
    let scores = DELIMITERS.map(score);
    let best = scores.into_iter().max().filter(|&best| best > 0)?;
    // Titles and remarks are cut by spaces too, so spaces count only where most rows are numbers.
    let first = DELIMITERS.into_iter().zip(scores).find(|&(_, score)| 2 * score >= best)?.0;
    let holds_numbers = || rows(text, b' ').iter().any(|row| is_wanted(row) && row.numbers() >= 2);
    if first != b' ' || holds_numbers() { Some(first) } else { None }
}

fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    if delimiter == b' ' {
        return Row::filled_ones(text.lines().enumerate().map(|(at, line)| spaced(at + 1, line)));
    }
    records(text, delimiter, true).or_else(|| records(text, delimiter, false)).unwrap_or_default()
}

/// `None` if a quote swallows rows.
fn records(text: &str, delimiter: u8, has_quotes: bool) -> Option<Vec<Row>> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).quoting(has_quotes).has_headers(false).flexible(true);
    let (mut reader, mut record) = (reader.from_reader(text.as_bytes()), csv::StringRecord::new());
    let (mut rows, mut line, mut counted) = (Vec::new(), 1, 0);
    while reader.read_record(&mut record).unwrap_or(false) {
        // Counted to the record's end, since its start lies before any blank lines.
        let end = (reader.position().byte() as usize).saturating_sub(1).max(counted);
        line +=
            text.as_bytes()[std::mem::replace(&mut counted, end)..end].iter().filter(|&&byte| byte == b'\n').count();
        let swallows = |cell: &str| {
            let mut later_lines = cell.split('\n').skip(1);
            cell.matches('\n').count() > LONGEST_CELL
                || (cell.ends_with('\n') && later_lines.any(|line| line.contains(char::from(delimiter))))
        };
        if record.as_slice().contains('\n') && record.iter().any(swallows) {
            return None;
        }
        rows.push(Row::new(line, record.iter()));
    }
    Some(Row::filled_ones(rows.into_iter()))
}

/// Numbers are parted by any space. Headings hold spaces of their own, so wider gaps part them if there are any.
fn spaced(number: usize, line: &str) -> Row {
    let (is_comment, line) = (line.trim_start().starts_with('#'), line.trim().trim_start_matches(['#', ' ']));
    let mut row = Row::new(number, line.split_whitespace());
    if row.numbers() == 0 && line.contains("  ") {
        row = Row::new(number, line.split("  ").filter(|cell| !cell.trim().is_empty()));
    } else if row.numbers() == 0 && !line.starts_with(['(', '[']) && line.ends_with([')', ']']) {
        row = Row::new(number, line.split_inclusive([')', ']']));
    }
    row.is_comment = is_comment;
    row
}
