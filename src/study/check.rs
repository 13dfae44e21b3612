//! `freezeform check`: what a run would do and what it would cost, with nothing solved.

use serde_json::json;

use super::{Preview, Study, headed_json};
use crate::Error;
use crate::output::number::bytes;

/// As text or as JSON. It refuses whatever a run on the CPU would.
pub fn check(study: &Study, as_json: bool) -> Result<String, Error> {
    let (case, needs) = (&study.case, study.needs(None)?);
    let Preview { mut figures, summary } = study.job.preview(&needs)?;
    if as_json {
        let costs = json!({
            "memory_bytes": needs.memory as u64,
            "estimated_time_s": needs.seconds,
            "estimated_disk_bytes": needs.disk as u64,
        });
        return Ok(format!("{:#}\n", headed_json(case, &case.warnings, [summary, costs])));
    }
    let time = if needs.seconds < 1.0 { "under 1 s".into() } else { format!("roughly {}", rough_time(needs.seconds)) };
    figures.extend([
        ("Expected time", format!("{time} on a CPU")),
        ("Memory", format!("about {}", bytes(needs.memory))),
        ("Disk space", format!("roughly {}", bytes(needs.disk))),
    ]);
    let lines = figures.iter().map(|(name, value)| format!("  {name:<24}{value}\n"));
    Ok("The case is valid.\n".to_owned() + &lines.collect::<String>())
}

/// A time to wait, with no more digits than an estimate deserves.
pub fn rough_time(seconds: f64) -> String {
    match seconds {
        ..100.0 => format!("{} s", seconds.ceil()),
        ..6000.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}
