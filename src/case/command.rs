//! An extruder's command: one value, a list of times and values, or a table of them in a file.

use std::path::Path;

use crate::Error;
use crate::extruder::Schedule;
use crate::input::document::Value;
use crate::input::quantity as q;
use crate::input::sheet::{self, Block, Options, Role};
use crate::input::table::{Measure, Table, measure};
use crate::input::units;

const MAX_BYTES: u64 = 16 << 20;
pub const LONGEST_TIME: f64 = 1e6;

const TIME: Role =
    Role { key: "time", name: "time", quantity: q::TIME, stems: &["time", "zeit"], hints: &["t"], unless: &[] };
pub const SPEED: Role = Role {
    key: "speed",
    name: "plunger speed",
    quantity: q::SPEED,
    stems: &["speed", "velocity", "geschw"],
    hints: &["v", "u"],
    unless: &["table"],
};
pub const FORCE: Role = Role {
    key: "force",
    name: "force",
    quantity: q::FORCE,
    stems: &["force", "load", "kraft"],
    hints: &["f"],
    unless: &["normal", "yield"],
};
pub const FLOW_RATE: Role =
    Role { key: "flow-rate", name: "flow rate", quantity: q::FLOW_RATE, stems: &["flow"], hints: &["q"], unless: &[] };

pub fn read(process: &Table, value: Measure, role: Role, directory: &Path) -> Result<Schedule, Error> {
    let is_file = |text: &str| units::leading_number(&units::plain(text)).is_none() || directory.join(text).is_file();
    let points = match process.peek(value.key) {
        Some(Value::List(_)) => Options::forbid(process).and_then(|()| listed(process, value))?,
        Some(Value::Text(text)) if is_file(text) => from_file(
            &process.path(value.key, directory).inspect(|path| process.record_path(value.key, path))?,
            &Options::of(process)?,
            value,
            role,
        )?,
        _ => return Options::forbid(process).and_then(|()| process.required(value)).map(Schedule::constant),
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

fn from_file(path: &Path, options: &Options, value: Measure, role: Role) -> Result<Vec<(f64, f64)>, Error> {
    let has_both = |block: &Block| [TIME, role].iter().all(|&role| !block.candidates(role).is_empty());
    let (blocks, others): (Vec<_>, Vec<_>) = sheet::read(path, MAX_BYTES, options)?.into_iter().partition(has_both);
    if let Some(likeliest) = sheet::likeliest(&others).filter(|_| blocks.is_empty()) {
        return Err(likeliest.lacks([TIME, role], ""));
    }
    let mut points: Vec<(f64, f64)> = Vec::new();
    for block in sheet::of_one_sheet(blocks, "process.sheet")? {
        let columns = block.column(TIME)?.zip(block.column(role)?);
        let (times, amounts) = columns.ok_or_else(|| block.lacks([TIME, role], ""))?;
        // A row may be there only for a remark or another column.
        for row in block.rows.iter().filter(|row| row.is_number(times.index) || !row.text(amounts.index).is_empty()) {
            let (time, amount) = (block.in_si(row, times)?, block.in_si(row, amounts)?);
            if !(points.last().map_or(0.0, |last| last.0)..=LONGEST_TIME).contains(&time) {
                let fix = format!("give rising times from 0 to {LONGEST_TIME} s");
                return Err(block.refuse(Some(row.line), "the time goes back, or is out of range", &fix));
            }
            if !(value.least..=value.most).contains(&amount) {
                let problem = format!("the {} is out of range", role.name);
                return Err(block.refuse(Some(row.line), &problem, "check its sign and its unit"));
            }
            points.push((time, amount));
        }
    }
    Ok(points)
}
