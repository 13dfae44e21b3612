//! Commands that are names, as Klipper's are. One that is not known here is a macro, which may do anything.

use glam::DVec3;

use super::{Machine, Snag, blocks};
use crate::toolpath::gcode::flow::drives::Stated;

/// Commands that start like this move nothing, but for those that shift the coordinates.
const HARMLESS: &[&str] = &[
    "SET_",
    "EXCLUDE_OBJECT",
    "DEFINE_OBJECT",
    "START_CURRENT_OBJECT",
    "END_CURRENT_OBJECT",
    "TIMELAPSE",
    "RESPOND",
    "STATUS_",
    "BED_MESH_PROFILE",
    "BED_MESH_CLEAR",
    "SKEW_PROFILE",
    "SAVE_VARIABLE",
    "TURN_OFF_HEATERS",
    "QUERY_",
    "GET_",
    "ECHO",
    "TX",
    "TC",
    "T?",
];
const SHIFTING: &[&str] = &["SET_GCODE_OFFSET", "SET_KINEMATIC_POSITION"];
const MOST_SAVED_STATES: usize = 1000;

/// What Klipper's SAVE_GCODE_STATE keeps.
#[derive(Clone, Copy)]
pub struct SavedState {
    position: DVec3,
    renaming: DVec3,
    is_relative: bool,
    stated: Stated,
    total: f64,
    feed: Option<f64>,
    feed_share: Option<f64>,
    flow_share: f64,
}

/// The value of `KEY=value`.
fn setting<'a>(arguments: &'a str, key: &str) -> Option<&'a str> {
    let mut settings = arguments.split_whitespace().filter_map(|piece| piece.split_once('='));
    settings.find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, value)| value)
}

impl Machine<'_> {
    pub(super) fn run_named(&mut self, name: &str, arguments: &str) -> Result<(), Snag> {
        if self.blocks.follow(name, arguments, self.line) {
            return Err(Snag::Control);
        }
        let name = name.chars().take(80).collect::<String>().to_uppercase();
        let state = || setting(arguments, "NAME").unwrap_or("default").to_owned();
        let is_program_number = name.strip_prefix('O').is_some_and(|number| number.parse::<u32>().is_ok());
        match name.as_str() {
            "PAUSE" | "@PAUSE" => self.record.extent.add_untimed("pauses"),
            "TEMPERATURE_WAIT" => self.record.extent.add_untimed("heater waits"),
            "$H" => self.home(&[]),
            "ACTIVATE_EXTRUDER" => self.activate_extruder(setting(arguments, "EXTRUDER").unwrap_or("")),
            "SAVE_GCODE_STATE" => self.save_state(state()),
            "RESTORE_GCODE_STATE" => return self.restore_state(&state(), arguments),
            "SET_PIN" => {
                let is_on = setting(arguments, "VALUE").is_some_and(|level| level.parse() != Ok(0.0));
                self.record.suspects.follow_pin(setting(arguments, "PIN").unwrap_or(""), is_on);
                self.record.notes.ignore(name);
            }
            // A jump may repeat the whole print, even from the end code.
            jump if jump.starts_with("GOTO") => self.record.extent.add_paste(Some(&blocks::fault(self.line))),
            _ if is_program_number => {}
            known if HARMLESS.iter().any(|start| known.starts_with(start)) && !SHIFTING.contains(&known) => {
                self.record.notes.ignore(name);
            }
            _ => return Err(Snag::Macro(name)),
        }
        Ok(())
    }

    /// Klipper's are `extruder`, `extruder1` and so on. It starts the new one's E at 0, and undoes M221.
    fn activate_extruder(&mut self, name: &str) {
        let number = name.trim_start_matches(|next: char| !next.is_ascii_digit());
        self.change_tool(Some(number.parse().unwrap_or(0.0)), false);
        self.record.drives.rename(0, 0.0);
        self.metering.flow_shares.clear();
    }

    fn save_state(&mut self, name: String) {
        let state = SavedState {
            position: self.frame.position,
            renaming: self.frame.renaming,
            is_relative: self.frame.is_relative,
            stated: self.record.drives.stated,
            total: self.record.drives.total(0),
            feed: self.pace.feed,
            feed_share: self.pace.share,
            flow_share: self.flow_share(self.tool),
        };
        if self.saved_states.len() < MOST_SAVED_STATES || self.saved_states.contains_key(&name) {
            self.saved_states.insert(name, state);
        }
    }

    fn restore_state(&mut self, name: &str, arguments: &str) -> Result<(), Snag> {
        let state = *self.saved_states.get(name).ok_or("this state was not saved in the file")?;
        (self.frame.renaming, self.frame.is_relative) = (state.renaming, state.is_relative);
        (self.pace.feed, self.pace.share) = (state.feed, state.feed_share);
        self.metering.flow_shares.insert(self.flow_share_key(self.tool), state.flow_share);
        self.record.drives.stated = state.stated;
        self.record.drives.rename(0, state.total);
        if setting(arguments, "MOVE").is_some_and(|moves| moves != "0") {
            let given = setting(arguments, "MOVE_SPEED").and_then(|speed| speed.parse().ok());
            let speed = given.filter(|&speed: &f64| speed > 1e-6).map(|speed| speed * 1e-3).or(self.speed());
            let distance = std::mem::replace(&mut self.frame.position, state.position).distance(state.position);
            self.wait(speed.map_or(0.0, |speed| distance / speed));
        }
        Ok(())
    }
}
