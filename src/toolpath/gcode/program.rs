//! From a file's text to its strokes: running it until its evidence agrees with what was assumed, and judging the run.

use std::collections::BTreeSet;

use super::flow::Assumptions;
use super::flow::valves::Valve;
use super::machine::{self, Record};
use super::strokes::Strokes;
use super::{Dialect, Fault, Notes, Options, Signal};

/// Codes that often start and stop a pump, for a file that seems to lay nothing.
const LIKELY_SWITCHES: [[&str; 2]; 10] = [
    ["M8", "M9"],
    ["M7", "M9"],
    ["M3", "M5"],
    ["M4", "M5"],
    ["M62", "M63"],
    ["M64", "M65"],
    ["M750", "M751"],
    ["M126", "M127"],
    ["SET_PIN PIN=name VALUE=1", "SET_PIN PIN=name VALUE=0"],
    ["M106", "M107"],
];

pub struct Program {
    /// At least one.
    pub strokes: Strokes,
    pub signals: BTreeSet<Signal>,
    pub notes: Notes,
    pub assumed: Assumptions,
}

pub fn run(text: &[u8], options: &Options) -> Result<Program, Fault> {
    let (mut assumed, mut warnings) = (Assumptions::default(), Vec::new());
    let again = |record: Record, assumed: &Assumptions| {
        // Two runs' strokes would not fit in the memory that one is allowed.
        drop(record);
        machine::run(text, options, assumed)
    };
    // Each question is settled on a run that has the answers to those before it. Most files need one run.
    let mut record = machine::run(text, options, &assumed)?;
    if record.drives.evidence.settle_tools(&mut assumed.counting) {
        record = again(record, &assumed)?;
    }
    if record.drives.evidence.settle_modes(&mut assumed.counting, options, &mut warnings)? {
        record = again(record, &assumed)?;
    }
    assumed.idle_pins = record.valves.idle_pins();
    if !assumed.idle_pins.is_empty() {
        record = again(record, &assumed)?;
    }
    let choices = record.signals.choose(options);
    if record.signals.go_against(&choices) {
        assumed.signals = Some(choices.clone());
        record = again(record, &assumed)?;
    }

    if record.strokes.count() == 0 {
        return Err(no_paste(&record, options, &assumed));
    }
    record.notes.warnings = warnings;
    let signals = record.signals.report(&choices, &mut record.notes);
    judge(&mut record, options, &signals)?;
    let Record { strokes, mut notes, extent, drives, .. } = record;
    notes.count("moves that only recover a retraction".into(), drives.recoveries);
    Ok(Program { strokes, signals, notes: Notes { untimed: extent.untimed, ..notes }, assumed })
}

fn judge(record: &mut Record, options: &Options, signals: &BTreeSet<Signal>) -> Result<(), Fault> {
    let warnings = &mut record.notes.warnings;
    record.extent.judge(warnings)?;
    record.other_axes.judge(options.axes, &record.strokes, signals.contains(&Signal::Valve), warnings)?;
    if let Some(Fault { line: Some(line), cause, .. }) = &record.passed.paste_move {
        warnings.push(format!("line {line} may lay paste, but is passed over as start or end code: {cause}"));
    } else if let Some(line) = record.passed.positioning {
        warnings.push(format!("line {line} cannot be read, so the paste after it may start from the wrong place"));
    }
    let pins = record.valves.pins_in_use();
    if pins.len() > 1 && signals.contains(&Signal::Valve) && options.switches().next().is_none() {
        let tools: BTreeSet<_> = record.strokes.onward(0).map(|stroke| stroke.tool).collect();
        let advice = "If one is not, give the others as flow_on and flow_off, or add it to part.ignore";
        warnings.extend(
            (pins.len() > tools.len()).then(|| format!("M42's pins {pins:?} are all taken as valves. {advice}")),
        );
    }
    // Timing a machine tool's rapids at F would give the paste more time than it has.
    let ends_as_machine_tool = record.ended_at.is_some() || record.notes.ignored.contains_key("M30");
    if options.dialect == Dialect::Marlin && ends_as_machine_tool && !signals.contains(&Signal::E) {
        let advice = "if it is for linuxcnc or grbl, set part.dialect, since their G0 and G4 take other times";
        warnings.push(format!("the file has no E, and ends with M2 or M30: {advice}"));
    }
    for (_, switch) in options.switches().filter(|&(owner, _)| !record.valves.has_opened(Valve::Named(owner))) {
        warnings.extend(switch.on.first().map(|on| format!("no line has the flow_on command {}", on.text())));
    }
    Ok(())
}

/// Says first that the file lays nothing, and then the likeliest reason.
fn no_paste(record: &Record, options: &Options, assumed: &Assumptions) -> Fault {
    let fault =
        |line: Option<u32>, reason: &str, fix: &str| Fault::new(line, format!("the file lays no paste: {reason}"), fix);
    if record.has_skipped_paste {
        return fault(None, "the case leaves all of it out", "see to part.first_line, last_line and skip_features");
    }
    if let Some(Fault { line, cause, .. }) = &record.passed.paste_move {
        return fault(*line, cause, "export the file as plain moves (G0 to G3), with plain numbers");
    }
    if let Some(on) = options.switches().find_map(|(_, switch)| switch.on.first()) {
        let reason = format!("no move in X or Y follows the flow_on command {}", on.text());
        return fault(None, &reason, "give flow_on and flow_off as the file spells them");
    }
    if let Some((letter, line)) = record.other_axes.likely_extruder(options.axes, 0.0) {
        let fix = format!("if {letter} is the extruder, give part.axes = {{ e = \"{letter}\" }}");
        return fault(line, &format!("no move advances E, though some advance {letter}"), &fix);
    }
    if let Some(pin) = assumed.idle_pins.first() {
        let fix = format!("if it is one, give part.flow_on = \"M42 P{pin}\" and part.flow_off = \"M42 P{pin} S0\"");
        return fault(None, &format!("pin {pin} of M42 is never switched off, so it is not taken for a valve"), &fix);
    }
    let mut reason = "no move in X or Y advances E or A, or has a valve open (M101, M42, M760)".to_owned();
    if let Some(Fault { line: Some(line), cause, .. }) = &record.passed.any_move {
        reason += &format!(". Line {line} was passed over, since {cause}");
    }
    reason.extend(record.ended_at.map(|line| format!(". The program ends at line {line}")));
    let is_in_file =
        |command: &str| command.split(' ').next().is_some_and(|name| record.notes.ignored.contains_key(name));
    let is_used = |commands: &&[&str; 2]| commands.iter().all(|command| is_in_file(command));
    let [on, off] = LIKELY_SWITCHES.iter().find(is_used).unwrap_or(&LIKELY_SWITCHES[0]);
    let fix = format!(
        "check that it is the sliced file. If other commands start and stop the flow, name them, as in \
         part.flow_on = \"{on}\" and part.flow_off = \"{off}\""
    );
    fault(None, &reason, &fix)
}
