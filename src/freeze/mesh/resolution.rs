//! How many cells a piece needs, from its own paste and contacts. The size of the part plays no role.

use super::Counts;
use super::cut::Stretch;
use crate::freeze::Problem;
use crate::material::Thermal;
use crate::toolpath::Bead;

/// The rules below meet this. Another tolerance scales every cell, and every distance in the march, alike.
pub const DEFAULT_TOLERANCE: f64 = 0.03;
/// The order at which errors fall with the cells' size. It is below 2 because of fronts and corners.
const ORDER: f64 = 1.5;
/// The run that checks an answer has this share of its cells each way.
const CHECKING_SHARE: f64 = 2.0 / 3.0;
/// How much longer a section may be for its distance from an end or a corner.
const END_GROWTH: f64 = 0.45;
/// A cell's size in plan over its height: across a ledge, along a bead that an edge crosses, along one of an open
/// lattice, within solid paste, and along a bead whose cuts miss those of the next layer.
const LEDGE_ASPECT: f64 = 1.5;
const CROSSING_ASPECT: f64 = 1.1;
const LATTICE_ASPECT: f64 = 0.9;
const SOLID_ASPECT: f64 = 2.0;
const STAGGERED_ASPECT: f64 = 2.7;
/// A section's share of the unfrozen paste behind the nozzle.
const SHARE_OF_THE_POOL: f64 = 0.2;
/// In the first layer: at a bead's start, and beyond it. Errors go as one over the rows and the nozzle's Peclet number.
const ROWS_AT_UNIT_PECLET: [f64; 2] = [2.2, 1.8];
/// The size of cells where the last paste of the first layer freezes, as a share of the usual: along, across and up.
const IN_A_POCKET: [f64; 3] = [0.55, 0.37, 0.8];
/// A bead that crosses two pastes freezes far sooner over one, and its front then runs along it. These are its least
/// rows, and its sections' length as a share of the usual.
const ROWS_AT_ANOTHER_PASTE: usize = 4;
const LENGTH_AT_ANOTHER_PASTE: f64 = 0.3;
/// Where paste lands on the edge of a bead that is nearly solid, that edge freezes last. These are the delays at which
/// it may, over the time to freeze.
const NEARLY_SOLID: std::ops::Range<f64> = 0.3..2.0;
/// The factor on the cells across at such an edge, or at another paste.
const AT_A_STEEP_EDGE: f64 = 1.5;
/// A section's length over its cells' width, where the last paste to freeze is a spot: in a pocket or at such an edge.
const SPOT_ASPECT: f64 = 1.5;
/// At a seam a loop's slowest paste lies end to end with its oldest. Sections there have this share of an end's length.
const AT_A_SEAM: f64 = 0.5;
/// Of width over radius: beyond it the two sides of a bend differ.
const TIGHT_BEND: f64 = 0.25;
/// The crowding beyond that of corners and seams.
const HEAPED: f64 = 2.2;
/// And that along a bead, beyond the overlap that slicers give infill with its perimeter.
const OVERFILLED: f64 = 1.4;
/// The sine of the angle beyond which two beads cross.
const ASKEW: f64 = 0.1;
/// And that beyond which they make a lattice.
const ACROSS: f64 = 0.5;
/// However loose the tolerance, where one cell will not do. The checking run then has two, and with one a ledge's time
/// would be halved.
const LEAST_ACROSS: usize = 3;
/// A piece's columns are numbered in 16 bits.
const MOST_COLUMNS: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resolution {
    /// The relative error in freezing times to aim at.
    pub tolerance: f64,
    /// These override what the tolerance asks for: the longest that a cell may be along the bead, and the counts.
    pub along: Option<f64>,
    pub across: Option<usize>,
    pub up: Option<usize>,
    /// Divides the cells' size.
    pub refine: usize,
    /// Whether sections are shorter than `along` near ends and the bed.
    pub is_graded: bool,
    /// A limit on the time step, besides the one for stability.
    pub time_step: Option<f64>,
    /// Step every cell at one rate to the end, and merge none.
    pub is_plain: bool,
    /// Whether this is the other mesh, from which the error of the one that is asked for is estimated.
    pub is_check: bool,
}

