//! `[plan]`: the margin, and the G-code for before and after each wait.

use super::Sliced;
use super::gcode::plain_text;
use crate::Error;
use crate::input::document::printable;
use crate::input::table::Table;
use crate::toolpath::gcode::{Fault, Stop, WaitCode};

pub const KEYS: &[&str] = &["margin", "before_wait", "after_wait"];
const DEFAULT_MARGIN: f64 = 0.1;
const MOST_LINES: usize = 200;

pub fn margin(plan: &Table) -> Result<f64, Error> {
    plan.record("margin", DEFAULT_MARGIN);
    Ok(plan.fraction("margin")?.unwrap_or(DEFAULT_MARGIN))
}

/// The code is tried on the part's file at once, so that `check` refuses what a plan would.
pub fn wait_code(plan: &Table, sliced: Option<&Sliced>) -> Result<WaitCode, Error> {
    let code = WaitCode { before: lines(plan, "before_wait")?, after: lines(plan, "after_wait")? };
    let Some(sliced) = sliced.filter(|_| !code.is_empty()) else { return Ok(code) };
    let key = if code.after.is_empty() { "before_wait" } else { "after_wait" };
    let tried = sliced.stops(&code, Sliced::bytes(&sliced.path)?)?;
    tried.map(|_| code).map_err(|[problem, fix]| plan.refuse(key, &problem, &fix))
}

/// From a list of lines, or one text of several.
fn lines(plan: &Table, key: &str) -> Result<Vec<String>, Error> {
    let texts = plan.labels(key)?;
    let lines = texts.iter().flat_map(|text| text.lines()).map(str::trim).filter(|line| !line.is_empty());
    let lines: Vec<_> = lines.map(|line| line.replace('\t', " ")).collect();
    if let Some(line) = lines.iter().find(|line| !line.is_ascii() || line.contains(char::is_control)) {
        let problem = format!("{:?} has a character that a printer may not take", printable(line));
        return Err(plan.refuse(key, &problem, "write it in plain ASCII"));
    }
    if lines.len() > MOST_LINES {
        return Err(plan.refuse(key, &format!("it has over {MOST_LINES} lines"), "make it a macro on the printer"));
    }
    Ok(lines)
}

impl Sliced {
    /// What would go around a wait after each layer but the last. A spiral does not stop, and has an empty one.
    /// `bytes` are the file's. `Err` within is what is wrong with the code, and the fix.
    pub fn stops(&self, code: &WaitCode, bytes: Vec<u8>) -> Result<Result<Vec<Stop>, [String; 2]>, Error> {
        let joints = &self.reading.joints[1..];
        let lines: Vec<_> = joints.iter().filter(|joint| !joint.is_spiral).map(|joint| joint.line).collect();
        let by_layer = |stops: Vec<Stop>| {
            let mut stops = stops.into_iter();
            joints.iter().map(|joint| (!joint.is_spiral).then(|| stops.next()).flatten().unwrap_or_default()).collect()
        };
        let explained = |Fault { line, cause, fix, .. }| {
            let place = format!("{}:{}", self.path.display(), line.unwrap_or(1));
            [format!("the code around a wait {cause}, when it is tried at {place}"), fix].map(|text| printable(&text))
        };
        Ok(code.rehearse(&plain_text(&self.path, bytes)?, &self.options, &lines).map(by_layer).map_err(explained))
    }
}
