use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use super::*;

pub fn zipped(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Each sheet is a name and the XML of its rows.
fn xlsx_of(sheets: &[(&str, String)]) -> Vec<u8> {
    let each = |line: &dyn Fn(usize, &str) -> String| -> String {
        sheets.iter().enumerate().map(|(at, sheet)| line(at + 1, sheet.0)).collect()
    };
    let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{kinds}/{kind}" Target="{target}"/>"#)
    };
    let names = each(&|number, name| format!(r#"<sheet name="{name}" sheetId="{number}" r:id="s{number}"/>"#));
    let links = each(&|number, _| link(&format!("s{number}"), "worksheet", &format!("worksheets/{number}.xml")));
    let mut parts = vec![
        (
            "_rels/.rels".to_owned(),
            format!("<Relationships>{}</Relationships>", link("w", "officeDocument", "xl/workbook.xml")),
        ),
        ("xl/workbook.xml".into(), format!(r#"<workbook xmlns:r="{kinds}"><sheets>{names}</sheets></workbook>"#)),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
    ];
    for (at, (_, rows)) in sheets.iter().enumerate() {
        parts.push((
            format!("xl/worksheets/{}.xml", at + 1),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    zipped(&parts.iter().map(|(name, content)| (&name[..], &content[..])).collect::<Vec<_>>())
}

/// Each sheet is a name, and lines of cells between tabs.
pub fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    let cell = |text: &str| match text.parse::<f64>().is_ok_and(f64::is_finite) {
        true => format!("<c><v>{text}</v></c>"),
        false => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let row = |line: &str| format!("<row>{}</row>", line.split('\t').map(cell).collect::<String>());
    xlsx_of(&sheets.iter().map(|(name, text)| (*name, text.lines().map(row).collect())).collect::<Vec<_>>())
}

fn ods_of(tables: &str) -> Vec<u8> {
    let content =
        format!("<office:document-content><office:spreadsheet>{tables}</office:spreadsheet></office:document-content>");
    let kind = "application/vnd.oasis.opendocument.spreadsheet";
    zipped(&[("mimetype", kind), ("META-INF/manifest.xml", "<manifest:manifest/>"), ("content.xml", &content)])
}

/// Padded to the full size of a sheet, as LibreOffice saves it.
pub fn ods(sheets: &[(&str, &str)]) -> Vec<u8> {
    let cell = |text: &str| match text.parse::<f64>().is_ok_and(f64::is_finite) {
        true => format!(r#"<table:table-cell office:value-type="float" office:value="{text}"/>"#),
        false if text.is_empty() => "<table:table-cell/>".into(),
        false => format!(r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#),
    };
    let padding = r#"<table:table-cell table:number-columns-repeated="1000"/></table:table-row>"#;
    let row = |line: &str| format!("<table:table-row>{}{padding}", line.split('\t').map(cell).collect::<String>());
    let table = |(name, text): &(&str, &str)| {
        let rows: String = text.lines().map(row).collect();
        let rest = format!(r#"<table:table-row table:number-rows-repeated="1040000">{padding}"#);
        format!(r#"<table:table table:name="{name}">{rows}{rest}</table:table>"#)
    };
    ods_of(&sheets.iter().map(table).collect::<String>())
}

fn blocks(bytes: impl Into<Vec<u8>>) -> Result<Vec<Block>, Error> {
    parse(Path::new("die.csv"), bytes.into(), &Options::default())
}

/// The first two columns of the last block.
fn numbers(bytes: impl Into<Vec<u8>>) -> Result<Vec<[f64; 2]>, Error> {
    let block = blocks(bytes)?.pop().unwrap();
    let (x, y) = (block.bare_column(0)?, block.bare_column(1)?);
    block.rows.iter().map(|row| Ok([block.in_si(row, x)?, block.in_si(row, y)?])).collect()
}

fn refusal_of(bytes: impl Into<Vec<u8>>) -> String {
    numbers(bytes).unwrap_err().to_string()
}

#[test]
fn every_dialect_reads_the_same() {
    let files = [
        "0.5,-1\n2,3.25",
        "X_MM,Y_MM\n0.5, -1,\n\n2,3.25,\n,,\n",
        "sep=;\nDie 3 of 4;\n\nx (mm);y (mm)\n0,5;−1\n2;3,25\n",
        "Die, 2026, 12\nx\ty\nmm\tmm\n0,5\t-1\n2\t3,25\n",
        "\"x [mm]\",\"y [mm]\"\n\"0,5\",\"-1\"\n\"2\",\"3,25\"\n",
        "# x (mm),y (mm)\n0.5,-1\n#7,7\n2,3.25\n",
        "Gap,1,2\nRun,3,4\nLot,5,6\nDay,7,8\nx (mm),y (mm)\n0.5,-1\n2,3.25\n",
        "x (mm),y (mm)\n-,-\n0.5,-1\n2,3.25\n",
        "# from CAD\n  5e-1   -1\n  2   3.25\n",
        "x (mm) y (mm)\n0,5 -1\n2 3,25\n",
        "\"x\ty\"\n\"mm\tmm\"\n\"0.5\t-1\"\n\"2\t3.25\"\n",
        "x (mm),y (mm)\n0.5,-1,\"6 inch\n2,3.25,ok\nMean,1.25,1.125\ndrawn by Jo, Monday\n",
    ];
    for file in files {
        assert_eq!(numbers(file).unwrap(), [[0.5, -1.0], [2.0, 3.25]], "{file}");
        let heading = blocks(file).unwrap().pop().unwrap().headings.get(1).cloned().unwrap_or_default();
        let unit = heading.scale(crate::input::quantity::LENGTH).map(|scale| scale.step);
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
        ("1,1\n#REF!,#REF!\n2,2\n", 2),
        ("x,y\n1,1\n\n2,O\n4,5\n", 4),
        ("x,y\n1,1\ntwo,2\n4,5\n", 3),
        ("1,1\n2,3\n4,", 3),
        ("x,y\nabout 1,1\n2,3\n", 2),
        ("x,y\n1,1\n2,3\nabout 4,5\n", 4),
    ] {
        assert!(refusal_of(file).starts_with(&format!("die.csv:{line}: ")), "{file}");
    }
}

#[test]
fn thousands_are_read_only_where_the_sheet_proves_them() {
    assert_eq!(numbers("1\t98.5\n2\t1,020\n3\t12,300").unwrap(), [[1.0, 98.5], [2.0, 1020.0], [3.0, 12300.0]]);
    assert_eq!(numbers("1.000;1.234,5\n2;7").unwrap(), [[1000.0, 1234.5], [2.0, 7.0]]);
    assert_eq!(numbers("1,000;0,25\n2;7").unwrap(), [[1.0, 0.25], [2.0, 7.0]]);
    assert_eq!(numbers("1e-1;0,25\n2.5;7,125").unwrap(), [[0.1, 0.25], [2.5, 7.125]]);
    assert!(refusal_of("1\t98.5\n2\t1,020\n3\t99.5").contains("die.csv:2: in column 2, a comma or a point"));
}

#[test]
fn workbooks_read_as_their_text_does() {
    let text = "Die 3\n\nx (mm)\ty (mm)\n100\t0.5\n1.234\t2,5\n";
    for write in [xlsx, ods] {
        assert_eq!(numbers(write(&[("Die", text), ("Notes", "by Jo")])).unwrap(), [[100.0, 0.5], [1.234, 2.5]]);
        assert_eq!(numbers(write(&[("Opened wrongly", "x;y\n1,5;2\n3;4")])).unwrap(), [[1.5, 2.0], [3.0, 4.0]]);
        assert!(refusal_of(write(&[("Die", &text.replace("2,5", "2x"))])).contains("sheet \"Die\", row 5: column 2"));
        let two = write(&[("Old", "1\t2"), ("New", "3\t4")]);
        let picked = |sheet: &str| {
            parse(Path::new(""), two.clone(), &Options { sheet: Some(sheet.into()), ..Options::default() })
        };
        assert!(["new", "2"].iter().all(|sheet| picked(sheet).unwrap()[0].sheet_name() == Some("New")));
        assert!(picked("Third").err().unwrap().to_string().contains("only \"Old\", \"New\""));
    }
}

#[test]
fn a_workbook_past_a_limit_is_refused_before_it_is_held() {
    let large = zipped(&[("xl/workbook.xml", &" ".repeat(workbook::MAX_UNPACKED_BYTES as usize + 1))]);
    assert!(refusal_of(large).contains("unpacks to more than the limit of 64 MiB"));
    let far_cells = (1..200).map(|row| format!(r#"<row r="{row}"><c r="XFD{row}"><v>1</v></c></row>"#)).collect();
    assert!(refusal_of(xlsx_of(&[("Wide", far_cells)])).contains("limit of 2000000 cells"));
    let cell = r#"<table:table-cell table:number-columns-repeated="900" office:value-type="float" office:value="1"/>"#;
    let row = format!(r#"<table:table-row table:number-rows-repeated="100000">{cell}</table:table-row>"#);
    assert!(
        refusal_of(ods_of(&format!(r#"<table:table table:name="A">{row}</table:table>"#))).contains("2000000 cells")
    );
}

#[test]
fn what_is_no_table_is_named_for_what_it_is() {
    let workbook = xlsx(&[("Die", "1\t2")]);
    assert!(refusal_of(&workbook[..workbook.len() / 2]).contains("the workbook is damaged"));
    assert!(refusal_of(zipped(&[("word/document.xml", "")])).contains("no .xlsx, .xls or .ods workbook"));
    assert!(refusal_of("<html><table><tr><td>1</td><td>2</td>").contains("a web page"));
    assert!(refusal_of("x,y\n").contains("no row holds two plain numbers"));
}
