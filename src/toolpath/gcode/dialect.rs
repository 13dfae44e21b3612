//! Where firmwares disagree about the same code, and how each is told to wait or to slow down.

/// The firmware that a file is for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Dialect {
    /// With its many descendants, such as Prusa's and Bambu's firmware.
    #[default]
    Marlin,
    Klipper,
    RepRapFirmware,
    LinuxCnc,
    Grbl,
}

/// Slicers list their settings within this many bytes of a file's start or end.
const SETTINGS_BYTES: usize = 256 << 10;

impl Dialect {
    /// As a case spells them.
    pub const NAMED: [(&'static str, Dialect); 5] = [
        ("marlin", Dialect::Marlin),
        ("klipper", Dialect::Klipper),
        ("reprapfirmware", Dialect::RepRapFirmware),
        ("linuxcnc", Dialect::LinuxCnc),
        ("grbl", Dialect::Grbl),
    ];

    pub fn name(self) -> &'static str {
        Dialect::NAMED[self as usize].0
    }

    /// The one that a slicer's list of settings names, or else the default.
    pub fn stated_in(text: &[u8]) -> Dialect {
        let ends = [&text[..text.len().min(SETTINGS_BYTES)], &text[text.len().saturating_sub(SETTINGS_BYTES)..]];
        let ends = ends.map(String::from_utf8_lossy);
        let is_stated = |dialect: &Dialect| {
            let setting = format!("; gcode_flavor = {}", dialect.name());
            ends.iter().any(|end| end.contains(&setting))
        };
        [Dialect::Klipper, Dialect::RepRapFirmware].into_iter().find(is_stated).unwrap_or_default()
    }

    /// Machine tools run G0 at their top speed whatever F is, count G4's P in seconds, and have no M220.
    pub fn is_machine_tool(self) -> bool {
        matches!(self, Dialect::LinuxCnc | Dialect::Grbl)
    }

    /// Of G4's P, in seconds.
    pub(super) fn dwell_unit(self) -> f64 {
        if self.is_machine_tool() { 1.0 } else { 1e-3 }
    }

    /// A line that waits. It uses P, since Klipper passes over G4's S.
    pub fn dwell_line(self, seconds: f64, remark: &str) -> String {
        let time = if self.is_machine_tool() { format!("{seconds:.3}") } else { format!("{:.0}", seconds * 1e3) };
        self.remarked(&format!("G4 P{time}"), remark)
    }

    pub fn remarked(self, line: &str, remark: &str) -> String {
        if self.is_machine_tool() { format!("{line} ({remark})") } else { format!("{line} ; {remark}") }
    }

    /// Whether a line can scale the feed of the moves after it.
    pub fn can_scale_feed(self) -> bool {
        !self.is_machine_tool()
    }

    /// That line, for a dialect that has one.
    pub fn feed_line(self, percent: f64, remark: &str) -> String {
        debug_assert!(self.can_scale_feed());
        format!("M220 S{percent:.0} ; {remark}")
    }
}
