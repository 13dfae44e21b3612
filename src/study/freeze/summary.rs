//! The keys of `summary.json` for a freezing case.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Critical, Solution};
use crate::case::{FreezeCase, Model};
use crate::freeze::{Bonding, Outcome};
use crate::material::ZERO_CELSIUS;
use crate::output::number::{seconds, significant};
use crate::toolpath::gcode::Reading;

/// What is known without solving.
#[derive(Serialize)]
pub struct Totals {
    model: &'static str,
    cells: usize,
    layers: usize,
    path_length_m: f64,
    paste_volume_m3: f64,
    print_time_s: f64,
    convection_w_m2k: f64,
    inside_convection_w_m2k: f64,
    #[serde(flatten)]
    gcode: Option<Understood>,
}

/// What was made of a G-code file.
#[derive(Serialize)]
struct Understood {
    flow_signals: Vec<&'static str>,
    usual_bead_m: [f64; 2],
    /// The Z of the bed, and the height of the first bead.
    #[serde(skip)]
    start: [f64; 2],
    spiral_turns: usize,
    volume_by_tool_m3: BTreeMap<u16, f64>,
    untimed: BTreeMap<&'static str, usize>,
    ignored: BTreeMap<String, usize>,
}

impl Understood {
    fn new(reading: &Reading) -> Understood {
        let mut volume_by_tool_m3 = BTreeMap::new();
        for bead in &reading.toolpath.beads {
            *volume_by_tool_m3.entry(bead.tool).or_default() += bead.length() * bead.width * bead.height;
        }
        Understood {
            flow_signals: reading.signals.iter().map(|&signal| signal.name()).collect(),
            usual_bead_m: [reading.toolpath.usual_width(), reading.usual_height],
            start: [reading.bed, reading.toolpath.beads[0].height],
            spiral_turns: reading.joints.iter().filter(|joint| joint.is_spiral).count(),
            volume_by_tool_m3,
            untimed: reading.notes.untimed.clone(),
            ignored: reading.notes.ignored.clone(),
        }
    }

    fn figures(&self) -> [(&'static str, String); 5] {
        let list = |items: Vec<String>| if items.is_empty() { "nothing".into() } else { items.join(", ") };
        let [width, height] = self.usual_bead_m.map(|size| significant(size * 1e3, 3));
        let [bed, first] = self.start.map(|length| significant(length * 1e3, 3));
        let tool = |(tool, volume): (_, &f64)| format!("T{tool} ({} mm^3)", significant(volume * 1e9, 4));
        [
            ("Usual bead", format!("{width} by {height} mm, laid by {}", self.flow_signals.join(" and "))),
            ("Bed", format!("at Z = {bed} mm, under a first bead {first} mm high")),
            ("Tools", list(self.volume_by_tool_m3.iter().map(tool).collect())),
            ("Not timed", list(self.untimed.iter().map(|(kind, count)| format!("{kind} ({count})")).collect())),
            ("Ignored", list(self.ignored.iter().map(|(code, count)| format!("{code} ({count})")).collect())),
        ]
    }
}

impl Totals {
    pub fn new(case: &FreezeCase, cells: usize, volume: f64) -> Totals {
        let (print, surroundings) = (&case.problem.print, &case.problem.surroundings);
        Totals {
            model: case.model.name(),
            cells,
            layers: print.layers,
            path_length_m: case.path_length(),
            paste_volume_m3: volume,
            print_time_s: case.print_time(),
            convection_w_m2k: surroundings.convection,
            inside_convection_w_m2k: surroundings.inside_convection,
            gcode: case.sliced().map(|sliced| Understood::new(&sliced.reading)),
        }
    }

