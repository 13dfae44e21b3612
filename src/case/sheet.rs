//! Tables of numbers, as spreadsheets and instruments save them.

use std::path::{Path, PathBuf};

use super::document::printable;
use super::quantity::Quantity;
use super::{text, units};
use crate::Error;

pub struct Sheet {
    path: PathBuf,
    /// For each column, the text above it. Empty if there is no header.
    pub headings: Vec<String>,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub line: usize,
    pub(super) fields: Vec<String>,
}

/// A comma within a field is a decimal comma.
fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

impl Row {
    pub fn numbers(&self) -> usize {
        self.fields.iter().filter_map(|field| number(field)).count()
    }

    pub fn filled(&self) -> impl Iterator<Item = usize> {
        (0..self.fields.len()).filter(|&column| !self.fields[column].is_empty())
    }

    pub fn numeric_columns(&self) -> Vec<usize> {
        self.filled().filter(|&column| number(&self.fields[column]).is_some()).collect()
    }
}

fn split(text: &str, delimiter: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true);
    let line_starts: Vec<_> = text.match_indices('\n').map(|(at, _)| at as u64).collect();
    let (mut reader, mut record, mut rows) =
        (reader.from_reader(text.as_bytes()), csv::StringRecord::new(), Vec::new());
    while reader.read_record(&mut record).unwrap_or(false) {
        // Counted from the record's end, since its start lies before any blank lines.
        let line = 1 + line_starts.partition_point(|&at| at + 1 < reader.position().byte());
        let fields = record.iter().map(units::plain).filter(|field| delimiter != b' ' || !field.is_empty());
        rows.push(Row { line, fields: fields.collect() });
    }
    // A spreadsheet's error, such as #N/A or #REF!, is no comment.
    let is_error =
        |field: &str| field == "#N/A" || (field.ends_with(['!', '?']) && !field.contains(char::is_lowercase));
    rows.retain(|row| row.filled().next().is_some() && (!row.fields[0].starts_with('#') || is_error(&row.fields[0])));
    rows
}

impl Sheet {
    pub fn read(path: &Path, byte_limit: u64) -> Result<Sheet, Error> {
        Ok(Sheet::parse(path, &text::read(path, byte_limit)?))
    }

    /// The first row whose fields are all headings, and the rows below it, as text.
    pub fn texts(
        path: &Path,
        byte_limit: u64,
        is_heading: impl Fn(&String) -> bool,
    ) -> Result<(Vec<String>, Vec<Vec<String>>), Error> {
        let text = text::read(path, byte_limit)?;
        let read = |delimiter| {
            let mut rows = split(&text, delimiter).into_iter();
            let header = rows.find(|row| row.filled().all(|column| is_heading(&row.fields[column])))?;
            Some((header, rows.collect::<Vec<_>>()))
        };
        let sheet = Sheet { path: path.to_owned(), headings: Vec::new(), rows: Vec::new() };
        let best = [b',', b'\t', b';'].into_iter().filter_map(read).max_by_key(|(header, _)| header.filled().count());
        let (header, rows) = best.ok_or_else(|| {
            sheet.refuse(None, "it has no header", "head each column with a key, such as process.layer_time (s)")
        })?;
        if let Some(row) =
            rows.iter().find(|row| row.filled().any(|column| header.fields.get(column).is_none_or(String::is_empty)))
        {
            return Err(sheet.refuse(
                Some(row.line),
                "this row has a value with no heading",
                "with decimal commas, separate the columns by semicolons",
            ));
        }
        Ok((header.fields, rows.into_iter().map(|row| row.fields).collect()))
    }

