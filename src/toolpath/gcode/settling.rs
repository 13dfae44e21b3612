//! Sets each bead down on the paste beneath it.
//!
//! A layer's beads are made as high as the layer, but they need not all rest at one height. A support, a second object
//! or infill on every other layer has steps of its own. Left in the air, such a bead would neither cool through the one
//! below nor count as covering it. But an overhang that was set down would cool through a floor that it never touches.
//! So a bead goes further than a strand could sag only if the paste over it or under it has steps of that size.

use super::beads::BELIEVABLE_STEP;
use super::shelves::{Shelf, Shelves};
use crate::toolpath::Bead;

/// In widths. A round strand is 1.27 times as high as the rectangle of its area is wide, and it sags a little.
const TALLEST: f64 = 1.5;
/// In widths. Beads that overlap by less only lie side by side.
const LEAST_OVERLAP: f64 = 0.01;
/// A step is of a piece with its neighbour's if it is less than this many times as high.
const LIKE_STEP: f64 = 1.5;

/// A bead as it was before it was set down elsewhere.
#[derive(Debug)]
pub struct Moved {
    pub bead: usize,
    pub bottom: f64,
    pub height: f64,
    pub width: f64,
}

/// Something that a bead could rest on.
#[derive(Clone, Copy)]
struct Hold<'a> {
    floor: f64,
    /// `None` for the bed.
    beneath: Option<&'a Bead>,
    is_by_an_edge: bool,
}

/// What the beads of one layer are set down among.
struct Landing<'a> {
    all: &'a [Bead],
    top: f64,
    /// Nearest first.
    under: Vec<&'a Shelf>,
    over: Vec<&'a Shelf>,
    usual_height: f64,
    /// Where the layers of two things take turns, the step from one layer to the next is the height of neither.
    is_uneven: bool,
}

impl<'a> Landing<'a> {
    /// A bead's floor and its width there, if it is to move. It keeps its volume unless it `keeps_width`.
    fn rest(&self, bead: &Bead, keeps_width: bool) -> Option<(f64, f64)> {
        let width_on = |floor: f64| bead.width * if keeps_width { 1.0 } else { bead.height / (self.top - floor) };
        let sags_to = |floor: f64| self.top - floor < TALLEST * width_on(floor);
        let reaches = |floor: f64| {
            sags_to(floor) || (self.is_uneven && BELIEVABLE_STEP.contains(&((self.top - floor) / self.usual_height)))
        };
        // The last is the bed.
        let floors = self.under.iter().map(|&shelf| (shelf.top, Some(shelf))).chain([(0.0, None)]);
        let floors = floors.take_while(|&(floor, _)| reaches(floor));
        let is_elsewhere = |floor: f64| (floor - bead.bottom).abs() > 1e-6 * self.usual_height;
        floors.clone().find(|&(floor, _)| is_elsewhere(floor))?;

        let holds = floors.filter_map(|(floor, shelf)| match shelf {
            Some(shelf) => self.hold(shelf, bead, width_on(floor)),
            None => Some(Hold { floor, beneath: None, is_by_an_edge: false }),
        });
        let is_own_step = |hold: Hold| self.is_own_step(bead, hold, width_on(hold.floor), keeps_width);
        let hold = choose(holds, width_on, is_own_step).filter(|hold| is_elsewhere(hold.floor))?;
        if hold.floor > bead.bottom || (!keeps_width && sags_to(hold.floor)) || is_own_step(hold) {
            return Some((hold.floor, width_on(hold.floor)));
        }
        // A strand that sags gains no paste by it.
        keeps_width.then(|| self.rest(bead, false))?
    }

    fn hold(&self, shelf: &Shelf, bead: &Bead, width: f64) -> Option<Hold<'a>> {
        let by_the_middle = shelf.bead_near(self.all, &bead.path, |other| 0.5 * other);
        let beneath = by_the_middle.or_else(|| shelf.bead_near(self.all, &bead.path, |other| overlap(width, other)));
        beneath.is_some().then_some(Hold { floor: shelf.top, beneath, is_by_an_edge: by_the_middle.is_none() })
    }

    /// Whether the bead beneath is about as high as this one would be, or the next lands about as far above it.
    fn is_own_step(&self, bead: &Bead, hold: Hold, width: f64, widths_are_set: bool) -> bool {
        let least = (self.top - hold.floor) / LIKE_STEP;
        // Later beads have yet to be set down, so their widths are not known unless they are set.
        let within = |other: f64| if widths_are_set { overlap(width, other) } else { 0.5 * width };
        let next = || self.over.iter().find(|shelf| shelf.bead_near(self.all, &bead.path, within).is_some());
        hold.beneath.is_some_and(|beneath| beneath.height > least)
            || next().is_some_and(|next| next.top - self.top > least)
    }
}

/// The distance between centre lines below which two beads overlap.
fn overlap(width: f64, other: f64) -> f64 {
    0.5 * (other + width) - LEAST_OVERLAP * other
}

/// What a bead rests on, given what holds it from the highest down.
///
/// One that is held only by an edge either leans, or is a taller bead beside that edge, which seems wide when it is
/// taken as low. It leans unless the longer step is its own, and makes it more nearly as wide as the edge's bead.
fn choose<'a>(
    mut holds: impl Iterator<Item = Hold<'a>>,
    width_on: impl Fn(f64) -> f64,
    is_own_step: impl Fn(Hold) -> bool,
) -> Option<Hold<'a>> {
    let highest = holds.next()?;
    let fits_better = |higher: &Hold| {
        let beside = higher.beneath.filter(|_| higher.is_by_an_edge)?;
        let misfit = |hold: &Hold| (width_on(hold.floor) / beside.width).ln().abs();
        holds.next().filter(|lower| misfit(lower) < misfit(higher))
    };
    let best = std::iter::successors(Some(highest), fits_better).skip(1).last();
    best.filter(|&best| is_own_step(best)).or(Some(highest))
}

/// A tool that `has_a_set_width`, and no set height, lays whatever volume its own steps give.
pub fn settle(beads: &mut [Bead], usual_height: f64, has_a_set_width: impl Fn(u16) -> bool) -> Vec<Moved> {
    let is_uneven = beads.iter().any(|bead| bead.bottom > 0.0 && (bead.height / usual_height - 1.0).abs() > 0.01);
    let (mut shelves, mut moved) = (Shelves::new(beads), Vec::new());
    for number in 0..shelves.all.len() {
        let Shelf { top, widest, beads: ref layer, .. } = shelves.all[number];
        let (layer, reach) = (layer.clone(), (TALLEST * widest).max(BELIEVABLE_STEP.end * usual_height));
        let [under, over] = shelves.around(number, BELIEVABLE_STEP.start * usual_height..reach);
        let landing = Landing { all: beads, top, under, over, usual_height, is_uneven };
        let rest = |bead: usize| Some((bead, landing.rest(&beads[bead], has_a_set_width(beads[bead].tool))?));
        for (bead, (floor, width)) in layer.filter_map(rest).collect::<Vec<_>>() {
            let own = &mut beads[bead];
            moved.push(Moved { bead, bottom: own.bottom, height: own.height, width: own.width });
            (own.bottom, own.height, own.width) = (floor, top - floor, width);
        }
        shelves.measure(number, beads);
    }
    moved
}
