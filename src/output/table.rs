//! CSV tables.

pub enum Entry {
    Number(f64),
    Flag(bool),
    Text(String),
    Empty,
}

impl Entry {
    pub(super) fn text(&self) -> String {
        match self {
            // Ten digits hide the rounding in times such as 0.1 + 0.2.
            Entry::Number(number) => format!("{number:.9e}").parse().unwrap_or(*number).to_string(),
            Entry::Flag(flag) => flag.to_string(),
            Entry::Text(text) => text.clone(),
            Entry::Empty => String::new(),
        }
    }
}

impl From<Option<f64>> for Entry {
    fn from(value: Option<f64>) -> Entry {
        value.map_or(Entry::Empty, Entry::Number)
    }
}

pub fn csv_text(header: &[impl AsRef<str>], rows: impl Iterator<Item = Vec<Entry>>) -> csv::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    // Quoted, so that a spreadsheet which splits at semicolons cannot start a cell inside a name.
    let needs_quotes = header.iter().any(|name| name.as_ref().contains([';', '\t']));
    let style = if needs_quotes { csv::QuoteStyle::Always } else { csv::QuoteStyle::Necessary };
    csv::WriterBuilder::new()
        .quote_style(style)
        .from_writer(&mut bytes)
        .write_record(header.iter().map(|name| as_text(name.as_ref())))?;
    let mut writer = csv::Writer::from_writer(&mut bytes);
    for row in rows {
        // Semicolons go, so that a spreadsheet which splits at them cannot start a cell inside a text.
        let cell = |entry: &Entry| {
            if let Entry::Text(text) = entry { as_text(&text.replace([';', '\t'], ",")) } else { entry.text() }
        };
        writer.write_record(row.iter().map(cell))?;
    }
    drop(writer);
    Ok(bytes)
}

/// A leading apostrophe stops a spreadsheet from running text as a formula.
fn as_text(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_numbers_stay_numbers() {
        let row = vec![Entry::Number(-(0.1 + 0.2)), Entry::Empty, Entry::Flag(true)];
        let text = csv_text(&["=1+1", "a,\"b\"", "plain"], [row].into_iter()).unwrap();
        assert_eq!(String::from_utf8(text).unwrap(), "'=1+1,\"a,\"\"b\"\"\",plain\n-0.3,,true\n");
    }
}