    fn parse(path: &Path, text: &str) -> Sheet {
        // The last wins a tie: commas and spaces also occur within fields.
        let readings = [b' ', b',', b';', b'\t'].map(|delimiter| split(text, delimiter));
        let is_data = |row: &Row| row.numbers() >= 2;
        let best = readings.into_iter().max_by_key(|rows| {
            rows.iter().filter(|row| row.numbers() >= 2 && row.numbers() + 1 >= row.filled().count()).count()
        });
        let mut above = best.unwrap_or_default();
        let mut first = above.iter().position(is_data).unwrap_or(above.len());
        // A title may hold numbers too, but then a header follows it.
        let is_header = |row: &Row| row.numbers() == 0 && row.filled().count() >= 2;
        if let Some(header) = above.iter().take(first + 3).rposition(is_header).filter(|&header| header > first) {
            let is_title = |row: &Row| row.numbers() < row.filled().count() || row.numbers() < 2;
            first = if above[first..header].iter().all(is_title) { header + 1 } else { first };
        }
        // A mistyped first row must be refused, not taken for a title.
        let starts_with_number = |field: &String| units::leading_number(field).is_some();
        let looks_numeric = |row: &Row| row.numbers() > 0 || row.fields.iter().all(starts_with_number);
        while first > 0 && above[first - 1].fields.len() >= 2 && looks_numeric(&above[first - 1]) {
            first -= 1;
        }
        let rows = above.split_off(first);
        let headers: Vec<_> = above.iter().rev().take_while(|row| is_header(row)).take(2).collect();
        let heading = |column: usize| {
            let parts: Vec<_> =
                headers.iter().rev().filter_map(|row| row.fields.get(column)).map(String::as_str).collect();
            parts.join(" ").trim().to_owned()
        };
        let columns = headers.iter().map(|row| row.fields.len()).max().unwrap_or(0);
        Sheet { path: path.to_owned(), headings: (0..columns).map(heading).collect(), rows }
    }

    pub fn refuse(&self, line: Option<usize>, problem: &str, fix: &str) -> Error {
        let line = line.map_or(String::new(), |line| format!(":{line}"));
        Error::Input(format!("{}{line}: {}\n  fix: {fix}", self.path.display(), printable(problem)))
    }

    pub fn number(&self, row: &Row, column: usize) -> Result<f64, Error> {
        let field = row.fields.get(column).map_or("", String::as_str);
        let problem = || format!("column {} holds \"{field}\", which is not a number", column + 1);
        number(field).ok_or_else(|| self.refuse(Some(row.line), &problem(), "correct the row, or remove it"))
    }

    /// The words of a column's heading.
    pub fn words(&self, column: usize) -> impl DoubleEndedIterator<Item = &str> {
        let heading = self.headings.get(column).map_or("", String::as_str);
        heading.split(|c: char| " _,/()[]".contains(c)).filter(|word| !word.is_empty())
    }

    /// The size in SI of the unit that ends a column's heading, as in `x_mm` or `x (mm)`.
    pub fn unit(&self, column: usize, quantity: Quantity) -> Option<f64> {
        let one = format!("1 {}", self.words(column).next_back()?);
        // No die is megametres long: X_MM and "X Mm" are millimetres.
        let one = if quantity == super::quantity::LENGTH { one.to_lowercase() } else { one };
        units::parse(&one, quantity).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::quantity::LENGTH;

    fn numbers(text: &str) -> Result<Vec<[f64; 2]>, Error> {
        let sheet = Sheet::parse(Path::new("die.csv"), text);
        sheet.rows.iter().map(|row| Ok([sheet.number(row, 0)?, sheet.number(row, 1)?])).collect()
    }

    #[test]
    fn every_dialect_reads_the_same() {
        let files = [
            "0.5,-1\n2,3.25",
            "X_MM,Y_MM\n0.5, -1,\n\n2,3.25,\n,,\n",
            "sep=;\nDie 3 of 4;\n\nx (mm);y (mm)\n0,5;−1\n2;3,25\n",
            "Die, 2026, 12\nx\ty\nmm\tmm\n0,5\t-1\n2\t3,25\n",
            "\"x [mm]\",\"y [mm]\"\n\"0,5\",\"-1\"\n\"2\",\"3,25\"\n",
            "# from CAD\n  5e-1   -1\n  2   3.25\n",
        ];
        for file in files {
            assert_eq!(numbers(file).unwrap(), [[0.5, -1.0], [2.0, 3.25]], "{file}");
            let unit = Sheet::parse(Path::new(""), file).unit(1, LENGTH);
            assert_eq!(unit, file.to_lowercase().contains("mm").then_some(1e-3), "{file}");
        }
    }

    #[test]
    fn a_mistyped_row_is_named_wherever_it_is() {
        for (file, line) in [
            ("0.5x,1\n2,3\n4,5\n", 1),
            ("x,y\nn/a,1\n2,3\n", 2),
            ("x,y\n,1\n2,3\n", 2),
            ("1,1\n#REF!,1\n", 2),
            ("x,y\n1,1\n\n2,O\n4,5\n", 4),
            ("1,1\n2,3\n4,", 3),
        ] {
            assert!(numbers(file).unwrap_err().to_string().starts_with(&format!("die.csv:{line}: ")), "{file}");
        }
    }
}
