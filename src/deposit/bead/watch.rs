//! Watching a bead on one grid, until it is known what becomes of it.

use serde::{Deserialize, Serialize};

use super::domain::Domain;
use super::measure::Reading;
use crate::deposit::march::State;

/// A bead has settled when its width, height and temperature have stayed within this share while the bed moved
/// `WINDOW` bores, and it carries away the flow to within twice that.
const STEADY: f64 = 0.004;
const WINDOW: f64 = 2.0;
/// Paste that only brushes the tip or the bed may touch and leave it in turn for ever. If those ripples are within so
/// many cells, and the mean over one passage is within this share of that over the last, it has settled too.
const RIPPLE_CELLS: f64 = 1.5;
const STEADY_MEAN: f64 = 0.01;
/// A grid that only gives the next one its start may be this much rougher.
const ROUGHER: f64 = 3.0;
/// In passages of the bed from the nozzle to the station: the first paste has gone by after the one, and the bead is
/// said never to settle after the other.
const START_UP: f64 = 3.0;
const PATIENCE: f64 = 10.0;
/// In bores above the tip's face: a heap ahead of the nozzle, and paste that is about to leave the box.
const PLOUGHING: [f64; 2] = [0.25, 0.85];
/// A bead is stretched thin below this share of the bore's area, if it is also under half as high as the gap.
const THIN: f64 = 0.25;
/// A bead has broken where it has less than this share of its area.
const BROKEN: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fate {
    Settled,
    /// The nozzle pushes a heap of paste ahead of it.
    Ploughs,
    /// Drawn to a thread.
    StretchedThin,
    /// Pulled so taut that it does not come down on to what lies under it.
    Hangs,
    Breaks,
    NeverSettles,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Watch {
    /// How far the bed had moved at each look, and the section at the station.
    pub looks: Vec<(f64, Reading)>,
    /// For each look, the mean section of about the stretch that has gone by since the last.
    pub stretches: Vec<Reading>,
    /// The volume that the nozzle has delivered into the box, and how much of it cannot be accounted for.
    pub delivered: f64,
    pub lost: f64,
}

impl Watch {
    /// How far the bed has moved, over the distance to the station.
    pub fn passages(&self) -> f64 {
        self.looks.last().map_or(0.0, |(travel, reading)| travel / reading.distance)
    }

    /// That of a bead that has settled.
    pub fn last_ripple(&self, domain: &Domain, area: f64) -> f64 {
        let lately = ripple(&self.looks, WINDOW * domain.problem.nozzle.size, area);
        if lately < STEADY { lately } else { ripple(&self.looks, domain.length(), area) }
    }

    /// Over one passage, which ended so many ago.
    fn mean(&self, domain: &Domain, passages_ago: f64) -> Reading {
        let now = self.looks.last().map_or(0.0, |look| look.0);
        let count_by = |ago: f64| self.looks.partition_point(|look| look.0 <= now - ago * domain.length());
        Reading::mean(&self.stretches[count_by(passages_ago + 1.0)..count_by(passages_ago)])
    }

    /// The mean size of a bead that has ripples. One that has none has the size of its last look.
    pub fn size_if_rippled(&self, domain: &Domain, area: f64) -> Option<Reading> {
        (self.last_ripple(domain, area) >= STEADY).then(|| self.mean(domain, 0.0))
    }

    fn ripples_steadily(&self, domain: &Domain, area: f64) -> bool {
        let [last, before] = [0.0, 1.0].map(|ago| self.mean(domain, ago));
        ripple(&self.looks, domain.length(), area) * last.height < RIPPLE_CELLS * domain.grid.spacing[2]
            && before.strays_from(&last, area).max(last.strays_from(&last, area)) < STEADY_MEAN
    }

    /// `None` while it is too early to say.
    pub fn fate(&self, domain: &Domain, state: &State, mean_speed: f64, is_finest: bool) -> Option<Fate> {
        let (problem, size) = (domain.problem, domain.problem.nozzle.size);
        let (area, [ahead, anywhere]) = (problem.bead_area(mean_speed), domain.climb(state));
        let (tolerance, patience) = if is_finest { (STEADY, PATIENCE) } else { (ROUGHER * STEADY, PATIENCE / 2.0) };
        let is_steady = self.passages() > 1.2 && ripple(&self.looks, WINDOW * size, area) < tolerance
            || self.passages() > START_UP + 1.0 && self.ripples_steadily(domain, area);
        let (thickness, is_thin) = (problem.rough_bead(f64::INFINITY)[0], area < THIN * problem.nozzle.area());
        // A thread parts where it is thinner than a cell, which says nothing of a real one.
        let broken = if is_thin { Fate::StretchedThin } else { Fate::Breaks };
        if anywhere > PLOUGHING[1] * size {
            // A strand with room to pass gets up there only as a loose end.
            return Some(if thickness < domain.pass.clearance() { broken } else { Fate::Ploughs });
        }
        if is_thin && thickness < 0.5 * domain.pass.clearance() && (is_steady || self.passages() > START_UP) {
            return Some(Fate::StretchedThin);
        }
        (is_steady || self.passages() > patience).then(|| {
            if domain.readings(state).iter().any(|reading| reading.area < BROKEN * area) {
                broken
            } else if !domain.has_come_down(state) {
                Fate::Hangs
            } else if ahead > PLOUGHING[0] * size {
                Fate::Ploughs
            } else if is_steady {
                Fate::Settled
            } else {
                Fate::NeverSettles
            }
        })
    }
}

/// The most that a section has strayed from its last size and from `area`, while the bed moved so far.
fn ripple(looks: &[(f64, Reading)], window: f64, area: f64) -> f64 {
    let Some(&(now, last)) = looks.last() else { return f64::INFINITY };
    let Some(first) = looks.iter().rposition(|look| look.0 <= now - window) else { return f64::INFINITY };
    looks[first..].iter().map(|(_, reading)| reading.strays_from(&last, area)).fold(0.0, f64::max)
}