/// What decides a piece's cells, besides its paste.
pub struct Setting {
    pub length: f64,
    pub width: f64,
    pub height: f64,
    pub bottom: f64,
    /// Of the nozzle. Infinite where a layer appears whole.
    pub speed: f64,
    /// Of its stretch.
    pub to_the_end: f64,
    /// Whether that comes round to its own start.
    pub is_in_a_loop: bool,
    /// Of its bead.
    pub is_near_the_start: bool,
    pub is_sliced: bool,
    /// Whether a contact ends on its top or its bottom, or on those of a piece that it touches.
    pub has_ledge: bool,
    /// Against the pieces above and below: the sine of the greatest angle, and the greatest shift along the bead.
    pub crossing: f64,
    pub stagger: f64,
    /// Whether it rests on nothing, or is at the root of paste that does.
    pub is_at_a_bridge: bool,
    /// The width of its bead over the radius of its bend.
    pub bend: f64,
    /// Whether a piece of another paste touches it.
    pub meets_another_paste: bool,
    /// The pieces of other stretches that touch its side.
    pub flanks: Vec<Flank>,
    /// How many beads of its own level share its place in plan, itself included.
    pub crowding: f64,
    /// The least of that for it and the next pieces each way. It is 1 in a short stretch.
    pub lasting_crowding: f64,
}

pub struct Flank {
    /// How much later it is laid.
    pub delay: f64,
    pub overlaps: bool,
}

impl Setting {
    /// The nozzle's speed over that at which heat spreads through a bead's height.
    pub fn peclet(&self, material: &Thermal) -> f64 {
        self.speed * self.height / material.law().diffusivity[0]
    }

    pub fn is_flanked(&self) -> bool {
        !self.flanks.is_empty()
    }

    pub fn is_in_a_lattice(&self) -> bool {
        self.has_ledge && self.crossing > ACROSS
    }

    /// The factor on the cells' size. Where beads are heaped on one another, their outlines are not where the paste is,
    /// and small cells gain nothing. Those that overlap all along have as many cells between them as one would.
    fn blur(&self) -> f64 {
        (self.crowding / HEAPED).max(if self.lasting_crowding > OVERFILLED {
            self.lasting_crowding.sqrt()
        } else {
            1.0
        })
    }

    /// Above the first layer, which has its own rule. Paste takes up to about three times as long there.
    fn is_overlapped_when_nearly_solid(&self, problem: &Problem) -> bool {
        let layers = self.layers_of_wall().min(2.0);
        let time = problem.first_layer_freezing_time().filter(|_| layers > 0.5).map(|time| time * (1.0 + layers));
        let mut overlapping = self.flanks.iter().filter(|flank| flank.overlaps);
        time.is_some_and(|time| overlapping.any(|flank| NEARLY_SOLID.contains(&(flank.delay / time))))
    }

    /// A wall freezes ever more slowly as it grows, and solid paste soon stops doing so.
    fn layers_of_wall(&self) -> f64 {
        (self.bottom / self.height).min(if self.is_flanked() { 4.0 } else { f64::INFINITY })
    }
}

impl Default for Resolution {
    fn default() -> Resolution {
        Resolution {
            tolerance: DEFAULT_TOLERANCE,
            along: None,
            across: None,
            up: None,
            refine: 1,
            is_graded: true,
            time_step: None,
            is_plain: false,
            is_check: false,
        }
    }
}

impl Resolution {
    /// Cells of one size everywhere.
    pub fn uniform(along: f64, across: usize, up: usize) -> Resolution {
        Resolution { along: Some(along), across: Some(across), up: Some(up), is_graded: false, ..Resolution::default() }
    }

    /// The mesh of the run that checks this one.
    pub fn check(&self) -> Resolution {
        Resolution { is_check: true, is_plain: false, ..*self }
    }

    /// How many times smaller than at the default tolerance everything is to be, before `refine`.
    fn sharpness(&self) -> f64 {
        // The march asks for this at every piece, and a power is slow.
        if self.tolerance == DEFAULT_TOLERANCE { 1.0 } else { (DEFAULT_TOLERANCE / self.tolerance).powf(1.0 / ORDER) }
    }

    /// The same after `refine`, for the march to scale its own rules by.
    pub fn fineness(&self) -> f64 {
        self.sharpness() * self.refine as f64 * if self.is_check { CHECKING_SHARE } else { 1.0 }
    }

    /// What the tolerance becomes with `refine`.
    pub fn expected_error(&self) -> f64 {
        self.tolerance / self.refine as f64
    }

