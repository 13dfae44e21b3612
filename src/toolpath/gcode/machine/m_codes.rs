//! M codes: modes of the extruder, valves, tools, factors and waits. Codes are matched in tenths, so M82 is 820.

use super::{Machine, Snag};
use crate::toolpath::gcode::Dialect;
use crate::toolpath::gcode::flow::drives::Stated;
use crate::toolpath::gcode::flow::valves::Valve;
use crate::toolpath::gcode::text::words::{Word, has, value};

impl Machine<'_> {
    pub(super) fn run_m_code(&mut self, words: &[Word]) -> Result<(), Snag> {
        let code = words[0].code().ok_or("M has no number")?;
        let name = || format!("M{}", f64::from(code) / 10.0);
        match code {
            820 => self.record.drives.stated = Stated::M82,
            830 => self.record.drives.stated = Stated::M83,
            1010 | 1020 | 1030 => self.set_valve(Valve::Code(1010), code == 1010),
            420 => self.set_pin(words),
            7600 | 7610 | 7620 | 7630 => self.set_cellink_valve(code),
            20 => self.record.ended_at = Some(self.line),
            300 if self.options.dialect.is_machine_tool() => self.record.ended_at = Some(self.line),
            // With O, Hyrel's M6 only declares a head's offsets.
            60 if has(words, b'O') => self.record.notes.ignore(name()),
            // MakerBot's firmware has an axis for each tool, which E stands for in turn.
            60 | 1080 | 1350 => self.change_tool(value(words, b'T'), code != 60),
            2000 => {
                let setting = value(words, b'S').or(value(words, b'D'));
                self.metering.is_volumetric = setting.is_some_and(|given| given > 0.0);
            }
            2200 => self.scale_feed(words),
            // Hyrel's M221 describes the head, mostly with P and W. Bambu's has no S where it sets end stops.
            2210 if self.is_hyrel || has(words, b'P') || has(words, b'W') => self.record.notes.ignore(name()),
            2210 if value(words, b'S').is_some() => self.scale_flow(words),
            2290 => self.metering.is_flag = value(words, b'E').map_or(self.metering.is_flag, |uses| uses == 0.0),
            5670 => {
                let tool = value(words, b'P').map_or(self.tool, |tool| tool as u16);
                self.metering.mix_totals.extend(value(words, b'E').map(|total| (tool, total)));
            }
            4000 if has(words, b'U') => self.record.extent.add_untimed("pauses"),
            4000 if has(words, b'S') || has(words, b'P') => self.finish_moves_and_wait(words)?,
            6220 if self.is_bambu => {
                self.pace.optional_depth += 1;
                self.record.extent.add_untimed("blocks that the printer may skip (M622)");
            }
            6230 if self.is_bambu => self.pace.optional_depth = self.pace.optional_depth.saturating_sub(1),
            1090 | 1160 | 1330 | 1340 | 1900 | 1910 => self.record.extent.add_untimed("heater waits"),
            0 | 10 | 250 | 1250 | 2260 | 6000 | 6010 => self.record.extent.add_untimed("pauses"),
            320 | 970 | 980 => return Err(Snag::Macro(name())),
            8080 => {
                if has(words, b'L') {
                    self.blocks.open(self.line, false, "");
                } else {
                    self.blocks.close();
                }
                return Err(Snag::Control);
            }
            _ => {
                self.is_bambu |= code == 10020;
                self.is_hyrel |= matches!(code, 7210 | 7220);
                self.record.suspects.follow_m_code(code);
                self.record.notes.ignore(name());
            }
        }
        Ok(())
    }

    fn set_pin(&mut self, words: &[Word]) {
        let pin = value(words, b'P').unwrap_or(0.0) as u32;
        if self.assumed.idle_pins.contains(&pin) {
            self.record.notes.ignore(format!("M42 P{pin}, which is no valve"));
        } else {
            self.set_valve(Valve::Pin(pin), value(words, b'S').is_some_and(|level| level > 0.0));
        }
    }

    /// M760 and M762 each open the valve of a print head, and the next code closes it.
    fn set_cellink_valve(&mut self, code: u32) {
        let (own, other) = if code < 7620 { (7600, 7620) } else { (7620, 7600) };
        self.set_valve(Valve::Code(own), code == own);
        if let Some(open) = [own, other].into_iter().find(|&code| self.record.valves.is_open(Valve::Code(code))) {
            self.tool = u16::from(open == 7620);
        }
    }

    fn scale_feed(&mut self, words: &[Word]) {
        let pace = &mut self.pace;
        let before = pace.share;
        if has(words, b'R') {
            pace.share = pace.saved_share;
        }
        if has(words, b'B') {
            pace.saved_share = before;
        }
        pace.share = value(words, b'S').filter(|&percent| percent > 0.0).map(|percent| percent / 100.0).or(pace.share);
    }

    /// Marlin names the tool with T, and RepRapFirmware the drive with D.
    fn scale_flow(&mut self, words: &[Word]) {
        let tool = value(words, b'T').or(value(words, b'D')).map_or(self.tool, |tool| tool as u16);
        let share = value(words, b'S').map(|percent| percent.max(0.0) / 100.0);
        if has(words, b'D') && share != Some(1.0) {
            self.record.scaled_drive_at.get_or_insert(self.line);
        }
        self.metering.flow_shares.extend(share.map(|share| (self.flow_share_key(tool), share)));
    }

    /// Klipper has one factor for all tools.
    pub(super) fn flow_share_key(&self, tool: u16) -> u16 {
        if self.options.dialect == Dialect::Klipper { 0 } else { tool }
    }

    /// Bambu's branch of Marlin waits for M400's S seconds and P milliseconds. Other firmware goes straight on.
    fn finish_moves_and_wait(&mut self, words: &[Word]) -> Result<(), Snag> {
        let seconds = value(words, b'S').unwrap_or(0.0) + 1e-3 * value(words, b'P').unwrap_or(0.0);
        if self.options.dialect == Dialect::Marlin {
            if !self.is_bambu && seconds > 0.0 && self.record.strokes.count() > 0 {
                self.record.doubtful_wait_at.get_or_insert(self.line);
            }
            return self.dwell(seconds);
        }
        self.record.extent.add_untimed("M400 S or P, which this dialect does not wait for");
        Ok(())
    }
}
