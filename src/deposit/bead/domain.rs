//! The box round one pass of the nozzle: its size, its cells, and what is in them at the start.

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use crate::deposit::grid::Grid;
use crate::deposit::kernel::fields::*;
use crate::deposit::march::{Earlier, LEAST_MOBILE_SHARE, Medium, State};
use crate::deposit::problem::{Bore, Problem};
use crate::deposit::section::{Cut, Outline};
use crate::material::Duct;
use crate::numeric::interpolate;

/// At `refine = 1`: the cells across the bore, unless the bead's thickness then has too few, and the most there may be.
const CELLS_PER_BORE: [f64; 2] = [16.0, 48.0];
const CELLS_PER_THICKNESS: f64 = 8.0;
/// The length of bore in the box, in bores. The flow above it is fully developed.
const BORE_LENGTH: f64 = 1.0;

/// One pass of the nozzle.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pass {
    /// Where the middle of the tip is, across and up.
    pub tip: [f64; 2],
    /// All the paste that lies there already.
    pub earlier: Outline,
    /// From the axis to the box's front and to its sides. They grow if paste comes near.
    pub room: [f64; 2],
}

impl Pass {
    pub fn new(problem: &Problem, number: usize, earlier: Outline) -> Pass {
        let (stack, size) = (&problem.stack, problem.nozzle.size);
        let (layer, neighbour) = ((number / stack.per_layer) as f64, (number % stack.per_layer) as f64);
        let tip = [neighbour * stack.spacing, problem.stand_off + layer * stack.layer_height];
        let mut pass = Pass { tip, earlier, room: [0.0; 2] };
        let reach = 0.5 * pass.rough_bead(problem)[1].max(size) + 0.5 * size;
        // An earlier bead has to enter well ahead of the tip.
        let ahead = if number > 0 { reach.max(0.5 * problem.nozzle.tip_size) + 0.5 * size } else { reach };
        pass.room = [ahead, reach];
        pass
    }

    /// From the middle of the tip down to what lies under it.
    pub fn clearance(&self) -> f64 {
        self.clearance_at(self.tip[0])
    }

    fn clearance_at(&self, across: f64) -> f64 {
        self.tip[1] - self.earlier.crossings(0, across).last().unwrap_or(&0.0)
    }

    /// Paste that is laid on the edge of a neighbour escapes to the free side, so the room there counts too.
    fn rough_bead(&self, problem: &Problem) -> [f64; 2] {
        let size = problem.nozzle.size;
        let free_side = if self.tip[0] > 0.0 { self.tip[0] + 0.5 * size } else { 0.0 };
        problem.rough_bead(self.clearance().max(self.clearance_at(free_side)).max(0.1 * size))
    }
}

pub struct Domain<'a> {
    pub problem: &'a Problem,
    pub pass: &'a Pass,
    pub grid: Grid,
    /// The layers of cells under the tip.
    pub gap_layers: isize,
    /// The last column of cells, where the bead leaves at the bed's speed and is measured.
    pub station: isize,
}

/// The size of cell, near to `wanted`, whose staircase has exactly the bore's area.
fn fitted_spacing(problem: &Problem, wanted: f64) -> (f64, f64) {
    let nozzle = &problem.nozzle;
    let half_count = (0.5 * nozzle.size / wanted).round().max(2.0);
    if nozzle.bore != Bore::Round {
        return (0.5 * nozzle.size / half_count, half_count);
    }
    let row = |at: usize| ((half_count.powi(2) - (at as f64 + 0.5).powi(2)).sqrt() + 0.5).floor();
    ((0.25 * nozzle.area() / (0..half_count as usize).map(row).sum::<f64>()).sqrt(), half_count)
}