    /// With a `cell_length`, pieces are a power of two of those.
    pub(super) fn piece_count(&self, stretch: &Stretch, bead: &Bead) -> usize {
        let usual = bead.width.max(2.0 * bead.height);
        let Some(along) = self.along else { return stretch.piece_count(usual) };
        let mut count = stretch.piece_count(along);
        let most_sections = (MOST_COLUMNS / (self.across.unwrap_or(64) * self.refine.pow(2))).min(16);
        let least = stretch.piece_count(usual).max(count.div_ceil(most_sections.max(1)));
        while count.is_multiple_of(2) && count / 2 >= least {
            count /= 2;
        }
        count
    }

    /// `problem` has the piece's paste.
    pub(super) fn counts(&self, problem: &Problem, setting: &Setting) -> Counts {
        let problem = problem.with_bead(setting.width, setting.height);
        let blur = setting.blur();
        let (across, up) = section_counts(&problem, setting);
        // On the bed, the last paste to freeze is a small pocket where a bead meets another that is not yet solid.
        let is_soon = |time: f64| setting.flanks.iter().any(|flank| flank.delay.abs() < 1.5 * time);
        let is_in_a_pocket = blur == 1.0
            && setting.bottom < 0.5 * setting.height
            && problem.first_layer_freezing_time().is_some_and(is_soon);
        let scales = if is_in_a_pocket { IN_A_POCKET } else { [blur; 3] };
        let (across, up) =
            ((across as f64 / scales[1]).ceil() as usize, ((up as f64 / scales[2]).ceil() as usize).max(up.min(3)));
        let cell_height = setting.height / up as f64;
        let sharpen = |count: usize| (count as f64 * self.sharpness() - 0.2).ceil().max(1.0) as usize;
        let sections = |longest: f64| (setting.length / longest * (1.0 - 1e-6)).ceil().max(1.0) as usize;
        // From the list 1, 2, 3, 4, 6, 8, 12, ..., so that many cuts of one layer fall on those of the next.
        let for_timing = sections(timed_length(&problem, setting, across, cell_height) * scales[0] / self.sharpness());
        let for_timing = if setting.crossing > ASKEW {
            for_timing
        } else {
            for_timing.next_multiple_of((for_timing.next_power_of_two() / 4).max(1))
        };
        let for_timing = if is_in_a_pocket || setting.is_overlapped_when_nearly_solid(&problem) {
            for_timing.max(sections(SPOT_ASPECT * setting.width / across as f64 / self.sharpness()))
        } else {
            for_timing
        };
        let wanted = Counts {
            along: for_timing.max(sections(contact_length(setting, cell_height) * scales[0] / self.sharpness())),
            across: if across == 1 && self.sharpness() < 1.5 {
                1
            } else {
                sharpen(across).max(across.min(LEAST_ACROSS))
            },
            up: sharpen(up).max(2),
        };
        let along = self.along.map(|along| sections(along).max(if self.is_graded { for_timing } else { 1 }));
        let choose = |given: Option<usize>, wanted: usize| {
            let count = given.unwrap_or(wanted) * self.refine;
            match self.is_check {
                // A mesh that is set coarser than the tolerance asks is checked against one that is not.
                true if count < wanted => wanted,
                true => (count as f64 * CHECKING_SHARE).round().max(1.0) as usize,
                false => count,
            }
        };
        let across = choose(self.across, wanted.across);
        Counts { along: choose(along, wanted.along).min(MOST_COLUMNS / across), across, up: choose(self.up, wanted.up) }
    }

    /// Across and up, for an endless straight wall.
    pub fn of_a_wall(&self, problem: &Problem) -> [usize; 2] {
        let setting = Setting {
            length: problem.print.bead_width,
            width: problem.print.bead_width,
            height: problem.print.bead_height,
            bottom: 0.0,
            speed: f64::INFINITY,
            to_the_end: f64::INFINITY,
            is_in_a_loop: false,
            is_near_the_start: false,
            is_sliced: false,
            has_ledge: false,
            crossing: 0.0,
            stagger: 0.0,
            is_at_a_bridge: false,
            bend: 0.0,
            meets_another_paste: false,
            flanks: Vec::new(),
            crowding: 1.0,
            lasting_crowding: 1.0,
        };
        let counts = self.counts(problem, &setting);
        [counts.across, counts.up]
    }
}

