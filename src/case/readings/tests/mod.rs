//! Every file here is written from one law, and must give back its rates and stresses.

mod capillary;
mod exports;
mod random;

use clap::Parser;

use super::{Readings, Source};
use crate::input::sheet;

const RATES: [f64; 6] = [0.25, 1.0, 4.0, 16.0, 64.0, 256.0];

fn law(rate: f64) -> f64 {
    125.0 + 800.0 * rate.sqrt()
}

/// A line for each rate. `row` has R for the rate, S for `factor` times the stress, and V for the viscosity.
fn rows(row: &str, rates: impl IntoIterator<Item = f64>, factor: f64) -> String {
    let line = |rate: f64| {
        let stress = factor * law(rate);
        let values = [("{R}", rate), ("{S}", stress), ("{V}", stress / rate)];
        values.iter().fold(row.to_owned(), |row, (name, value)| row.replace(name, &value.to_string())) + "\n"
    };
    rates.into_iter().map(line).collect()
}

fn up(row: &str) -> String {
    rows(row, RATES, 1.0)
}

fn down(row: &str) -> String {
    rows(row, RATES.into_iter().rev(), 1.0)
}

/// At one rate, and well above the flow curve.
fn hold(row: &str) -> String {
    rows(row, [50.0; 12], 1.4)
}

fn read(file: impl Into<Vec<u8>>, flags: &[&str]) -> Result<Readings, String> {
    #[derive(Parser)]
    struct Fit {
        #[command(flatten)]
        source: Source,
    }
    let arguments = ["fit", "data.csv", "--model", "herschel-bulkley"].iter().chain(flags);
    let source = Fit::try_parse_from(arguments).map_err(|error| error.to_string())?.source;
    let blocks = sheet::parse(&source.file, file.into(), &source.options());
    blocks.and_then(|blocks| source.readings(&blocks)).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_law(file: impl Into<Vec<u8>>, flags: &[&str], count: usize) -> Readings {
    let bytes = file.into();
    let shown = String::from_utf8_lossy(&bytes).into_owned();
    let readings = read(bytes, flags).unwrap_or_else(|error| panic!("{error}\n{shown}"));
    assert_eq!(readings.data.readings.len(), count, "{shown}");
    for reading in &readings.data.readings {
        assert!((reading.stress / law(reading.rate) - 1.0).abs() < 1e-5, "{reading:?} in\n{shown}");
    }
    readings
}

/// The refusal must hold `cause`, and the flags in its fix must then give the law.
#[track_caller]
fn assert_fix_works(file: impl Into<Vec<u8>>, cause: &str, count: usize) {
    let bytes = file.into();
    let message = read(bytes.clone(), &[]).err().expect(cause);
    assert!(message.contains(cause), "{message}");
    let fix = message.split_once("as in --").expect(&message).1.split(", or ").next().unwrap();
    let flags = shlex::split(&format!("--{fix}")).unwrap();
    assert_law(bytes, &flags.iter().map(String::as_str).collect::<Vec<_>>(), count);
}