    pub fn figures(&self) -> Vec<(&'static str, String)> {
        let coefficient = |value| format!("{} W/(m^2 K)", significant(value, 3));
        let mut figures = vec![
            ("Model", self.model.to_owned()),
            ("Layers", self.layers.to_string()),
            ("Path", format!("{} mm", significant(self.path_length_m * 1e3, 4))),
            ("Paste volume", format!("{} mm^3", significant(self.paste_volume_m3 * 1e9, 4))),
            ("Print time", seconds(self.print_time_s)),
            ("Convection", coefficient(self.convection_w_m2k)),
        ];
        figures.extend(self.gcode.iter().flat_map(Understood::figures));
        if self.inside_convection_w_m2k != self.convection_w_m2k {
            figures.push(("Convection inside", coefficient(self.inside_convection_w_m2k)));
        }
        figures.push(("Cells", self.cells.to_string()));
        figures
    }
}

#[derive(Serialize)]
struct CriticalKeys {
    critical_layer_time_s: Option<f64>,
    /// Absent, not null, for the models that have no closed form.
    #[serde(skip_serializing_if = "Option::is_none")]
    closed_form_critical_layer_time_s: Option<Option<f64>>,
    critical_size_m: Option<f64>,
}

#[derive(Serialize)]
struct ModelAnswer {
    first_unfrozen_layer: Option<usize>,
    #[serde(flatten)]
    critical: Option<CriticalKeys>,
    freezing_time_s: Vec<Option<f64>>,
}

impl ModelAnswer {
    fn new(outcome: &Outcome, critical: Option<Critical>, is_lumped: bool) -> ModelAnswer {
        ModelAnswer {
            first_unfrozen_layer: outcome.first_unfrozen_layer().map(|layer| layer + 1),
            critical: critical.map(|critical| CriticalKeys {
                critical_layer_time_s: critical.layer_time,
                closed_form_critical_layer_time_s: is_lumped.then_some(critical.closed_form),
                critical_size_m: critical.size,
            }),
            freezing_time_s: outcome.layers.iter().map(|layer| layer.freezing_time).collect(),
        }
    }
}

/// Of a 3D run.
#[derive(Serialize)]
struct Certainty {
    freezing_time_error: f64,
    too_close_to_call: Vec<usize>,
    freezing_margin: Vec<Option<f64>>,
}

#[derive(Serialize)]
pub struct Summary {
    #[serde(flatten)]
    totals: Totals,
    time_steps: u64,
    end_time_s: f64,
    all_solid: bool,
    #[serde(flatten)]
    certainty: Option<Certainty>,
    energy_error: f64,
    temperature_range_c: [f64; 2],
    safe_layer_time_s: Option<f64>,
    #[serde(flatten)]
    answer: ModelAnswer,
    median_freezing_time_s: Vec<Option<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    covered_temperature_c: Option<Vec<Option<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bonding_time_s: Option<Vec<Option<f64>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    one_d: Option<ModelAnswer>,
}

impl Summary {
    pub fn new(case: &FreezeCase, solution: &Solution) -> Summary {
        let outcome = &solution.outcome;
        let bonding = |median: fn(Bonding) -> f64| {
            let values: Vec<_> = outcome.layers.iter().map(|layer| layer.bonding.map(median)).collect();
            values.iter().any(Option::is_some).then_some(values)
        };
        Summary {
            covered_temperature_c: bonding(|bonding| bonding.temperature[1] - ZERO_CELSIUS),
            bonding_time_s: bonding(|bonding| bonding.time[1]),
            totals: Totals::new(case, outcome.cells, outcome.volume),
            time_steps: outcome.steps,
            end_time_s: outcome.end_time,
            all_solid: outcome.all_solid,
            certainty: solution.error.map(|freezing_time_error| Certainty {
                freezing_time_error,
                too_close_to_call: solution.call().too_close.iter().map(|layer| layer + 1).collect(),
                freezing_margin: outcome.layers.iter().map(|layer| layer.margin).collect(),
            }),
            energy_error: outcome.energy_error,
            temperature_range_c: outcome.temperature_range.map(|kelvin| kelvin - ZERO_CELSIUS),
            safe_layer_time_s: solution.safe_layer_time,
            answer: ModelAnswer::new(outcome, solution.critical, matches!(case.model, Model::Lumped(_))),
            median_freezing_time_s: outcome.layers.iter().map(|layer| layer.median_freezing_time).collect(),
            one_d: solution.one_d.as_ref().map(|one_d| ModelAnswer::new(one_d, solution.one_d_critical, false)),
        }
    }
}
