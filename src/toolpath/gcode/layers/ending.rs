//! Finding where one layer ends, by taking its strokes one at a time.

use super::footprint::{Footprint, samples};
use super::laps::Laps;
use super::tour::Tour;
use super::{Cut, LEAST_RISE};
use crate::toolpath::gcode::strokes::{SAME_HEIGHT, Stroke, Strokes};

/// In widths. A path that has risen by this much may always begin another layer.
const AMPLE_RISE: f64 = 0.25;
/// In laps. A path that comes back sooner, and has risen less, has only drawn a spike or a curl.
const TOO_SOON: f64 = 0.3;
/// In laps. A layer that has gone further, and risen more, has missed its end.
const TOO_LATE: f64 = 1.75;

#[derive(Clone, Copy)]
pub struct Ending {
    pub cut: Cut,
    /// Whether the path climbed all the way round to it.
    pub is_turn: bool,
}

impl Ending {
    fn step(stroke: usize) -> Ending {
        Ending { cut: Cut::before(stroke), is_turn: false }
    }

    fn turn(cut: Cut) -> Ending {
        Ending { cut, is_turn: true }
    }
}

/// The part of a layer since its height first changed.
struct Climb {
    start: usize,
    height: f64,
    tour: Tour,
    /// Where it came round, and its length there.
    closed: Option<(Cut, f64)>,
}

/// A layer whose end is not yet known.
pub struct Growing<'a> {
    pub is_scarf: bool,
    strokes: &'a Strokes,
    laps: &'a mut Laps,
    width: f64,
    start: usize,
    /// Whether it goes on from a turn of a spiral.
    follows_turn: bool,
    first: Stroke,
    last: Stroke,
    tour: Tour,
    climb: Option<Climb>,
    /// Since the height last changed.
    level_length: f64,
    /// The most that it has been.
    longest_level: f64,
    /// Of the strokes from `start` to `footprint_end`. It is filled only when it is needed.
    footprint: Footprint,
    footprint_end: usize,
}

