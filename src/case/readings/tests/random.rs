//! Seeded properties: the law reads back from any layout, and no damage to a file makes the reader panic.

use fastrand::Rng;

use super::*;
use crate::input::sheet::tests::{ods, xlsx, zipped};

struct Column {
    name: &'static str,
    unit: &'static str,
    /// From a rate and a stress.
    cell: Box<dyn Fn(f64, f64) -> String>,
}

fn pick<T: Copy>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())]
}

fn columns(rng: &mut Rng) -> Vec<Column> {
    let column = |name, unit, cell| Column { name, unit, cell };
    let (rate_unit, per_rate) = pick(rng, &[("1/s", 1.0), ("s⁻¹", 1.0), ("1/sec", 1.0), ("1/min", 60.0)]);
    let rate_name = pick(rng, &["Shear Rate", "γ̇", "Scherrate", "GP", "SHEAR RATE", "Gradient de cisaillement"]);
    let mut columns = vec![column(rate_name, rate_unit, Box::new(move |rate, _| format!("{:.8}", rate * per_rate)))];
    columns.push(if rng.bool() {
        let (unit, per) = pick(rng, &[("Pa", 1.0), ("kPa", 1e-3), ("dyne/cm²", 10.0), ("N/m^2", 1.0)]);
        let name = pick(rng, &["Shear Stress", "τ", "Stress", "Schubspannung", "Tau"]);
        column(name, unit, Box::new(move |_, stress| format!("{:e}", stress * per)))
    } else {
        let (unit, per) = pick(rng, &[("Pa·s", 1.0), ("mPas", 1e3), ("cP", 1e3), ("Pa.s", 1.0)]);
        let name = pick(rng, &["Viscosity", "η", "Viskosität"]);
        column(name, unit, Box::new(move |rate, stress| format!("{:.6}", stress / rate * per)))
    });
    let extras = [
        ("Time", "s", "12.5"),
        ("Clock", "", "10:22:05"),
        ("Status", "", "Dy_auto"),
        ("Normal stress", "Pa", "-3"),
        ("Temperature", "°C", "25"),
        ("Torque", "mN·m", "---"),
        ("Storage modulus", "Pa", ""),
        ("Speed", "1/min", "3"),
    ];
    for (name, unit, text) in extras.into_iter().filter(|_| rng.usize(..3) == 0) {
        columns.push(column(name, unit, Box::new(|_, _| text.to_owned())));
    }
    rng.shuffle(&mut columns);
    columns
}

fn table(rng: &mut Rng, rates: &[f64], factor: f64) -> String {
    let columns = columns(rng);
    let line = |cell: &dyn Fn(&Column) -> String| columns.iter().map(cell).collect::<Vec<_>>().join("\t") + "\n";
    let with_unit = |form: &'static str| {
        move |column: &Column| match column.unit {
            "" if form.contains("{N}") => column.name.to_owned(),
            "" => String::new(),
            unit => form.replace("{N}", column.name).replace("{U}", unit),
        }
    };
    let mut text = if rng.bool() {
        line(&with_unit(pick(rng, &["{N} ({U})", "{N} [{U}]", "{N} in {U}", "{N} / {U}", "{N}({U})"])))
    } else {
        let between = pick(rng, &["", "\n", "\tMeasured\n"]);
        line(&|column| column.name.into()) + between + &line(&with_unit(pick(rng, &["{U}", "[{U}]", "({U})"])))
    };
    for &rate in rates {
        text += &line(&|column| (column.cell)(rate, factor * law(rate)));
    }
    text + pick(rng, &["", "\n", "\nend of step\n"])
}

/// Its lines have cells between tabs. Also returns how many of them are the flow curve.
fn export(rng: &mut Rng) -> (String, usize) {
    let mut text =
        pick(rng, &["", "Rheometer export\n\n", "Sample name\tPaste\nGap\t1.5 mm\nDate:\t12\t3\n"]).to_owned();
    let (heads, sweeps) = (["[step]\nStep #\n", "Interval:\t#\n\n", "Step name\tFlow #\n"], rng.usize(1..4));
    let (head, hold_at) = (pick(rng, &heads), rng.usize(..2 * sweeps));
    for step in 0..sweeps {
        if step == hold_at {
            text += &(head.replace('#', "9") + &table(rng, &[50.0; 8], 1.4));
        }
        let mut rates = RATES;
        if rng.bool() {
            rates.reverse();
        }
        text += &(head.replace('#', &step.to_string()) + &table(rng, &rates, 1.0));
    }
    (text, sweeps * RATES.len())
}

