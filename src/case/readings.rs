//! What `freezeform fit` reads: a rheometer's CSV, and the flags that describe the instrument.

use std::f64::consts::PI;
use std::path::PathBuf;

use super::command::{FLOW_RATE, FORCE, SPEED};
use crate::Error;
use crate::input::columns::{Column, Role};
use crate::input::quantity::{self as q, Quantity};
use crate::input::sheet::{Row, Sheet};
use crate::input::table::nearest;
use crate::input::units;
use crate::rheology::{Data, Model, Reading};

const MAX_BYTES: u64 = 16 << 20;
const MAX_READINGS: usize = 20_000;

const RATE: Role =
    Role { name: "shear rate", quantity: q::RATE, stems: &["rate", "shear", "gamma", "γ", "scher", "cisaill"] };
const STRESS: Role = Role {
    name: "shear stress",
    quantity: q::PRESSURE,
    stems: &["stress", "tau", "τ", "σ", "sigma", "spannung", "contrainte"],
};
const VISCOSITY: Role =
    Role { name: "viscosity", quantity: q::VISCOSITY, stems: &["visc", "visk", "viscos", "viskos", "eta", "η"] };
const PRESSURE: Role = Role { name: "pressure", quantity: q::PRESSURE, stems: &["pressure", "p", "dp", "druck"] };
const TEMPERATURE: Role = Role { name: "temperature", quantity: q::TEMPERATURE, stems: &["temp", "temperat", "t"] };

#[derive(Clone, Debug, clap::Args)]
pub struct Source {
    /// A CSV of shear rate against stress or viscosity, or of plunger speed against force
    #[arg(value_name = "DATA.csv")]
    pub file: PathBuf,
    /// newtonian, power-law, bingham, herschel-bulkley, modified-herschel-bulkley, carreau-yasuda or cross
    #[arg(long, value_name = "NAME", value_parser = model)]
    pub model: Model,
    /// The rates are a capillary's apparent ones, so apply the Rabinowitsch correction
    #[arg(long)]
    capillary: bool,
    /// The capillary's bore, for data of force or pressure
    #[arg(long, value_name = "LENGTH", value_parser = |text: &str| amount(text, q::LENGTH, 1e-6))]
    die_diameter: Option<f64>,
    /// The capillary's length
    #[arg(long, value_name = "LENGTH", value_parser = |text: &str| amount(text, q::LENGTH, 1e-6))]
    die_length: Option<f64>,
    /// The barrel's bore
    #[arg(long, value_name = "LENGTH", value_parser = |text: &str| amount(text, q::LENGTH, 1e-6))]
    plunger_diameter: Option<f64>,
    /// The plunger's friction, which is taken off each force
    #[arg(long, value_name = "FORCE", value_parser = |text: &str| amount(text, q::FORCE, 0.0))]
    friction: Option<f64>,
    /// Where the Arrhenius factor is 1 [default: the data's median]
    #[arg(long, value_name = "TEMPERATURE", allow_hyphen_values = true, value_parser = |text: &str| amount(text, q::TEMPERATURE, 1.0))]
    reference_temperature: Option<f64>,
    /// Fit to the outliers too
    #[arg(long)]
    keep_outliers: bool,
}

fn model(name: &str) -> Result<Model, String> {
    let names = Model::ALL.map(|(name, _)| name);
    let known = Model::ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
    known
        .map(|(_, model)| *model)
        .ok_or_else(|| format!("did you mean {}? The laws are {}", nearest(name, &names), names.join(", ")))
}

fn amount(text: &str, quantity: Quantity, least: f64) -> Result<f64, String> {
    let value = units::parse(text, quantity).map_err(|fault| format!("{}; {}", fault.problem, fault.fix))?;
    if (least..=5000.0).contains(&value) {
        Ok(value)
    } else {
        Err(format!("give {least} to 5000 {}", quantity.si_unit))
    }
}

pub struct Readings {
    pub data: Data,
    /// In the file, for each reading.
    pub lines: Vec<usize>,
    pub warnings: Vec<String>,
}

/// A column, and what turns its value into a rate or a stress.
struct Conversion {
    column: Column,
    offset: f64,
    factor: f64,
}

impl Conversion {
    fn by(factor: f64, column: Column) -> Conversion {
        Conversion { column, offset: 0.0, factor }
    }

    fn of(&self, sheet: &Sheet, row: &Row) -> Result<f64, Error> {
        Ok(self.factor * (sheet.in_si(row, self.column)? - self.offset))
    }
}

