//! The axes that push paste: from the numbers in a file to the paste that leaves the nozzle.
//!
//! There are three drives, E, A and B. Their totals are in the file's own unit.

use std::collections::BTreeMap;

use super::counting::{Counting, Evidence, Mode};

#[derive(Clone, Copy, Default)]
struct Total {
    /// As the firmware counts it.
    counted: f64,
    /// What it would be if the E that is in doubt were a running total.
    supposed: f64,
    /// The number on the last move in plan. A running total has to pass it to lay more.
    last_laid: Option<f64>,
}

impl Total {
    fn at(total: f64) -> Total {
        Total { counted: total, supposed: total, last_laid: None }
    }
}

/// The last of M82 and M83.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Stated {
    #[default]
    Neither,
    M82,
    M83,
    M83ThenG90,
}

#[derive(Default)]
pub struct Drives {
    pub stated: Stated,
    pub evidence: Evidence,
    /// Moves that only make up for a retraction.
    pub recoveries: usize,
    counting: Counting,
    totals: [Total; 3],
    /// By tool: E when it was put away.
    parked: BTreeMap<u16, f64>,
    /// Just after a tool change: the total that E would go on from by the other rule.
    rival_total: Option<f64>,
    /// By tool: what was retracted and is not yet recovered.
    retracted: BTreeMap<u16, f64>,
}

impl Drives {
    pub fn new(counting: Counting) -> Drives {
        Drives { counting, ..Drives::default() }
    }

    fn mode(&self, is_under_g91: bool) -> Mode {
        match (self.stated, is_under_g91) {
            (Stated::M82, true) => Mode::UnderG91,
            (Stated::M83, _) | (_, true) => Mode::Relative,
            (Stated::M83ThenG90, false) => Mode::AfterG90,
            (Stated::Neither, false) => Mode::Unstated,
            (Stated::M82, false) => Mode::Absolute,
        }
    }

    pub fn is_relative_under_g90(&self) -> bool {
        self.counting.is_relative(self.mode(false))
    }

    pub fn total(&self, drive: usize) -> f64 {
        self.totals[drive].counted
    }

    /// G92.
    pub fn rename(&mut self, drive: usize, total: f64) {
        self.totals[drive] = Total::at(total);
        self.rival_total = self.rival_total.filter(|_| drive > 0);
    }

    /// For a change of unit.
    pub fn rescale(&mut self, factor: f64) {
        if factor != 1.0 {
            self.totals = self.totals.map(|total| Total::at(total.counted * factor));
        }
    }

    pub fn change_tool(&mut self, from: u16, to: u16, keeps_own_total: bool) {
        let shared = self.totals[0].counted;
        self.parked.insert(from, shared);
        let own = self.parked.get(&to).copied().unwrap_or(0.0);
        let [total, rival] =
            if keeps_own_total != self.counting.swaps_tool_rule { [own, shared] } else { [shared, own] };
        self.totals[0] = Total::at(total);
        self.rival_total = Some(rival).filter(|&rival| rival != total);
    }

    /// How far each drive goes on a move of `length` in plan.
    pub fn advance(&mut self, given: [Option<f64>; 3], is_under_g91: bool, length: f64, line: u32) -> [f64; 3] {
        let mode = self.mode(is_under_g91);
        let (is_relative, mut is_first) = (self.counting.is_relative(mode), true);
        if let Some((given, rival)) = given[0].and_then(|given| Some((given, self.rival_total.take()?))) {
            // The rule is given up only where it would pull paste back while printing, or push far more.
            let (by_rule, by_rival) = (given - self.totals[0].counted, given - rival);
            let favours_rival = by_rival > 0.0 && ((by_rule < 0.0 && length > 0.0) || by_rule.abs() > 4.0 * by_rival);
            self.evidence.tool_votes[usize::from(favours_rival)] += usize::from(!is_relative);
        }
        std::array::from_fn(|drive| {
            let (Some(given), total) = (given[drive], &mut self.totals[drive]) else { return 0.0 };
            if std::mem::take(&mut is_first) && length > 0.0 && given > 0.0 {
                let before = if is_relative { total.supposed } else { total.counted };
                // A total that was pulled back in between is taken from there, so long as it does pass the last.
                let before = total.last_laid.replace(given).filter(|&last| last >= given).unwrap_or(before);
                self.evidence.add(mode, given, before, length, line);
            }
            let advance = if is_relative { given } else { given - total.counted };
            total.counted = if is_relative { total.counted + given } else { given };
            let is_hop = is_under_g91 && mode == Mode::Relative && length == 0.0;
            total.supposed = if is_hop { total.supposed + given } else { given };
            advance
        })
    }

    /// What is left of an advance to make a bead, once it has made up for any retraction.
    pub fn net(&mut self, tool: u16, advance: f64, is_moving: bool) -> f64 {
        if advance == 0.0 {
            return 0.0;
        }
        let retracted = self.retracted.entry(tool).or_default();
        let net = (advance - *retracted).max(0.0);
        // A recovery on the spot is taken as whole, since tool changes often give back less than they took.
        *retracted = if advance > 0.0 && !is_moving { 0.0 } else { (*retracted - advance).max(0.0) };
        let lays = is_moving && net > 1e-9 * advance.abs();
        self.recoveries += usize::from(is_moving && advance > 0.0 && !lays);
        if lays { net } else { 0.0 }
    }
}
