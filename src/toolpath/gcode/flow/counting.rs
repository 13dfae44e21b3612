//! Whether E is a running total or each move's own amount, where the codes leave that open.
//!
//! Firmwares differ, and a start macro may set the mode out of sight. But a print's beads are much alike, and a wrong
//! reading shows: totals taken as amounts grow without end, and amounts taken as totals mostly vanish. So each move is
//! read both ways, and the way that gives the more even paste per length is kept.

use crate::toolpath::gcode::{Dialect, Fault, Options};

/// A difference in unevenness below this is no evidence.
const CLEAR_DIFFERENCE: f64 = 0.01;
/// The unevenness of a reading that loses one move for each that it keeps.
const COST_OF_LOSING: f64 = 0.3;

/// The state of G90, G91, M82 and M83 at a move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// After M83, or under G91 with no M82.
    Relative,
    /// M83 and then G90, which cancels it on Marlin 2, but not on Marlin 1 or on Prusa's MK3.
    AfterG90,
    /// M82 and G91. E is relative, but for RepRapFirmware, and for Marlin 2 if the M82 came last.
    UnderG91,
    /// Neither M82 nor M83, under G90.
    Unstated,
    Absolute,
}

/// How E is counted.
#[derive(Clone, Copy)]
pub struct Counting {
    /// By mode.
    is_relative: [bool; 5],
    /// Whether tools keep their own totals after a plain T, and share one after M108 and M135, against the rule.
    pub swaps_tool_rule: bool,
}

impl Default for Counting {
    fn default() -> Counting {
        Counting { is_relative: [true, true, true, false, false], swaps_tool_rule: false }
    }
}

impl Counting {
    pub fn is_relative(&self, mode: Mode) -> bool {
        self.is_relative[mode as usize]
    }
}

/// The paste per length that one reading gives to a set of moves.
#[derive(Clone, Copy, Default)]
struct Rates {
    laid: f64,
    /// Of the logarithms, and of their squares.
    sums: [f64; 2],
    /// Moves that lay nothing, and those among them that pull paste back.
    lost: f64,
    reversed: f64,
}

impl Rates {
    fn add(&mut self, rate: f64) {
        if rate > 0.0 {
            let logarithm = rate.ln();
            self.laid += 1.0;
            self.sums = [self.sums[0] + logarithm, self.sums[1] + logarithm * logarithm];
        } else {
            self.lost += 1.0;
            self.reversed += f64::from(rate < 0.0);
        }
    }

    fn joined(self, other: Rates) -> Rates {
        Rates {
            laid: self.laid + other.laid,
            sums: [0, 1].map(|at| self.sums[at] + other.sums[at]),
            lost: self.lost + other.lost,
            reversed: self.reversed + other.reversed,
        }
    }

    /// The variance of the logarithms, plus a cost for the lost moves.
    fn unevenness(&self) -> f64 {
        let laid = self.laid.max(0.5);
        self.sums[1] / laid - (self.sums[0] / laid).powi(2) + COST_OF_LOSING * self.lost / laid
    }

    /// Whether it loses more than wipes do, or than travels that repeat the total.
    fn vanishes(&self) -> bool {
        let moves = self.laid + self.lost;
        moves >= 3.0 && (self.reversed > 0.15 * moves || self.lost > 0.65 * moves)
    }
}

#[derive(Default)]
pub struct Evidence {
    /// By mode: read as totals, and as amounts.
    rates: [[Rates; 2]; 5],
    /// By mode, the first move in plan.
    first_lines: [Option<u32>; 5],
    /// Tool changes after which E went on from the total that was assumed, and from the other.
    pub tool_votes: [usize; 2],
}

impl Evidence {
    /// A move of `length` in plan, whose positive E is `given` and would follow `total`.
    pub fn add(&mut self, mode: Mode, given: f64, total: f64, length: f64, line: u32) {
        let [as_total, as_amount] = &mut self.rates[mode as usize];
        as_total.add((given - total) / length);
        as_amount.add(given / length);
        self.first_lines[mode as usize].get_or_insert(line);
    }

    /// Returns whether it changed `counting`.
    pub fn settle_tools(&self, counting: &mut Counting) -> bool {
        counting.swaps_tool_rule = self.tool_votes[1] > self.tool_votes[0];
        counting.swaps_tool_rule
    }

    /// How much more even the whole print is with this mode's E as amounts than as totals.
    fn case_for_amounts(&self, mode: Mode, counting: &Counting) -> f64 {
        let others = (0..self.rates.len()).filter(|&other| other != mode as usize);
        let rest = others.map(|other| self.rates[other][usize::from(counting.is_relative[other])]);
        let rest = rest.fold(Rates::default(), Rates::joined);
        let [as_total, as_amount] = self.rates[mode as usize].map(|own| own.joined(rest).unevenness());
        as_total - as_amount
    }

    /// Returns whether it changed `counting`.
    pub fn settle_modes(
        &self,
        counting: &mut Counting,
        options: &Options,
        warnings: &mut Vec<String>,
    ) -> Result<bool, Fault> {
        let (assumed, dialect) = (*counting, options.dialect);
        for mode in [Mode::Relative, Mode::AfterG90, Mode::UnderG91, Mode::Unstated, Mode::Absolute] {
            let Some(line) = self.first_lines[mode as usize] else { continue };
            let (case, as_totals) = (self.case_for_amounts(mode, &assumed), self.rates[mode as usize][0]);
            let has_totals = case < -CLEAR_DIFFERENCE && !as_totals.vanishes();
            let has_amounts = case > CLEAR_DIFFERENCE && as_totals.vanishes();
            let mut warn = |text: &str| warnings.push(format!("from line {line}, {text}"));
            counting.is_relative[mode as usize] = match (mode, dialect) {
                (Mode::UnderG91, Dialect::RepRapFirmware) if case <= CLEAR_DIFFERENCE => false,
                (Mode::UnderG91, Dialect::RepRapFirmware) => {
                    warn("E is read as relative under G91, but RepRapFirmware needs M83 for that");
                    true
                }
                (Mode::AfterG90, Dialect::Marlin | Dialect::LinuxCnc | Dialect::Grbl) => !has_totals,
                (Mode::UnderG91, Dialect::Marlin) if has_totals => {
                    warn("E is a running total under G91, and is read so. Most firmware would take it as relative");
                    false
                }
                (Mode::Relative | Mode::AfterG90 | Mode::UnderG91, _) => {
                    if has_totals && case < -10.0 * CLEAR_DIFFERENCE && as_totals.laid >= 4.0 {
                        warn("E is relative, but grows like a running total. If it is one, add M82 and G90 there");
                    }
                    true
                }
                (Mode::Absolute, _) if has_amounts && options.bead_width.is_none() => {
                    let cause = "E is absolute after M82, but is no running total, so most moves would lay nothing";
                    let fix = "write M83 if E is each move's amount. If it only marks the moves that print, give \
                               part.bead_width and no diameter";
                    return Err(Fault::new(line, cause, fix));
                }
                (Mode::Unstated | Mode::Absolute, _) => {
                    if has_amounts {
                        warn(
                            "E is no running total, so it is read as if M83 came first. See that the printer does too",
                        );
                    }
                    has_amounts
                }
            };
        }
        Ok(counting.is_relative != assumed.is_relative)
    }
}