impl<'a> Domain<'a> {
    /// With its station far enough behind the tip for the bead to have taken the bed's speed.
    pub fn new(problem: &'a Problem, pass: &'a Pass, refine: f64) -> Domain<'a> {
        let (nozzle, [thickness, width]) = (&problem.nozzle, pass.rough_bead(problem));
        let distances =
            [4.5 * nozzle.size, 0.5 * nozzle.tip_size + 4.0 * thickness, 1.5 * width, 2.5 * pass.clearance()];
        Domain::reaching(problem, pass, refine, distances.into_iter().fold(0.0, f64::max))
    }

    pub fn reaching(problem: &'a Problem, pass: &'a Pass, refine: f64, settled_by: f64) -> Domain<'a> {
        let (nozzle, [centre, tip], [ahead, beside]) = (&problem.nozzle, pass.tip, pass.room);
        let (size, [thickness, _]) = (nozzle.size, pass.rough_bead(problem));
        let wanted = (thickness / CELLS_PER_THICKNESS).clamp(size / CELLS_PER_BORE[1], size / CELLS_PER_BORE[0]);
        let (spacing, _) = fitted_spacing(problem, wanted / refine);
        let gap_layers = (tip / spacing).round().max(2.0);
        let layer = tip / gap_layers;
        let cells = |length: f64| (length / spacing).ceil() as usize;
        let behind = cells(settled_by);
        let along = Grid::filling_a_row(cells(ahead) + behind);
        let [low, high] = pass.earlier.bounds().map(|corner| corner.x - centre);
        let (left, right) = match nozzle.bore {
            Bore::Slit { .. } => (0, 1),
            _ if problem.stack.per_layer == 1 => (0, cells(beside.max(high + 0.5 * size))),
            _ => (cells(beside.max(0.5 * size - low)), cells(beside.max(high + 0.5 * size))),
        };
        let grid = Grid {
            counts: [along, left + right, gap_layers as usize + (BORE_LENGTH * size / layer).ceil() as usize + 1],
            spacing: [spacing, spacing, layer],
            origin: [-((along - behind) as f64) * spacing, centre - left as f64 * spacing, 0.0],
        };
        Domain { problem, pass, grid, gap_layers: gap_layers as isize, station: along as isize - 1 }
    }

    /// From the nozzle's axis to the station.
    pub fn length(&self) -> f64 {
        self.grid.centre([self.station, 0, 0]).x
    }

    /// Whether the box holds only the half of the flow on one side of the nozzle's path.
    pub fn is_halved(&self) -> bool {
        self.problem.stack.per_layer == 1 && !self.problem.nozzle.is_planar()
    }

    /// The whole flow over the part in the box.
    pub fn copies(&self) -> f64 {
        match self.problem.nozzle.bore {
            Bore::Slit { width } => width / self.grid.spacing[1],
            _ => 1.0 + f64::from(self.is_halved()),
        }
    }

    pub fn medium(&self) -> Medium {
        let Problem { paste, nozzle, mean_speed, stack, .. } = self.problem;
        let earlier = if stack.is_soft { Earlier::Soft } else { Earlier::Rigid };
        let earlier = if self.pass.earlier.0.is_empty() { Earlier::None } else { earlier };
        Medium { paste: *paste, rate: mean_speed / (0.5 * nozzle.size), depth: self.pass.tip[1], earlier }
    }

    /// From the nozzle's axis, in the plane of the bed.
    pub fn offset(&self, place: [isize; 3]) -> DVec2 {
        self.grid.centre(place).truncate() - DVec2::Y * self.pass.tip[0]
    }

    /// The size of the bore's shape that passes through a cell, and the bore's own on this grid.
    fn sizes(&self, place: [isize; 3]) -> (f64, f64) {
        let (offset, spacing) = (self.offset(place), self.grid.spacing[0]);
        (self.problem.nozzle.size_through(offset.x, offset.y), 2.0 * spacing * fitted_spacing(self.problem, spacing).1)
    }

    /// The columns of cells that make the bore, in one layer.
    pub fn bore(&self, k: isize) -> Vec<[isize; 3]> {
        let layer = self.grid.places(0).take(self.grid.counts[0] * self.grid.counts[1]).map(|[i, j, _]| [i, j, k]);
        layer.filter(|&place| matches!(self.sizes(place), (through, bore) if through < bore)).collect()
    }

    /// The nozzle with its bore full, over the earlier beads and the moving bed.
    pub fn start(&self, mean_speed: f64) -> State {
        let (grid, top) = (&self.grid, self.grid.counts[2] as isize - 1);
        let mut state = State::empty(*grid, BED);
        state.flow[0].fill(self.problem.speed as f32);
        self.lay_earlier(&mut state);
        for place in grid.places(0).filter(|place| place[2] >= self.gap_layers) {
            let (cell, (through, bore)) = (grid.index(place), self.sizes(place));
            // A wall of a cell and a half has no leak at its corners.
            if through < self.problem.nozzle.tip_size.max(bore + 3.0 * grid.spacing[0]) {
                let inside = if place[2] == top { INLET } else { OPEN };
                (state.kind[cell], state.fill[cell]) = if through < bore { (inside, 1.0) } else { (NOZZLE, 0.0) };
                (state.earlier[cell], state.flow[0][cell], state.flow[0][cell + 1]) = (0.0, 0.0, 0.0);
            }
        }
        self.feed(&mut state, mean_speed, self.gap_layers);
        state
    }

    /// They run the length of the box, and enter through its front. The tip shaves off what would stand in its way.
    fn lay_earlier(&self, state: &mut State) {
        let (grid, is_soft) = (&self.grid, self.problem.stack.is_soft);
        for [_, j, k] in grid.places(0).filter(|place| place[0] == 0) {
            let (middle, size) = (grid.centre([0, j, k]), DVec3::from(grid.spacing));
            let is_in_the_way = k >= self.gap_layers && self.offset([0, j, k]).y.abs() < self.swept_half_width();
            let share = self.pass.earlier.share_of(DVec2::new(middle.y, middle.z), DVec2::new(size.y, size.z)) as f32;
            let share = if is_in_the_way && !is_soft { 0.0 } else { share };
            for i in -1..grid.counts[0] as isize {
                let cell = grid.index([i, j, k]);
                (state.fill[cell], state.earlier[cell]) = (share, share);
                if i >= 0 && !is_soft && share > 1.0 - LEAST_MOBILE_SHARE {
                    state.kind[cell] = RIGID;
                }
            }
        }
    }

    pub fn swept_half_width(&self) -> f64 {
        (0.5 * self.problem.nozzle.tip_size).max(0.5 * self.problem.nozzle.size + 2.0 * self.grid.spacing[0])
    }

    /// Gives the bore the profile of developed flow, from one layer of faces up. A square's is that of two slits,
    /// multiplied, and develops on the way down.
    pub fn feed(&self, state: &mut State, mean_speed: f64, from_layer: isize) {
        let (nozzle, duct) = (&self.problem.nozzle, self.problem.duct());
        let duct = Duct { is_slit: nozzle.bore != Bore::Round, ..duct };
        let stress = duct.wall_stress(mean_speed);
        let profile: Vec<_> =
            (0..=32).map(|at| f64::from(at) / 32.0).map(|at| (at, duct.speed_at(stress, at))).collect();
        let speed = |&place: &[isize; 3]| {
            let ((through, bore), offset) = (self.sizes(place), self.offset(place).abs());
            let at = |size: f64| interpolate(&profile, size / bore);
            if nozzle.bore == Bore::Square { at(2.0 * offset.x) * at(2.0 * offset.y) } else { at(through) }
        };
        let bore = self.bore(0);
        let scale = mean_speed * bore.len() as f64 / bore.iter().map(speed).sum::<f64>();
        for place @ [i, j, _] in bore {
            for k in from_layer..=self.grid.counts[2] as isize {
                state.flow[2][self.grid.index([i, j, k])] = -(scale * speed(&place)) as f32;
            }
        }
    }

    /// Starts from the shape and the temperatures on another grid, where that has them.
    pub fn carry_over(&self, old: &State, state: &mut State) {
        let (stand_ins, size) = (old.stand_ins(), DVec3::from(self.grid.spacing));
        let bore = self.bore(0);
        for place @ [i, j, k] in self.grid.places(0) {
            let (cell, mut middle) = (self.grid.index(place), self.grid.centre(place));
            middle.x = middle.x.min(old.grid.centre([old.grid.counts[0] as isize - 1, 0, 0]).x);
            let from = old.grid.locate(middle);
            if !state.is_open(cell) || !old.grid.contains(from) || k >= self.gap_layers && bore.contains(&[i, j, 0]) {
                continue;
            }
            let source = old.grid.index(from);
            if old.kind[source] == NOZZLE || k >= self.gap_layers && self.sizes(place).0 < self.problem.nozzle.tip_size
            {
                continue;
            }
            let share = |field| old.share_of_box(field, &stand_ins, from, [middle, size]);
            if self.problem.stack.is_soft {
                (state.fill[cell], state.earlier[cell]) = (share(&old.fill), share(&old.earlier));
            } else if old.fresh(source) > 0.02
                || old.kind[source] == RIGID && old.fresh(source + old.grid.strides()[2]) > 0.5
            {
                state.fill[cell] = share(&old.fill).max(state.earlier[cell]);
            }
            state.warmth[cell] = old.warmth[source];
        }
    }

    /// The whole section at one column of cells, of whatever `share` gives for a cell. The nozzle's bore is left out.
    pub fn cut(&self, i: isize, share: impl Fn(usize) -> f32) -> Cut {
        let (grid, [_, half, up]) = (&self.grid, self.grid.counts);
        let mirrored = if self.is_halved() { half } else { 0 };
        let column = |at: usize| if at < mirrored { mirrored - 1 - at } else { at - mirrored } as isize;
        let row = |k: usize| (0..half + mirrored).map(move |at| grid.index([i, column(at), k as isize]));
        let (width, left) = match self.problem.nozzle.bore {
            Bore::Slit { width } => (width, -0.5 * width),
            _ => (grid.spacing[1], grid.origin[1] - mirrored as f64 * grid.spacing[1]),
        };
        Cut {
            counts: [half + mirrored, up],
            spacing: DVec2::new(width, grid.spacing[2]),
            origin: DVec2::X * left,
            shares: (0..up).flat_map(row).map(|cell| f64::from(share(cell))).collect(),
        }
    }
}
