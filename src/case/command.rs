//! An extruder's command: one value, a list of times and values, or a CSV of them.

use std::path::Path;

use crate::Error;
use crate::extruder::Schedule;
use crate::input::columns::Role;
use crate::input::document::Value;
use crate::input::quantity as q;
use crate::input::sheet::Sheet;
use crate::input::table::{Measure, Table, measure};
use crate::input::units;

const MAX_BYTES: u64 = 16 << 20;
pub const LONGEST_TIME: f64 = 1e6;

const TIME: Role = Role { name: "time", quantity: q::TIME, stems: &["time", "t", "zeit"] };
pub const SPEED: Role =
    Role { name: "plunger speed", quantity: q::SPEED, stems: &["speed", "velocity", "v", "u", "geschw"] };
pub const FORCE: Role = Role { name: "force", quantity: q::FORCE, stems: &["force", "load", "f", "kraft"] };
pub const FLOW_RATE: Role = Role { name: "flow rate", quantity: q::FLOW_RATE, stems: &["flow", "q"] };

pub fn read(process: &Table, value: Measure, role: Role, directory: &Path) -> Result<Schedule, Error> {
    let is_file = |text: &str| units::leading_number(&units::plain(text)).is_none() || directory.join(text).is_file();
    let points = match process.peek(value.key) {
        Some(Value::List(_)) => listed(process, value)?,
        Some(Value::Text(text)) if is_file(text) => from_file(
            &process.path(value.key, directory).inspect(|path| process.record_path(value.key, path))?,
            value,
            role,
        )?,
        _ => return Ok(Schedule::constant(process.required(value)?)),
    };
    let is_ramped = process.choice_or_first("between_points", &[("hold", false), ("ramp", true)])?.1;
    Ok(Schedule { points, is_ramped })
}

fn listed(process: &Table, value: Measure) -> Result<Vec<(f64, f64)>, Error> {
    let example = format!("write [[\"0 s\", \"... {0}\"], [\"60 s\", \"... {0}\"]]", value.quantity.usual_unit);
    let mut points: Vec<(f64, f64)> = Vec::new();
    for item in process.list_items(value.key) {
        let Value::List(pair) = item else { return Err(process.refuse(value.key, "not a list of pairs", &example)) };
        let [time, amount] = &pair[..] else { return Err(process.refuse(value.key, "not a list of pairs", &example)) };
        let time = process.in_si(measure(value.key, q::TIME, 0.0, LONGEST_TIME), &time.value)?;
        if points.last().is_some_and(|last| time < last.0) {
            return Err(process.refuse(
                value.key,
                &format!("the time goes back at pair {}", points.len() + 1),
                "sort them by time",
            ));
        }
        points.push((time, process.in_si(value, &amount.value)?));
    }
    Ok(points)
}

fn from_file(path: &Path, value: Measure, role: Role) -> Result<Vec<(f64, f64)>, Error> {
    let sheet = Sheet::read(path, MAX_BYTES)?;
    let (times, amounts) =
        sheet.column(TIME)?.zip(sheet.column(role)?).ok_or_else(|| sheet.lacks(&[TIME, role], ""))?;
    let mut points: Vec<(f64, f64)> = Vec::new();
    for row in sheet.data() {
        let (time, amount) = (sheet.in_si(row, times)?, sheet.in_si(row, amounts)?);
        if !(points.last().map_or(0.0, |last| last.0)..=LONGEST_TIME).contains(&time) {
            let fix = format!("give rising times from 0 to {LONGEST_TIME} s");
            return Err(sheet.refuse(Some(row.line), "the time goes back, or is out of range", &fix));
        }
        if !(value.least..=value.most).contains(&amount) {
            return Err(sheet.refuse(
                Some(row.line),
                &format!("the {} is out of range", role.name),
                "check its sign and its unit",
            ));
        }
        points.push((time, amount));
    }
    Ok(points)
}
