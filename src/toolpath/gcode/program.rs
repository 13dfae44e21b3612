//! From a file's text to its strokes: running it until its evidence agrees with what was assumed, and judging the run.

use std::collections::BTreeSet;

use super::flow::Assumptions;
use super::flow::valves::Valve;
use super::machine::{self, Record};
use super::strokes::Strokes;
use super::{Dialect, Fault, Notes, Options, Signal};

/// Of the path that is laid. A pump that is not named, and runs for more than this, is worth a warning.
const NOTABLE_SHARE: f64 = 0.05;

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
    let laid_length: f64 = record.strokes.onward(0).map(|stroke| stroke.length()).sum();
    if let Some(suspect) = record.suspects.second_head(NOTABLE_SHARE * laid_length) {
        let keys = suspect.keys("");
        warnings.push(format!("an output is on during moves that lay nothing. If it runs a second head, give {keys}"));
    }
    let last_line = record.strokes.get(record.strokes.count() - 1).line;
    if let Some(line) = record.doubtful_wait_at.filter(|&line| line < last_line) {
        warnings.push(format!(
            "the M400 of line {line} is timed as on a Bambu printer. Other firmware does not wait there: for that, \
             write G4, or set part.dialect, or add \"M400\" to part.ignore"
        ));
    }
    if let Some(line) = record.scaled_drive_at.filter(|&line| line < last_line) {
        warnings.push(format!(
            "the M221 of line {line} scales a drive, which is taken as the only one of the tool with its number. \
             For a mixing head or another numbering, the amount of paste is wrong"
        ));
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
    let fix = match record.suspects.likeliest() {
        Some(suspect) => format!("If these commands start and stop the flow, give {}", suspect.keys("part.")),
        None => "If other commands start and stop the flow, name them in part.flow_on and part.flow_off. If every \
                 G1 lays paste, give part.flow_on = \"G1\" and part.flow_off = \"G0\""
            .to_owned(),
    };
    fault(None, &reason, &format!("check that it is the sliced file. {fix}"))
}
