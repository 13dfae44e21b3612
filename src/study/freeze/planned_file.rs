//! A plan's waits, written into a copy of the G-code. Every byte of the input stays, and each added line is marked.

use std::path::PathBuf;

use crate::Error;
use crate::case::Sliced;
use crate::input::insertion::with_lines;
use crate::toolpath::gcode::{Dialect, Signal, Stop, WaitCode};

const REMARK: &str = "added by freezeform";
/// G4 takes whole milliseconds.
const TICK: f64 = 1e-3;
/// The share by which rounding may move the volume or the length of the paste.
const SAME_PASTE: f64 = 1e-4;

/// The input, with what would go around a wait after each of its layers.
pub struct Draft<'a> {
    sliced: &'a Sliced,
    bytes: Vec<u8>,
    stops: Vec<Stop>,
    has_code: bool,
}

impl<'a> Draft<'a> {
    /// It reads the file now, since a plan takes long enough for the file to be sliced again meanwhile.
    pub fn new(sliced: &'a Sliced, code: &WaitCode) -> Result<Draft<'a>, Error> {
        let (bytes, has_code) = (Sliced::bytes(&sliced.path)?, !code.is_empty());
        let stops = if has_code || sliced.reading.signals.contains(&Signal::Valve) {
            let refusal = |[problem, fix]: [String; 2]| Error::Input(format!("plan: {problem}\n  fix: {fix}"));
            sliced.stops(code, bytes.clone())?.map_err(refusal)?
        } else {
            vec![Stop::default(); sliced.reading.joints.len() - 1]
        };
        Ok(Draft { sliced, bytes, stops, has_code })
    }

    /// The code around a wait is part of it, so no wait can be shorter than that code.
    pub fn fit(&self, waits: &mut [f64]) {
        let with_code = waits.iter_mut().zip(&self.stops).filter(|(wait, stop)| **wait > 0.0 && stop.seconds > 0.0);
        for (wait, stop) in with_code {
            *wait = stop.seconds + TICK * ((*wait - stop.seconds) / TICK).ceil().max(0.0);
        }
    }

    pub fn ooze_warning(&self, waits: &[f64]) -> Option<String> {
        let mut oozing = (0..waits.len()).filter(|&layer| waits[layer] > 0.0 && self.stops[layer].oozes);
        let line = self.sliced.reading.joints[oozing.next()? + 1].line;
        Some(format!(
            "the flow stays on during {} of the waits, the first before line {line}, so paste would ooze there. \
             Stop it in plan.before_wait, and start it again in plan.after_wait",
            1 + oozing.count()
        ))
    }

    /// The planned file, and the part that it lays. `waits` have been fitted, and `path` names the file in messages.
    pub fn finish(self, waits: &[f64], spans: &[Option<f64>], path: PathBuf) -> Result<(Vec<u8>, Sliced), Error> {
        let additions = additions(self.sliced, waits, spans, &self.stops)?;
        let bytes = with_lines(&self.bytes, &additions);
        // What is solved is the file itself, so its lines have moved on by those that were added.
        let mut options = self.sliced.options.clone();
        let within = additions.iter().filter(|(line, _)| *line <= options.lines[1]).count();
        options.lines[1] = options.lines[1].saturating_add(within as u32);
        let planned = Sliced::new(path, bytes.clone(), options)?;
        if self.has_code && !lay_the_same(self.sliced, &planned) {
            let fix = "let plan.after_wait undo all that plan.before_wait does";
            return Err(Error::Input(format!("plan: the code around the waits changes the paste\n  fix: {fix}")));
        }
        Ok((bytes, planned))
    }
}

fn lay_the_same(original: &Sliced, planned: &Sliced) -> bool {
    let totals =
        |Sliced { reading, .. }: &Sliced| [reading.toolpath.volume(), reading.path_length, reading.joints.len() as f64];
    totals(original).into_iter().zip(totals(planned)).all(|(was, is)| (is / was - 1.0).abs() < SAME_PASTE)
}

fn wait_lines(dialect: Dialect, wait: f64, stop: &Stop) -> impl Iterator<Item = String> {
    let marked = move |line: &String| dialect.remarked(line, REMARK);
    let dwell = Some(wait - stop.seconds).filter(|&dwell| dwell > 0.5 * TICK);
    let dwell = dwell.map(|dwell| dialect.dwell_line(dwell, REMARK));
    stop.code.before.iter().map(marked).chain(dwell).chain(stop.code.after.iter().map(marked))
}

/// Each line comes with the number of the line that it goes before. `spans` are the layers' times from start to start.
fn additions(
    sliced: &Sliced,
    added: &[f64],
    spans: &[Option<f64>],
    stops: &[Stop],
) -> Result<Vec<(u32, String)>, Error> {
    let (joints, mut lines, mut stretch, mut is_slowed) = (&sliced.reading.joints, Vec::new(), 0.0, false);
    let dialect = sliced.options.dialect;
    for (layer, joint) in joints.iter().enumerate() {
        if let Some(before) = layer.checked_sub(1).filter(|&before| !joint.is_spiral && added[before] > 0.0) {
            lines.extend(wait_lines(dialect, added[before], &stops[before]).map(|line| (joint.line, line)));
        }
        stretch = match (joints.get(layer + 1).is_some_and(|next| next.is_spiral), spans[layer]) {
            (true, Some(span)) => added[layer] / span,
            _ if joint.is_spiral => stretch,
            _ => 0.0,
        };
        if std::mem::replace(&mut is_slowed, stretch > 0.0) || is_slowed {
            let percent = (100.0 * joint.feed_share / (1.0 + stretch) + 1e-4).floor();
            if percent < 1.0 {
                return Err(Error::Failure(format!(
                    "turn {} needs less than 1 % of its feed, which M220 cannot set\n  \
                     fix: slice it with a lower feed, or use colder air",
                    layer + 1
                )));
            }
            lines.push((joint.line, dialect.feed_line(percent, REMARK)));
        }
    }
    let last = joints[joints.len() - 1];
    lines.extend(is_slowed.then(|| (last.last_line + 1, dialect.feed_line(100.0 * last.feed_share, REMARK))));
    Ok(lines)
}