fn saved(rng: &mut Rng, text: &str) -> Vec<u8> {
    let (delimiter, mark) = pick(rng, &[("\t", "."), ("\t", ","), (";", ","), (";", "."), (",", "."), (",", ",")]);
    let (is_quoted, ending) = (delimiter == mark || rng.usize(..4) == 0, pick(rng, &["\n", "\r\n", "\r"]));
    let cell = |cell: &str| {
        let cell = if cell.parse::<f64>().is_ok() { cell.replace('.', mark) } else { cell.to_owned() };
        if is_quoted { format!("\"{cell}\"") } else { cell }
    };
    let width = if rng.bool() { text.lines().map(|line| line.split('\t').count()).max().unwrap() } else { 0 };
    let line = |line: &str| {
        let mut cells: Vec<_> = line.split('\t').map(cell).collect();
        cells.resize(width.max(cells.len()), String::new());
        cells.join(delimiter) + ending
    };
    let delimited: String = text.lines().map(line).collect();
    let (western, _, is_lossy) = encoding_rs::WINDOWS_1252.encode(&delimited);
    match rng.usize(..6) {
        0 => xlsx(&[("Data", text)]),
        1 => ods(&[("Data", text)]),
        2 => format!("\u{feff}{delimited}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 if !is_lossy => western.into(),
        _ => delimited.into(),
    }
}

#[test]
fn the_law_reads_back_from_any_layout() {
    let mut rng = Rng::with_seed(12);
    for _ in 0..3000 {
        let (text, count) = export(&mut rng);
        assert_law(saved(&mut rng, &text), &[], count);
    }
}

fn damage(rng: &mut Rng, bytes: &mut Vec<u8>) {
    for _ in 0..rng.usize(1..12) {
        let at = rng.usize(..=bytes.len());
        let span = at..bytes.len().min(at + rng.usize(..40));
        match rng.usize(..12) {
            0 => bytes.truncate(at),
            1..4 => drop(bytes.drain(span)),
            4..6 => drop(bytes.splice(at..at, bytes[span].to_vec())),
            6..9 => bytes.insert(at, pick(rng, b"\t\n,;\"#|()[]-.e0 :")),
            _ => bytes.iter_mut().skip(at).take(1).for_each(|byte| *byte = rng.u8(..)),
        }
    }
}

/// A checksum catches most damage to an archive, so this damages a part before it is packed.
fn damaged_within(rng: &mut Rng, archive: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(std::io::Cursor::new(archive)).unwrap();
    let part = |at| {
        let part = archive.by_index(at).unwrap();
        (String::from_utf8_lossy(part.name_raw()).into_owned(), std::io::read_to_string(part).unwrap())
    };
    let mut parts: Vec<_> = (0..3).map(part).collect();
    if let Ok(sheet) = archive.by_name("xl/worksheets/1.xml") {
        parts.push(("xl/worksheets/1.xml".into(), std::io::read_to_string(sheet).unwrap()));
    }
    let mut last = parts.last().unwrap().1.clone().into_bytes();
    damage(rng, &mut last);
    parts.last_mut().unwrap().1 = String::from_utf8_lossy(&last).into_owned();
    zipped(&parts.iter().map(|(name, content)| (&name[..], &content[..])).collect::<Vec<_>>())
}

#[test]
fn damaged_bytes_get_sound_readings_or_a_refusal() {
    let (mut rng, mut outcomes) = (Rng::with_seed(13), [0; 2]);
    for round in 0..6000 {
        let (text, _) = export(&mut rng);
        let mut bytes = saved(&mut rng, &text);
        if round % 10 == 0 {
            bytes = include_bytes!("../../../../tests/stored/workbooks/steps.xls").into();
            (0..4).for_each(|_| bytes[rng.usize(..5000)] = rng.u8(..));
        } else if bytes.starts_with(b"PK") && rng.bool() {
            bytes = damaged_within(&mut rng, &bytes);
        } else {
            damage(&mut rng, &mut bytes);
        }
        let outcome = read(bytes, &[]);
        outcomes[usize::from(outcome.is_ok())] += 1;
        match outcome {
            Ok(readings) => assert!(readings.data.readings.iter().all(|it| (it.rate * it.stress).ln().is_finite())),
            Err(message) => {
                assert!(message.starts_with("data.csv") && !message.contains("parts do not agree"), "{message}")
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 600), "{outcomes:?}");
}
