//! G codes other than the moves themselves. Codes are matched in tenths, so G92 is 920 and G92.1 is 921.

use glam::DVec3;

use super::{Machine, Snag};
use crate::toolpath::gcode::flow::drives::Stated;
use crate::toolpath::gcode::text::words::{Word, has, value};
use crate::toolpath::gcode::{Dialect, Fault};

/// Polar coordinates, scaling, and feed per revolution, each with the code that cancels it.
const FOREIGN_MODES: [(u32, u32); 3] = [(160, 150), (510, 500), (950, 940)];

fn name(code: u32) -> String {
    format!("G{}", f64::from(code) / 10.0)
}

impl Machine<'_> {
    pub(super) fn run_g_codes(&mut self, words: &[Word]) -> Result<(), Snag> {
        // Codes such as G92 take the line's coordinates for themselves.
        let (mut moves, mut is_in_machine_frame, mut outcome) = (true, false, Ok(()));
        for word in words.iter().filter(|word| word.letter == b'G') {
            let code = word.code().ok_or("G has no number")?;
            is_in_machine_frame |= code == 530;
            if !self.set_mode(code) {
                // The modes beside an unknown code in start code must still be set.
                outcome = outcome.and(self.act(code, words));
                moves = false;
            }
        }
        if moves {
            self.change_tool(value(words, b'T'), false);
            self.travel(words, is_in_machine_frame)?;
        }
        outcome
    }

    /// Returns whether the code is a mode, which leaves the line's coordinates to a move.
    fn set_mode(&mut self, code: u32) -> bool {
        self.foreign_mode.take_if(|(cancelling, _)| *cancelling == code);
        let (frame, drives) = (&mut self.frame, &mut self.record.drives);
        match code {
            0 | 10 | 20 | 30 => self.motion = Some(code / 10),
            170 | 180 | 190 => frame.is_off_plane = code != 170,
            200 | 210 | 700 | 710 => {
                let before = frame.unit();
                frame.is_inches = matches!(code, 200 | 700);
                drives.rescale(before / frame.unit());
            }
            900 | 910 => {
                frame.is_relative = code == 910;
                if code == 900 && drives.stated == Stated::M83 {
                    drives.stated = Stated::M83ThenG90;
                }
            }
            901 | 911 => frame.has_absolute_centres = code == 901,
            540 | 550 | 560 | 570 | 580 | 590 => frame.work_system = code as usize / 10 - 54,
            930 | 940 => self.pace.is_inverse_time = code == 930,
            150 | 400 | 430 | 490 | 500 | 530 | 610 | 611 | 640 | 690 | 800 | 970 | 980 => {}
            _ => return false,
        }
        true
    }

    fn act(&mut self, code: u32, words: &[Word]) -> Result<(), Snag> {
        match code {
            40 => return self.run_dwell(words),
            100 => self.retract_or_set_offsets(words),
            110 => self.opened_at = Some(self.line),
            920 => self.rename(words),
            921 | 922 => self.frame.renaming = DVec3::ZERO,
            280 | 1610 | 1620 => self.home(words),
            120 | 270 | 290..=292 | 300 | 310 | 320 | 330 | 340 | 350 | 760 => {
                self.record.extent.add_untimed("probing or parking moves");
            }
            // Bambu's printers feel for a clogged nozzle between layers.
            390..=399 if self.is_bambu => self.record.extent.add_untimed("probing or parking moves"),
            281 | 301 | 1300 | 3920 => self.record.notes.ignore(name(code)),
            _ => {
                if let Some(&(_, cancelling)) = FOREIGN_MODES.iter().find(|mode| mode.0 == code) {
                    let cause = format!("{} changes what the moves after it mean, and cannot be followed", name(code));
                    let fix = format!("export the file without it, or with {} before the print", name(cancelling));
                    self.foreign_mode = Some((cancelling, Fault::new(self.line, cause, fix)));
                }
                return Err(Snag::Unknown(name(code)));
            }
        }
        Ok(())
    }

    fn run_dwell(&mut self, words: &[Word]) -> Result<(), Snag> {
        let (dialect, mut seconds) = (self.options.dialect, value(words, b'S').or(value(words, b'X')));
        if dialect == Dialect::Klipper && seconds.take().is_some() {
            self.record.extent.add_untimed("G4 S, which Klipper does not wait for");
        }
        self.dwell(seconds.or(value(words, b'P').map(|time| time * dialect.dwell_unit())).unwrap_or(0.0))
    }

    pub(super) fn dwell(&mut self, seconds: f64) -> Result<(), Snag> {
        self.wait(Some(seconds).filter(|&seconds| seconds >= 0.0).ok_or("the dwell is negative")?);
        Ok(())
    }

    fn retract_or_set_offsets(&mut self, words: &[Word]) {
        match (value(words, b'L').map(|kind| kind as u32), value(words, b'P').map(|system| system as usize)) {
            (Some(kind @ (2 | 20)), Some(system @ 0..=6)) => {
                let system = system.checked_sub(1).unwrap_or(self.frame.work_system);
                for (axis, given) in self.coordinates(words) {
                    let here = self.frame.position[axis] - self.frame.renaming[axis];
                    self.frame.work_offsets[system][axis] = if kind == 2 { given } else { here - given };
                }
            }
            (None, None) => self.opened_at = None,
            // A tool's offsets bring its tip to the programmed place, so they change nothing here.
            _ => {}
        }
    }

    /// G92. With no axis, it sets them all to 0.
    fn rename(&mut self, words: &[Word]) {
        let is_bare = words.iter().all(|word| word.letter == b'G');
        for (axis, given) in self.coordinates(words).chain((0..3).filter(|_| is_bare).map(|axis| (axis, 0.0))) {
            self.frame.renaming[axis] += self.frame.position[axis] - self.frame.origin()[axis] - given;
        }
        for (drive, given) in self.drive_values(words).into_iter().enumerate() {
            if let Some(total) = given.or(is_bare.then_some(0.0)) {
                self.record.drives.rename(drive, total);
            }
        }
    }

    /// With no axis named, all go home.
    pub(super) fn home(&mut self, words: &[Word]) {
        let named = self.options.axes.position().map(|letter| has(words, letter));
        let is_bare = !b"XYZABCUVW".iter().any(|&letter| has(words, letter));
        for axis in (0..3).filter(|&axis| named[axis] || is_bare) {
            (self.frame.position[axis], self.frame.renaming[axis], self.frame.lost_at[axis]) = (0.0, 0.0, None);
        }
        self.record.extent.add_untimed("homing moves");
    }
}
