//! How much of each cell and edge bears stress, and how viscous it is.
//!
//! Air bears none, and has no pressure, so it is free to leave. A cell that is part air is incompressible like the
//! paste in it, unless its air is a *gap*: a layer between paste and a wall, or between paste and paste. A gap parts
//! the cell, so that no stress crosses it. Surfaces then meet without dragging a film of air between them.
//!
//! Paste sticks to whatever it has touched, but for the tip's face, from which it peels where it pulls. Without that a
//! grid's own errors would wet the face, and the bead would depend on how the flow had started.

use super::stokes::by_axis;
use super::tiles::{Inputs, Level, run_of};
use crate::deposit::kernel::fields::*;
use crate::deposit::kernel::{Physics, TABLE};

/// A cell with less paste than this is air to the flow.
const LEAST_PASTE: f32 = 1e-3;
/// In shares of a cell. A gap narrower than the first is shut, and its air is drawn out. One as wide as the second
/// carries no drag, and one as wide as the third no push. A surface that lands would chatter if the ramps were steeper,
/// or if a wall dragged it before it held it.
const SHUT: f32 = 0.05;
const NO_DRAG: f32 = 0.2;
const NO_PUSH: f32 = 0.3;
/// Of a cell's excess, at once. The flow that mends more would overfill the cells round it, and run away.
const MOST_MENDED: f32 = 0.3;
/// What is left of a cell between two bodies of paste, so that it moves with them.
const LEAST_HELD: f32 = 0.05;

fn openness(gap: f32, wide: f32) -> f32 {
    let share = ((gap - SHUT) / (wide - SHUT)).clamp(0.0, 1.0);
    share * (2.0 - share)
}

pub fn find_gaps(level: &mut Level, mending: f32) {
    let (inputs, outputs) = level.writing([PASTE, SWELL, SLIP, PARTED, PARTED + 1, PARTED + 2]);
    let (kind, fill, viscosity) = (inputs.field(KIND), inputs.field(FILL), inputs.field(VISCOSITY));
    let (rise, pressure) = (inputs.field(FLOW + 2), inputs.field(FLOW + 3));
    let solid_or_fill = |cell: usize| if kind[cell] == OPEN { fill[cell].min(1.0) } else { 1.0 };
    // A gap may straddle two cells, so a neighbour that is mostly paste is seen through.
    let side = |near: usize, far: usize| match solid_or_fill(near) {
        1.0 => 1.0,
        share => share.max(solid_or_fill(far).min(2.0 * share)),
    };
    outputs.each_cell(|cell, [last_paste, ..]| {
        if kind[cell] != OPEN || fill[cell] < LEAST_PASTE {
            return [f32::from(kind[cell] == INLET), 0.0, 0.0, 0.0, 0.0, 0.0];
        }
        let own = fill[cell].min(1.0);
        let (mut held, mut slip, mut emptiest) = (1.0_f32, 0.0_f32, own);
        let [x, y, mut z] = inputs.strides.map(|stride| {
            let (low, high) = (cell - stride, cell + stride);
            if kind[low] != OPEN && kind[high] != OPEN {
                return 0.0;
            }
            let gap = side(low, low.wrapping_sub(stride)).min(side(high, high + stride)) - own;
            if kind[low] == OPEN && kind[high] == OPEN {
                held = held.min(1.0 - (1.0 - LEAST_HELD) * openness(gap, NO_PUSH));
            } else {
                slip = slip.max(openness(gap, NO_DRAG));
            }
            emptiest = emptiest.min(solid_or_fill(low)).min(solid_or_fill(high));
            openness(gap, NO_PUSH)
        });
        let (buried, above) = ((1.0 - (1.0 - emptiest) / SHUT).max(0.0), cell + inputs.strides[2]);
        // Air can get in under the tip only from beside a cell that has some.
        if kind[above] == NOZZLE && buried == 0.0 {
            let pull = 2.0 * last_paste * viscosity[cell] * (rise[above] - rise[cell]) * inputs.per_length[2];
            z = if pull > pressure[cell] { 1.0 } else { z };
        }
        [own * held, mending * ((fill[cell] - own).min(MOST_MENDED) - buried * (1.0 - own)), slip, x, y, z]
    });
}

/// The four cells round the edge at a cell's low corner, in order round it.
#[inline(always)]
fn round_edge(inputs: &Inputs, axis: usize, cell: usize) -> [usize; 4] {
    let (one, other) = (inputs.strides[(axis + 1) % 3], inputs.strides[(axis + 2) % 3]);
    [cell, cell - one, cell - one - other, cell - other]
}

