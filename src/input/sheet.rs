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
    pub(super) delimiter: u8,
}

pub struct Row {
    pub line: usize,
    pub fields: Vec<String>,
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

    fn is_header(&self) -> bool {
        self.numbers() == 0 && self.filled().count() >= 2
    }

    /// Which of its fields are units, or in brackets.
    fn units(&self) -> usize {
        let is_unit = |field: &str| {
            field.starts_with(['(', '['])
                || field == "-"
                || (number(field).is_none() && units::convert(1.0, field, field).is_some())
        };
        self.filled().filter(|&column| is_unit(&self.fields[column])).count()
    }

    /// A spreadsheet's error, such as #N/A, #REF! or ####, is no comment.
    fn is_comment(&self) -> bool {
        let first = &self.fields[0];
        let is_error = first == "#N/A"
            || (first.ends_with(['!', '?']) && !first.contains(char::is_lowercase))
            || (first.starts_with("###")
                && first.trim_matches('#').is_empty()
                && self.numbers() + 1 >= self.filled().count().max(2));
        first.starts_with('#') && !is_error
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
    rows.retain(|row| row.filled().next().is_some());
    // Scripts write their header as a comment.
    let start = rows.iter().position(|row| !row.is_comment()).unwrap_or(0);
    if start > 0
        && delimiter != b' '
        && rows[start].numbers() > 0
        && rows[start - 1].fields.len() == rows[start].fields.len()
    {
        let first = &mut rows[start - 1].fields[0];
        if first.contains(char::is_alphabetic) {
            *first = first.trim_start_matches(['#', ' ']).to_owned();
        }
    }
    rows.retain(|row| !row.is_comment());
    rows
}

/// Where the data start. Titles may hold numbers too, but then a new header follows them.
fn first_data_row(rows: &[Row]) -> usize {
    let mut first = rows.iter().position(|row| row.numbers() >= 2).unwrap_or(rows.len());
    let is_title = |row: &&Row| !row.is_header() && (row.numbers() < row.filled().count() || row.numbers() < 2);
    let header = first + rows[first..].iter().take_while(is_title).count();
    let below = header + rows[header..].iter().take_while(|row| row.is_header()).count();
    let is_new = |row: &Row| rows[..first].iter().all(|earlier| earlier.fields != row.fields);
    // Rows of labelled data under a header of their own are no titles.
    let is_headed = first > 0
        && rows[first - 1].is_header()
        && header - first >= 3
        && rows[first..header].iter().all(|row| row.fields.len() == rows[first - 1].fields.len());
    if below > header
        && rows[header..below].iter().all(is_new)
        && rows.get(below).is_some_and(|row| row.numbers() > 0)
        && !is_headed
    {
        first = below;
    }
    // A mistyped first row must be refused, not taken for a title.
    let starts_with_number = |field: &String| units::leading_number(field).is_some();
    let looks_numeric = |row: &Row| row.numbers() > 0 || row.fields.iter().all(starts_with_number);
    first - rows[..first].iter().rev().take_while(|row| row.fields.len() >= 2 && looks_numeric(row)).count()
}

/// Each column's fields in these rows, joined.
fn headings(headers: &[Row]) -> Vec<String> {
    let heading = |column: usize| {
        let parts: Vec<_> = headers
            .iter()
            .filter_map(|row| row.fields.get(column))
            .map(String::as_str)
            .filter(|&field| field != "-")
            .collect();
        parts.join(" ").trim().to_owned()
    };
    (0..headers.iter().map(|row| row.fields.len()).max().unwrap_or(0)).map(heading).collect()
}

impl Sheet {
    pub fn read(path: &Path, byte_limit: u64) -> Result<Sheet, Error> {
        Ok(Sheet::parse(path, &text::read(path, byte_limit)?))
    }

    /// A table that may hold text. Its header is the first row with a key.
    pub fn texts(path: &Path, byte_limit: u64, is_key: impl Fn(&str) -> bool) -> Result<Sheet, Error> {
        let text = text::read(path, byte_limit)?;
        let read = |delimiter| {
            let mut rows = split(&text, delimiter).into_iter().peekable();
            let mut headings = rows.find(|row| row.fields.iter().any(|field| is_key(field)))?.fields;
            if let Some(units) = rows.next_if(|row| row.units() == row.filled().count()) {
                for (heading, unit) in
                    headings.iter_mut().zip(units.fields).filter(|(_, unit)| !["", "-"].contains(&&unit[..]))
                {
                    heading.truncate(heading.find(['(', '[']).unwrap_or(heading.len()));
                    *heading += &if unit.starts_with(['(', '[']) { unit } else { format!("({unit})") };
                }
            }
            Some(Sheet { path: path.to_owned(), headings, rows: rows.collect(), delimiter })
        };
        let filled = |sheet: &Sheet| sheet.headings.iter().filter(|heading| !heading.is_empty()).count();
        let sheet = [b',', b'\t', b';'].into_iter().filter_map(read).max_by_key(filled).ok_or_else(|| {
            Sheet::parse(path, "").refuse(
                None,
                "it has no header",
                "head each column with a key, such as process.layer_time (s)",
            )
        })?;
        let has_stray = |row: &&Row| row.filled().any(|column| sheet.headings.get(column).is_none_or(String::is_empty));
        match sheet.rows.iter().find(has_stray) {
            Some(row) => {
                let fix = "with decimal commas, separate the columns by semicolons";
                Err(sheet.refuse(Some(row.line), "this row has a value with no heading", fix))
            }
            None => Ok(sheet),
        }
    }

    fn parse(path: &Path, text: &str) -> Sheet {
        // The last wins a tie: commas and spaces also occur within fields.
        let readings = [b' ', b',', b';', b'\t'].map(|delimiter| (delimiter, split(text, delimiter)));
        let best = readings.into_iter().max_by_key(|(_, rows)| {
            rows.iter().filter(|row| row.numbers() >= 2 && row.numbers() + 1 >= row.filled().count()).count()
        });
        let (delimiter, mut above) = best.unwrap_or_default();
        let rows = above.split_off(first_data_row(&above));
        // A row of units has the names above it.
        let has_units_row = above.last().is_some_and(|row| 2 * row.units() >= row.filled().count());
        let headers = above.iter().rev().take_while(|row| row.is_header()).take(1 + usize::from(has_units_row)).count();
        Sheet { path: path.to_owned(), headings: headings(&above[above.len() - headers..]), rows, delimiter }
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
    use crate::input::quantity::LENGTH;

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
            "# x (mm),y (mm)\n0.5,-1\n2,3.25\n",
            "Gap,1,2\nRun,3,4\nLot,5,6\nDay,7,8\nx (mm),y (mm)\n0.5,-1\n2,3.25\n",
            "x (mm),y (mm)\n-,-\n0.5,-1\n2,3.25\n",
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
            ("1,1\n####,1\n", 2),
            ("x,y\n1,1\n\n2,O\n4,5\n", 4),
            ("1,1\n2,3\n4,", 3),
        ] {
            assert!(numbers(file).unwrap_err().to_string().starts_with(&format!("die.csv:{line}: ")), "{file}");
        }
    }
}
