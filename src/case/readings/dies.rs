//! Readings from dies of several lengths, brought to one flow curve by Bagley's correction.

use super::choice::Taken;
use super::layout::ORIFICE;
use super::steps::{Step, by_temperature, readings};
use crate::rheology::bagley::{self, Die, Outcome};

#[derive(Default)]
pub struct Correction {
    /// The least and the most of the pressure that the entrance took.
    pub entrance_shares: Option<[f64; 2]>,
    /// The step, the line and the reason of each reading that gave nothing.
    pub lost: Vec<(usize, usize, &'static str)>,
}

pub fn has_several(steps: &[Step], taken: &[Taken]) -> bool {
    let mut lengths = taken.iter().filter_map(|taken| steps[taken.at].slenderness);
    lengths.next().is_some_and(|first| lengths.any(|other| !bagley::is_same_length(first, other)))
}

pub fn is_orifice(step: &Step) -> bool {
    step.slenderness == Some(ORIFICE)
}

/// Leaves in `taken` one corrected point for each reading of the longest die.
pub fn correct(steps: &[Step], taken: &mut [Taken]) -> Correction {
    let mut runs = Vec::new();
    for (place, taken) in taken.iter_mut().enumerate() {
        let slenderness = steps[taken.at].slenderness.unwrap_or(ORIFICE);
        let groups = by_temperature(&std::mem::take(&mut taken.points));
        runs.extend(groups.into_iter().map(|points| (place, slenderness, readings(&points), points)));
    }
    let dies: Vec<_> =
        runs.iter().map(|(_, slenderness, readings, _)| Die { slenderness: *slenderness, readings }).collect();
    let mut correction = Correction::default();
    for ((place, .., points), outcomes) in runs.iter().zip(bagley::correct(&dies)) {
        let taken = &mut taken[*place];
        for (&(mut point), outcome) in points.iter().zip(outcomes) {
            let mut lose = |reason| correction.lost.push((taken.at, point.row.line, reason));
            match outcome {
                Outcome::Corrected { stress, entrance_share: share } => {
                    let [low, high] = correction.entrance_shares.unwrap_or([share; 2]);
                    correction.entrance_shares = Some([low.min(share), high.max(share)]);
                    point.reading.stress = stress;
                    taken.points.push(point);
                }
                Outcome::Shorter => {}
                Outcome::Alone => lose("as no other die reached that rate at that temperature"),
                Outcome::Falling => lose("as the pressure there does not rise with the die's length"),
            }
        }
        taken.points.sort_by_key(|point| point.row.line);
    }
    correction
}