/// The share of an edge that bears stress, and its *grip*: 1 in the paste, and at a wall 2, as that is only half a cell
/// away, or less if a gap parts the paste from it.
///
/// The share falls to 0 as any of the edge's four faces dries, so that no face in the air is left to be solved for.
#[inline(always)]
fn bearing(inputs: &Inputs, cells: [usize; 4]) -> (f32, f32) {
    let (kind, paste) = (inputs.field(KIND), inputs.field(PASTE));
    let amount = paste[cells[0]] + paste[cells[1]] + paste[cells[2]] + paste[cells[3]];
    if amount == 0.0 {
        return (0.0, 0.0);
    }
    let (mut walls, mut held) = (0.0, [0.0; 4]);
    for (held, cell) in held.iter_mut().zip(cells) {
        if kind[cell] == MIRROR {
            return (0.0, 0.0);
        }
        let is_wall = f32::from(kind[cell] >= BED);
        walls += is_wall;
        *held = paste[cell] + is_wall;
    }
    let driest = held[0].min(held[2]) + held[1].min(held[3]);
    let share = (amount / (4.0 - walls)).min(2.0 * driest);
    if walls != 2.0 {
        return (share, 1.0);
    }
    let slip = inputs.field(SLIP);
    (share, 2.0 * cells.iter().map(|&cell| paste[cell] * (1.0 - slip[cell])).sum::<f32>() / amount)
}

pub fn shear(level: &mut Level) {
    let (inputs, outputs) = level.writing(run_of::<3>(SPARE));
    let velocity = inputs.vector(FLOW);
    outputs.each_cell(|cell, _| {
        by_axis!(|axis| {
            let (share, grip) = bearing(&inputs, round_edge(&inputs, axis, cell));
            let slope = |component: usize, along: usize| {
                (velocity[component][cell] - velocity[component][cell - inputs.strides[along]])
                    * inputs.per_length[along]
            };
            let (a, b) = ((axis + 1) % 3, (axis + 2) % 3);
            if share > 0.0 { (grip * (slope(a, b) + slope(b, a))).powi(2) } else { 0.0 }
        })
    });
}

fn look_up(physics: &Physics, rate_squared: f32) -> f32 {
    let entry = (0.5 * rate_squared.max(1e-37).ln() - physics.first_log_rate) * physics.entries_per_log;
    let entry = entry.clamp(0.0, TABLE as f32 - 1.001);
    let (low, high) = (physics.table[entry as usize], physics.table[entry as usize + 1]);
    (low + (high - low) * (entry - (entry as usize) as f32)).exp()
}

pub fn thin(level: &mut Level, physics: &Physics) {
    let (inputs, outputs) = level.writing([VISCOSITY, HEATING]);
    let (paste, fill, earlier) = (inputs.field(PASTE), inputs.field(FILL), inputs.field(EARLIER));
    let (warmth, velocity, sheared) = (inputs.field(WARMTH), inputs.vector(FLOW), inputs.vector(SPARE));
    outputs.each_cell(|cell, _| {
        if paste[cell] == 0.0 {
            return [0.0; 2];
        }
        let mut rate_squared = 0.0;
        for axis in 0..3 {
            let stretch =
                (velocity[axis][cell + inputs.strides[axis]] - velocity[axis][cell]) * inputs.per_length[axis];
            let stretch = stretch * (1.0 - inputs.field(PARTED + axis)[cell]);
            let last = cell + inputs.strides[(axis + 1) % 3] + inputs.strides[(axis + 2) % 3];
            let edges = round_edge(&inputs, axis, last).map(|edge| sheared[axis][edge]);
            rate_squared += 2.0 * stretch * stretch + 0.25 * (edges[0] + edges[1] + edges[2] + edges[3]);
        }
        // Bellini 2002, Eq. 3.5, from the inlet's temperature.
        let inlet = physics.inlet_temperature;
        let fresh = (physics.activation * warmth[cell] / (inlet * (inlet + warmth[cell]))).clamp(-30.0, 30.0).exp();
        let old = (earlier[cell] / fill[cell]).clamp(0.0, 1.0);
        let fluidity = (1.0 - old) * fresh + old * physics.earlier_fluidity;
        let viscosity = (look_up(physics, rate_squared) / fluidity).min(physics.most_viscosity);
        [viscosity, viscosity * rate_squared]
    });
}

/// An edge takes the harmonic mean of its cells' viscosities, which lets a thin layer shear beside a plug.
pub fn stiffen(level: &mut Level, air_viscosity: f32) {
    let (inputs, outputs) = level.writing(run_of::<7>(NORMAL));
    let (paste, viscosity, parted) = (inputs.field(PASTE), inputs.field(VISCOSITY), inputs.vector(PARTED));
    outputs.each_cell(|cell, _| {
        let [x, y, z] = by_axis!(|axis| {
            let cells = round_edge(&inputs, axis, cell);
            let (share, grip) = bearing(&inputs, cells);
            if share > 0.0 {
                let (mut amount, mut fluidity) = (0.0, 0.0);
                for cell in cells {
                    amount += paste[cell];
                    fluidity += paste[cell] / viscosity[cell].max(air_viscosity);
                }
                share * grip * amount / fluidity
            } else {
                0.0
            }
        });
        let whole = paste[cell] * viscosity[cell];
        let normal = parted.map(|parted| whole * (1.0 - parted[cell]) + air_viscosity);
        let give = if whole > 0.0 { 0.5 * (parted[0][cell] + parted[1][cell] + parted[2][cell]) / whole } else { 0.0 };
        [normal[0], normal[1], normal[2], x, y, z, give]
    });
}
