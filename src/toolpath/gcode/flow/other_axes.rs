//! Axes beyond X, Y, Z and E. One may turn the nozzle and not matter, or may be the real height or the real extruder.

use crate::toolpath::gcode::strokes::Strokes;
use crate::toolpath::gcode::text::words::Word;
use crate::toolpath::gcode::{Axes, Fault};

const LETTERS: [u8; 7] = *b"ABCDUVW";

#[derive(Clone, Copy, Default)]
struct Motion {
    last: f64,
    /// How far the nozzle went in plan while this axis advanced.
    advancing_length: f64,
    first_line: Option<u32>,
    first_line_after_paste: Option<u32>,
}

#[derive(Default)]
pub struct OtherAxes([Motion; LETTERS.len()]);

impl OtherAxes {
    /// A move of `length` in plan.
    pub fn record(&mut self, words: &[Word], is_relative: bool, length: f64, line: u32, is_after_paste: bool) {
        for word in words {
            let (Some(at), Some(given)) = (LETTERS.iter().position(|&letter| letter == word.letter), word.value) else {
                continue;
            };
            let motion = &mut self.0[at];
            let last = std::mem::replace(&mut motion.last, given);
            let advance = if is_relative { given } else { given - last };
            if advance != 0.0 {
                motion.advancing_length += if advance > 0.0 { length } else { 0.0 };
                motion.first_line.get_or_insert(line);
                motion.first_line_after_paste = motion.first_line_after_paste.or(is_after_paste.then_some(line));
            }
        }
    }

    /// Those that move, and that are not known as x, y or z.
    fn moving(&self, axes: Axes) -> impl Iterator<Item = (u8, Motion)> + Clone {
        let unnamed = LETTERS.into_iter().zip(self.0).filter(move |(letter, _)| !axes.0.contains(&Some(*letter)));
        unnamed.filter(|(_, motion)| motion.first_line.is_some())
    }

    /// The axis that advances over the most path, if that is more than `length`, and the line where it first moves.
    pub fn likely_extruder(&self, axes: Axes, length: f64) -> Option<(char, Option<u32>)> {
        let longer = self.moving(axes).filter(|(_, motion)| motion.advancing_length > length);
        let longest = longer.max_by(|a, b| a.1.advancing_length.total_cmp(&b.1.advancing_length));
        longest.map(|(letter, motion)| (letter.into(), motion.first_line))
    }

    /// Refuses a file whose height or extruder seems to be on one of these axes, and warns of any other that moves.
    /// There must be strokes.
    pub fn judge(
        &self,
        axes: Axes,
        strokes: &Strokes,
        has_valve: bool,
        warnings: &mut Vec<String>,
    ) -> Result<(), Fault> {
        let (first, last) = (strokes.get(0), strokes.get(strokes.count() - 1));
        if self.moving(axes).next().is_none() {
            return Ok(());
        }
        let length: f64 = strokes.onward(0).map(|stroke| stroke.length()).sum();
        let is_flat = strokes.onward(0).all(|stroke| stroke.ends_at_height(first.to.z));
        let is_drive = |letter: u8| axes.drives().contains(&Some(letter));
        let has_two_tools = strokes.onward(0).any(|stroke| stroke.tool != first.tool);
        let within = self.moving(axes).filter_map(|(letter, motion)| {
            let line = motion.first_line_after_paste.filter(|&line| line <= last.line)?;
            Some((letter, motion.advancing_length, line))
        });

        let extruder = self.likely_extruder(axes, 4.0 * length).filter(|_| axes.0[3].is_none() && !has_valve);
        let could_be_height = |&(letter, advancing, _): &(u8, f64, u32)| {
            let lays_paste = advancing >= 0.2 * length || (has_two_tools && advancing > 0.1 * length);
            let is_extruder = extruder.is_some_and(|(extruder, _)| extruder == char::from(letter));
            !is_extruder && (extruder.is_some() || !(is_drive(letter) && lays_paste))
        };
        let heights = within.clone().filter(could_be_height).filter(|_| is_flat && axes.0[2].is_none());
        let height = heights.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(letter, _, line)| (char::from(letter), line));
        let (line, cause, guess, plain) = match (height, extruder) {
            (Some((z, line)), Some((e, _))) => (
                Some(line),
                format!("Z never changes and little paste is laid, but {z} and {e} move"),
                format!("z = \"{z}\", e = \"{e}\""),
                "z = \"Z\", e = \"E\"",
            ),
            (Some((z, line)), None) => (
                Some(line),
                format!("all the paste is at one Z, but {z} moves within the print"),
                format!("z = \"{z}\""),
                "z = \"Z\"",
            ),
            (None, Some((e, line))) => (
                line,
                format!("{e} advances on far more of the path than any known extruder"),
                format!("e = \"{e}\""),
                "e = \"E\"",
            ),
            (None, None) => {
                warnings.extend(within.filter(|(letter, ..)| !is_drive(*letter)).map(|(letter, _, line)| {
                    let letter = char::from(letter);
                    format!(
                        "line {line} moves axis {letter}, which is passed over. If it matters, name it in part.axes"
                    )
                }));
                return Ok(());
            }
        };
        let fix =
            format!("name the axes, as in part.axes = {{ {guess} }}, or {{ {plain} }} if these are the right ones");
        Err(Fault::new(line, cause, fix))
    }
}