impl<'a> Growing<'a> {
    pub fn new(strokes: &'a Strokes, laps: &'a mut Laps, width: f64, start: Cut, follows_turn: bool) -> Growing<'a> {
        let (first, mut tour) = (start.next(strokes), Tour::default());
        tour.add(&first);
        let level_length = if first.is_ramp() { 0.0 } else { first.length() };
        Growing {
            is_scarf: false,
            strokes,
            laps,
            width,
            start: start.stroke,
            follows_turn,
            first,
            last: first,
            tour,
            climb: None,
            level_length,
            longest_level: level_length,
            footprint: Footprint::default(),
            footprint_end: start.stroke,
        }
    }

    /// Takes the next stroke, unless it shows that the layer ends. That may be at an earlier stroke.
    pub fn take(&mut self, at: usize) -> Option<Ending> {
        let stroke = self.strokes.get(at);
        let has_changed = (stroke.to.z - self.last.to.z).abs() > SAME_HEIGHT;
        let is_unbroken = stroke.goes_on_from(&self.last, self.width);
        let ending = if has_changed && (!is_unbroken || self.is_scarf) {
            Some(Ending::step(at))
        } else if is_unbroken && !self.is_scarf {
            self.ending_on_path(at, &stroke, has_changed)
        } else {
            self.climb = None;
            None
        };
        self.tour.add(&stroke);
        let level_before = if has_changed { 0.0 } else { self.level_length };
        self.level_length = if stroke.is_ramp() { 0.0 } else { level_before + stroke.length() };
        self.longest_level = self.longest_level.max(self.level_length);
        self.last = stroke;
        ending
    }

    fn ending_on_path(&mut self, at: usize, stroke: &Stroke, has_changed: bool) -> Option<Ending> {
        let (rise, length) = (stroke.to.z - self.first.from.z, self.tour.length);
        if has_changed && self.steps_on_to_itself(at, stroke) && !self.is_too_soon(at, rise, length) {
            return Some(Ending::step(at));
        }
        let has_climbed = (self.last.to.z - self.first.to.z).abs() > SAME_HEIGHT;
        let closing = has_climbed.then(|| self.tour.closing(stroke, self.width)).flatten();
        if let Some(share) = closing.filter(|_| !self.is_too_soon(at, rise, length)) {
            if let Some(ending) = self.climb.as_ref().and_then(|climb| self.end_of_base(climb, at)) {
                return Some(ending);
            }
            self.is_scarf = !has_changed && self.closes_scarf(at);
            return (!self.is_scarf).then_some(Ending::turn(Cut::within(at, share)));
        }
        if has_changed && !self.may_be_scarf_ramp(stroke) && self.is_under_level_stretch(at) {
            return Some(Ending::step(at));
        }
        self.ending_after_lead_in(at, stroke, has_changed).or_else(|| self.missed_ending(at, stroke))
    }

    /// Whether a level layer goes up as it gets back to its start, or any layer does as it turns back on itself.
    fn steps_on_to_itself(&mut self, at: usize, stroke: &Stroke) -> bool {
        let (first, last) = (self.first, self.last);
        let (step, rise) = ((stroke.from.z - last.to.z).abs(), (stroke.from.z - first.from.z).abs());
        let from_start = first.from.truncate().distance(stroke.from.truncate());
        // The first short strokes of a stepped spiral are near its start only because they have not left it yet.
        let is_leaving = stroke.goes_on_from(&last, 1e-3 * self.width) && self.tour.length < 2.0 * from_start;
        let is_at_start = from_start < self.width && !is_leaving;
        let turn = (stroke.to - stroke.from).truncate().angle_to((last.from - last.to).truncate());
        let is_whole_step = is_at_start && step > SAME_HEIGHT.max(0.75 * rise);
        let starts_ramp = is_at_start && stroke.is_ramp() && rise <= SAME_HEIGHT && self.tour.is_long(self.width);
        // A stepped zigzag turns back at each of its many small steps.
        let turns_back = step > SAME_HEIGHT && turn.abs() < 0.3;
        is_whole_step || starts_ramp || (turns_back && (step > 0.75 * rise || !self.is_too_soon(at, step, 0.0)))
    }

    fn is_too_soon(&mut self, at: usize, rise: f64, length: f64) -> bool {
        let lap = (rise.abs() < AMPLE_RISE * self.width).then(|| self.laps.at(self.strokes, at, self.width)).flatten();
        lap.is_some_and(|lap| rise.abs() < TOO_SOON * lap.rise && length < TOO_SOON * lap.length)
    }

    /// Where the climb began, if what came before is a layer of its own that the climb stands on, as a pot's base is.
    fn end_of_base(&self, climb: &Climb, at: usize) -> Option<Ending> {
        let mut base = Footprint::default();
        base.add(self.strokes.range(self.start..climb.start), self.width);
        let (over, all) = base.count_over(samples(self.strokes.range(climb.start..at), self.width));
        // A wall that flares or weaves stands only partly on its first ring.
        let is_ring = || {
            let mut tour = Tour::default();
            // A ring that ends exactly at its start closes only on the stroke after it.
            self.strokes.range(self.start..climb.start + 1).any(|stroke| {
                let closes = tour.closing(&stroke, self.width).is_some();
                tour.add(&stroke);
                closes
            })
        };
        let stands_on_it = 2 * over > all || (10 * over > all && is_ring());
        (climb.tour.is_long(self.width) && stands_on_it).then_some(Ending::step(climb.start))
    }

    fn level_stretch(&self, at: usize) -> impl Iterator<Item = Stroke> + Clone + use<'a> {
        let height = self.strokes.get(at).to.z;
        self.strokes.onward(at).take_while(move |stroke| stroke.ends_at_height(height))
    }

    /// Whether the layer has done little but climb, from its own start. What lies over it may then be its own end.
    fn may_be_scarf_ramp(&self, stroke: &Stroke) -> bool {
        let climbs = self.first.from.z < self.last.to.z && self.last.to.z < stroke.to.z;
        climbs && !self.follows_turn && self.longest_level < 0.6 * self.tour.length
    }

    /// Whether a path that has come round stays at the top of its ramp for a whole loop.
    fn closes_scarf(&self, at: usize) -> bool {
        let mut level_length = self.level_length;
        let completes_loop = |stroke: Stroke| {
            level_length += stroke.length();
            level_length >= 0.9 * self.tour.length
        };
        !self.follows_turn && self.last.to.z > self.first.from.z && self.level_stretch(at).any(completes_loop)
    }

    /// Whether the level stretch that starts at a stroke lies over the layer, away from its own ends.
    fn is_under_level_stretch(&mut self, at: usize) -> bool {
        let (stretch, width) = (self.level_stretch(at), self.width);
        let inner = 2.0 * width..stretch.clone().map(|stroke| stroke.length()).sum::<f64>() - 2.0 * width;
        if inner.is_empty() {
            return false;
        }
        self.footprint.add(self.strokes.range(std::mem::replace(&mut self.footprint_end, at)..at), width);
        let (over, all) = self.footprint.count_over(samples(stretch, width).filter(|at| inner.contains(&at.along)));
        20 * over > all
    }

    /// Where the path has come round to the place at which it began to climb, but not to the layer's start.
    fn ending_after_lead_in(&mut self, at: usize, stroke: &Stroke, has_changed: bool) -> Option<Ending> {
        let begin = || Climb { start: at, height: stroke.from.z, tour: Tour::default(), closed: None };
        let mut climb = self.climb.take().or_else(|| has_changed.then(begin))?;
        let (rise, length) = (stroke.to.z - climb.height, climb.tour.length);
        let may_close = climb.closed.is_none() && rise > LEAST_RISE * self.width;
        let closing = may_close.then(|| climb.tour.closing(stroke, self.width)).flatten();
        if let Some(share) = closing.filter(|_| !self.is_too_soon(at, rise, length)) {
            if let Some(ending) = self.end_of_base(&climb, at) {
                return Some(ending);
            }
            climb.closed = Some((Cut::within(at, share), length));
        }
        climb.tour.add(stroke);
        // The layer's own start comes first, so it is given a quarter of a turn more to come by.
        let overdue = climb.closed.filter(|&(_, length)| climb.tour.length > 1.25 * length);
        self.climb = Some(climb);
        overdue.map(|(cut, _)| Ending::turn(cut))
    }

    /// For a wall on which no seam is found, such as a thin pillar or a ramp to and fro: one lap above the start.
    fn missed_ending(&mut self, at: usize, stroke: &Stroke) -> Option<Ending> {
        let (bottom, length) = (self.first.from.z, self.tour.length + stroke.length());
        let rise = Some(stroke.to.z - bottom).filter(|&rise| rise > LEAST_RISE * self.width)?;
        let lap = self.laps.at(self.strokes, at, self.width)?;
        if !lap.is_wall || rise < TOO_LATE * lap.rise || length < TOO_LATE * lap.length {
            return None;
        }
        let is_above = |stroke: Stroke| stroke.from.z.midpoint(stroke.to.z) > bottom + lap.rise - SAME_HEIGHT;
        let end = (self.start + 1..at).find(|&at| is_above(self.strokes.get(at))).unwrap_or(at);
        Some(Ending::turn(Cut::before(end)))
    }
}
