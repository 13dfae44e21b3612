//! `[output]`: how often fields are written, and the probes.

use glam::DVec3;

use super::part::duration;
use crate::Error;
use crate::freeze::{Detail, Problem, Recording};
use crate::input::quantity as q;
use crate::input::table::{Table, measure};
use crate::toolpath::Toolpath;

pub const KEYS: &[&str] = &["fields", "detail", "interval", "probe_interval", "probes"];
const MAX_PROBES: usize = 100;

/// How many records a run makes by default, and at most.
struct Budget {
    usual: f64,
    most: f64,
}

const FRAMES: Budget = Budget { usual: 24.0, most: 10_000.0 };
const SAMPLES: Budget = Budget { usual: 1000.0, most: 1_000_000.0 };

/// Also returns the probes' names.
pub fn read(output: &Table, problem: &Problem, sliced: Option<&Toolpath>) -> Result<(Recording, Vec<String>), Error> {
    let fields = output.flag("fields", true)?;
    let details = [("auto", Detail::Automatic), ("cells", Detail::Cells), ("runs", Detail::Runs)];
    let detail = output.choice_or_first("detail", &details)?.1;
    let frame_interval = interval(output, "interval", problem, FRAMES)?;
    let probe_interval = interval(output, "probe_interval", problem, SAMPLES)?;
    let tables = output.tables("probes")?;
    if tables.len() > MAX_PROBES {
        return Err(output.refuse(
            "probes",
            &format!("there are {} probes", tables.len()),
            &format!("give at most {MAX_PROBES}"),
        ));
    }
    let (mut probes, mut names) = (Vec::new(), Vec::new());
    for probe in tables {
        let probe = probe.allow(&["name", "at"], &[("output", KEYS)])?;
        let name = probe.label("name")?.map_or_else(|| format!("probe {}", names.len() + 1), str::to_owned);
        if names.contains(&name) {
            return Err(probe.refuse("name", "another probe has this name", "give each probe its own"));
        }
        let point = probe.list(measure("at", q::LENGTH, -1e4, 1e4))?;
        let point = DVec3::from(point.ok_or_else(|| probe.missing("at", "[\"0 mm\", \"0 mm\", \"1 mm\"]"))?);
        if sliced.is_some_and(|toolpath| !toolpath.contains(point)) {
            return Err(probe.refuse(
                "at",
                "this point is not in the paste",
                "give x and y as the G-code has them, and z from the bed",
            ));
        }
        if sliced.is_none() && !problem.print.contains(point) {
            let height = problem.print.height() * 1e3;
            let fix = format!("move it into a bead. The part is centred on x = y = 0, from z = 0 to {height:.3} mm");
            return Err(probe.refuse("at", "this point is not in the paste", &fix));
        }
        probes.push(point);
        names.push(name);
    }
    Ok((Recording { frame_interval: fields.then_some(frame_interval), detail, probes, probe_interval }, names))
}

fn interval(output: &Table, key: &'static str, problem: &Problem, budget: Budget) -> Result<f64, Error> {
    let usual = (problem.expected_duration() / budget.usual).max(2.0 * problem.time_limit() / budget.most);
    let rounded = format!("{usual:.1e}").parse().unwrap_or(usual);
    let interval = output.or_default(duration(key), rounded)?;
    let shortest = problem.expected_duration() / budget.most;
    if interval < shortest {
        let problem = format!("this would make more than {} records", budget.most);
        return Err(output.refuse(key, &problem, &format!("make it at least {:.2e} s", 1.01 * shortest)));
    }
    Ok(interval)
}