impl Source {
    /// From a plunger's speed or a flow rate, and a force or a pressure.
    fn raw_capillary(&self, sheet: &Sheet, warnings: &mut Vec<String>) -> Result<[Conversion; 2], Error> {
        let size = |size: Option<f64>, flag: &str| {
            let fix = format!("give it with its unit, as in --{flag} \"10 mm\"");
            size.ok_or_else(|| {
                sheet.refuse(None, &format!("these are a capillary's raw readings, which need --{flag}"), &fix)
            })
        };
        let area = || size(self.plunger_diameter, "plunger-diameter").map(|diameter| 0.25 * PI * diameter * diameter);
        let either = |first, second| {
            Ok::<_, Error>(match sheet.column(first)? {
                Some(column) => Some((column, true)),
                None => sheet.column(second)?.map(|column| (column, false)),
            })
        };
        let Some(((feed, is_speed), (load, is_force))) = either(SPEED, FLOW_RATE)?.zip(either(FORCE, PRESSURE)?) else {
            return Err(sheet.lacks(&[RATE, STRESS], ", or as \"plunger speed (mm/s)\" and \"force (N)\""));
        };
        let (diameter, length) = (size(self.die_diameter, "die-diameter")?, size(self.die_length, "die-length")?);
        let rate = Conversion::by(32.0 / (PI * diameter.powi(3)) * if is_speed { area()? } else { 1.0 }, feed);
        if !is_force && self.friction.is_some() {
            warnings.push("the file has pressures, so the friction is not used".into());
        }
        let (offset, per_area) = if is_force { (self.friction.unwrap_or(0.0), 1.0 / area()?) } else { (0.0, 1.0) };
        Ok([rate, Conversion { column: load, offset, factor: per_area * diameter / (4.0 * length) }])
    }

    pub fn read(&self) -> Result<Readings, Error> {
        let sheet = Sheet::read(&self.file, MAX_BYTES)?;
        if sheet.rows.len() > MAX_READINGS {
            return Err(sheet.refuse(
                None,
                &format!("it has {} rows", sheet.rows.len()),
                &format!("give at most {MAX_READINGS}"),
            ));
        }
        let (mut warnings, rates, stresses) = (Vec::new(), sheet.column(RATE)?, sheet.column(STRESS)?);
        let viscosities = if stresses.is_none() { sheet.column(VISCOSITY)? } else { None };
        let ([rate, stress], is_capillary, is_viscosity) = match rates.zip(stresses.or(viscosities)) {
            Some((rates, second)) => {
                if [self.die_diameter, self.die_length, self.plunger_diameter, self.friction]
                    .iter()
                    .any(Option::is_some)
                {
                    warnings.push("the file has shear rates, so the sizes and the friction are not used".into());
                }
                let is_apparent = sheet.mentions(rates, &["app", "apparent", "scheinbar"]);
                (
                    [rates, second].map(|column| Conversion::by(1.0, column)),
                    self.capillary || is_apparent,
                    stresses.is_none(),
                )
            }
            None => (self.raw_capillary(&sheet, &mut warnings)?, true, false),
        };
        let (temperatures, mut readings, mut lines, mut idle) =
            (sheet.column(TEMPERATURE)?, Vec::new(), Vec::new(), Vec::new());
        for row in sheet.data() {
            let rate = rate.of(&sheet, row)?;
            let stress = stress.of(&sheet, row)? * if is_viscosity { rate } else { 1.0 };
            let temperature = temperatures.map(|column| sheet.in_si(row, column)).transpose()?;
            if rate <= 0.0 || stress <= 0.0 {
                idle.push(row.line.to_string());
            } else if [rate, stress].iter().all(|value| (1e-12..1e12).contains(value))
                && temperature.is_none_or(|kelvin| (1.0..=5000.0).contains(&kelvin))
            {
                readings.push(Reading { rate, stress, temperature });
                lines.push(row.line);
            } else {
                return Err(sheet.refuse(
                    Some(row.line),
                    "a value here is out of range",
                    "check it, and its column's unit",
                ));
            }
        }
        if readings.is_empty() && !idle.is_empty() {
            let fix = "give rates, stresses and forces as positive, and check --friction";
            return Err(sheet.refuse(None, "no row has a positive rate and stress", fix));
        }
        if !idle.is_empty() {
            let shown = idle[..idle.len().min(10)].join(", ");
            warnings
                .push(format!("{} rows have no positive rate or stress, and are left out: line {shown}", idle.len()));
        }
        let data = Data {
            readings,
            is_capillary,
            reference_temperature: self.reference_temperature,
            keeps_outliers: self.keep_outliers,
        };
        Ok(Readings { data, lines, warnings })
    }
}
