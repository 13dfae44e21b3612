//! Commands that often run a pump, but that the case has not named. They lay nothing. They are followed so that a
//! message can name the one that was on while the nozzle moved and no known signal laid paste.

/// The M codes that start and stop each, in tenths.
const PUMPS: [[u32; 2]; 7] = [[80, 90], [70, 90], [30, 50], [40, 50], [620, 630], [640, 650], [7500, 7510]];
/// These mostly run fans, though some paste machines put a valve in a fan's place.
const FANS: [[u32; 2]; 2] = [[1260, 1270], [1060, 1070]];
const MOST_SUSPECTS: usize = 32;

pub struct Suspect {
    /// The commands that start and stop it.
    commands: [String; 2],
    is_fan: bool,
    is_on: bool,
    /// Of the moves in plan since it last started: those that lay nothing.
    pending_length: f64,
    /// The same, from each start to its stop.
    dry_length: f64,
    wet_length: f64,
}

impl Suspect {
    /// As a case would name it in this table.
    pub fn keys(&self, table: &str) -> String {
        let [on, off] = &self.commands;
        format!("{table}flow_on = \"{on}\" and {table}flow_off = \"{off}\"")
    }
}

#[derive(Default)]
pub struct Suspects(Vec<Suspect>);

impl Suspects {
    /// `code` is in tenths.
    pub fn follow_m_code(&mut self, code: u32) {
        for pair in PUMPS.iter().chain(&FANS).filter(|pair| pair.contains(&code)) {
            self.set(pair.map(|code| format!("M{}", code / 10)), FANS.contains(pair), code == pair[0]);
        }
    }

    /// Klipper's `SET_PIN`.
    pub fn follow_pin(&mut self, pin: &str, is_on: bool) {
        self.set([format!("SET_PIN PIN={pin:.80}"), format!("SET_PIN PIN={pin:.80} VALUE=0")], false, is_on);
    }

    fn set(&mut self, commands: [String; 2], is_fan: bool, is_on: bool) {
        if let Some(known) = self.0.iter_mut().find(|known| known.commands == commands) {
            known.is_on = is_on;
            known.dry_length += if is_on { 0.0 } else { std::mem::take(&mut known.pending_length) };
        } else if is_on && self.0.len() < MOST_SUSPECTS {
            self.0.push(Suspect { commands, is_fan, is_on, pending_length: 0.0, dry_length: 0.0, wet_length: 0.0 });
        }
    }

    pub fn record_move(&mut self, length: f64, lays_paste: bool) {
        for suspect in self.0.iter_mut().filter(|suspect| suspect.is_on) {
            *(if lays_paste { &mut suspect.wet_length } else { &mut suspect.pending_length }) += length;
        }
    }

    /// For a file that lays nothing.
    pub fn likeliest(&self) -> Option<&Suspect> {
        let used = self.0.iter().filter(|suspect| suspect.dry_length > 0.0);
        used.max_by(|a, b| b.is_fan.cmp(&a.is_fan).then(a.dry_length.total_cmp(&b.dry_length)))
    }

    /// One that runs for longer than `length`, and seldom while anything else lays paste.
    pub fn second_head(&self, length: f64) -> Option<&Suspect> {
        self.0.iter().find(|suspect| !suspect.is_fan && suspect.dry_length > length.max(10.0 * suspect.wet_length))
    }
}
