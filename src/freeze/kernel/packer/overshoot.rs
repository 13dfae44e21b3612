//! Keeping every cell between the coldest and the hottest input at the end of a span.
//!
//! A lagging potential goes on driving heat after the enthalpy has changed, so a small cell that has just landed on
//! cold paste can ring past those bounds for a step or two. The next steps would bring that heat back from its
//! neighbours.

use super::{ALREADY_OPEN, Packer};
use crate::freeze::kernel::{LANES, Real};

/// Of the range between the bounds. More than this is no brief ringing, but a lag that does not suit the cell.
const MOST_MENDED: f64 = 0.1;

impl<F: Real> Packer<F> {
    /// Has the neighbours of each such cell make good its excess, which keeps the heat. Returns whether they all could.
    /// If not, the program should be made again without a lag.
    pub fn mend_overshoots(&mut self) -> bool {
        for tile in 0..if self.has_lag { self.tile_count() } else { 0 } {
            let (cells, bounds) = (self.cells(tile * LANES), self.bounds[usize::from(self.drafts[tile].paste)]);
            let is_beyond = |lane: usize| {
                let enthalpy = cells.start[lane] + cells.gained[lane];
                (cells.inverse_volume[lane] > F::zero()) & !((bounds[0] <= enthalpy) & (enthalpy <= bounds[1]))
            };
            if !(0..LANES).fold(false, |any, lane| any | is_beyond(lane)) {
                continue;
            }
            let places: Vec<_> = (0..LANES).filter(|&lane| is_beyond(lane)).map(|lane| tile * LANES + lane).collect();
            if !places.into_iter().all(|place| self.mend(place)) {
                return false;
            }
        }
        true
    }

    fn mend(&mut self, place: usize) -> bool {
        let over = [0, 1].map(|bound| self.heat_over(place, bound));
        // It may be within them by a rounding error.
        if over[0] >= 0.0 && over[1] <= 0.0 {
            return true;
        }
        let bound = usize::from(over[1] > 0.0);
        let excess = over[bound];
        // Only those on the near side of the same bound have room.
        let room = |other: usize| (other, (-self.heat_over(other, bound) / excess).max(0.0));
        let rooms: Vec<_> = self.linked_places(place).into_iter().map(room).collect();
        let total: f64 = rooms.iter().map(|(_, room)| room).sum();
        let can_be_mended = total >= 1.0 && excess.abs() <= MOST_MENDED * (over[0] - over[1]);
        if can_be_mended {
            self.add_heat(place, -excess);
            rooms.into_iter().for_each(|(other, room)| self.add_heat(other, excess * room / total));
        }
        can_be_mended
    }

    /// What a cell holds beyond its lower bound, which is number 0, or its upper one.
    fn heat_over(&self, place: usize, bound: usize) -> f64 {
        let (draft, lane) = (&self.drafts[place / LANES], place % LANES);
        let bound = self.bounds[usize::from(draft.paste)][bound].widen();
        (draft.enthalpies[lane] + self.gained(place) - bound) * draft.volumes[lane]
    }

    fn add_heat(&mut self, place: usize, heat: f64) {
        let (tile, lane) = (place / LANES, place % LANES);
        let gained = &mut self.program.cells[self.positions[tile] as usize].gained[lane];
        *gained = F::narrow(gained.widen() + heat / self.drafts[tile].volumes[lane]);
    }

    /// By the links that are open at the end of the span.
    fn linked_places(&self, place: usize) -> Vec<usize> {
        let (draft, lane) = (&self.drafts[place / LANES], place % LANES);
        let runs = draft.runs.iter().filter(|run| run.used >> lane & 1 == 1);
        let runs = runs.map(|run| run.source as usize * LANES + (lane + usize::from(run.shift)) % LANES);
        let is_open = |opens| opens == ALREADY_OPEN || self.time_of(opens).is_some();
        let links = draft.links.iter().filter(|link| link.lane() == lane && is_open(link.opens));
        let mut places: Vec<_> =
            runs.chain(links.map(|link| link.source as usize * LANES + usize::from(link.pick))).collect();
        places.sort_unstable();
        places.dedup();
        places
    }
}