/// Across and up.
fn section_counts(problem: &Problem, setting: &Setting) -> (usize, usize) {
    let Problem { material, surroundings, print, .. } = problem;
    let convection = surroundings.convection.max(surroundings.inside_convection);
    let conductivity = material.solid.conductivity.min(material.liquid.conductivity);
    let [biot_across, biot_up] = [0.5 * setting.width, setting.height].map(|depth| convection * depth / conductivity);

    // A sharp front that gives off mostly latent heat is timed well by few cells. Sensible heat needs more.
    let mut up = match 1.0 - material.density * material.latent_heat / problem.heat_to_give() {
        ..0.3 => 3,
        ..0.5 => 5,
        ..0.7 => 6,
        _ => 8,
    };
    if biot_up > 0.1 || material.liquidus > material.solidus {
        up = up.max(6);
    }
    if setting.meets_another_paste {
        up = up.max(ROWS_AT_ANOTHER_PASTE);
    }
    // Behind a slow nozzle the front is steep and the pool short, most of all near the bed.
    let rows = ROWS_AT_UNIT_PECLET[usize::from(!setting.is_near_the_start)];
    let steep = rows / (setting.peclet(material) * (1.0 + 0.1 * setting.layers_of_wall()));
    up = up.max(((steep - 0.1).ceil() as usize).min(8));
    // Odd, so that a cell lies on the middle, which freezes last.
    let mut across = match biot_across {
        ..0.015 => 1,
        ..0.1 => 3,
        ..0.4 => 5,
        ..1.0 => 7,
        _ => 11,
    };
    // The two sides of a tight loop differ.
    let is_a_small_loop = !setting.is_sliced && print.is_closed() && print.layer_length(0) < 15.0 * setting.width;
    if is_a_small_loop || setting.bend > TIGHT_BEND {
        across = across.max(3);
    }
    if setting.has_ledge || setting.is_flanked() || setting.crossing > ASKEW {
        let square = setting.width
            / (if setting.has_ledge { LEDGE_ASPECT } else { SOLID_ASPECT } * setting.height / up.min(4) as f64);
        across = across.max(((square - 0.2).ceil() as usize).clamp(3, 24));
    }
    if across > 1 && (setting.meets_another_paste || setting.is_overlapped_when_nearly_solid(problem)) {
        across = (across as f64 * AT_A_STEEP_EDGE).ceil() as usize;
    }
    (across, up)
}

/// Each section is laid at one instant, so several must fit in the unfrozen paste behind the nozzle.
fn timed_length(problem: &Problem, setting: &Setting, across: usize, cell_height: f64) -> f64 {
    let share_until_solid = problem.paste_enthalpy() / problem.heat_to_give();
    let unfrozen =
        problem.first_layer_freezing_time().map_or(f64::INFINITY, |time| setting.speed * time * share_until_solid);
    let (on_the_bed, layers) = (SHARE_OF_THE_POOL * unfrozen, setting.layers_of_wall());
    let at_ends =
        on_the_bed.max(cell_height).min(if across > 1 { 2.0 * setting.width / across as f64 } else { f64::INFINITY });
    let at_ends = at_ends * if setting.is_sliced && setting.is_in_a_loop { AT_A_SEAM } else { 1.0 };
    let is_endless = !setting.is_sliced && problem.print.is_round() && setting.speed.is_infinite();
    let near_ends = if is_endless { f64::INFINITY } else { at_ends + END_GROWTH * setting.to_the_end };
    let of_the_shape = if setting.is_sliced { f64::INFINITY } else { problem.print.layer_length(0) / 12.0 };
    (on_the_bed * (1.0 + 0.3 * layers)).max(cell_height).min(near_ends).min(of_the_shape)
}

/// Sections must follow an edge that crosses the bead, and must be short where they are out of line with those below.
fn contact_length(setting: &Setting, cell_height: f64) -> f64 {
    let cell_height = cell_height.max(0.25 * setting.height);
    let aspect = match setting.has_ledge {
        true if setting.is_in_a_lattice() && !setting.is_flanked() => LATTICE_ASPECT,
        true => CROSSING_ASPECT,
        false => SOLID_ASPECT,
    };
    // A front runs the whole length of a bridge, though nothing crosses it there.
    let at_edges = (aspect / setting.crossing).min(if setting.is_at_a_bridge { LEDGE_ASPECT } else { f64::INFINITY });
    let at_edges = at_edges * cell_height;
    let at_edges = at_edges * if setting.meets_another_paste { LENGTH_AT_ANOTHER_PASTE } else { 1.0 };
    let is_in_line = setting.stagger < 0.05 * setting.length && setting.crossing < ASKEW;
    at_edges.min(if is_in_line { f64::INFINITY } else { STAGGERED_ASPECT * cell_height })
}
