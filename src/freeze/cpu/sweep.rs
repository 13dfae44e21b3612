//! One explicit step of the enthalpy equation (Li 2016, Eq. 4.1). Twin of `shaders/freeze/sweep.wgsl`.
//!
//! Everything is inlined into the caller's choice of instruction set, and every loop over lanes is
//! free of branches, so that it compiles to vector instructions.

use crate::freeze::Real;
use crate::freeze::backend::{Constants, Sums, Sweep, Tally};
use crate::freeze::stencil::{LANES, Lanes, Pack, Slot, Stencil, ZEROS};

pub struct Inputs<'a, F> {
    pub stencil: &'a Stencil<F>,
    pub constants: &'a Constants<F>,
    pub sweep: &'a Sweep,
    pub potential: &'a [F],
}

/// The state of a run of packs.
pub struct Outputs<'a, F> {
    pub first_pack: usize,
    pub enthalpy: &'a mut [Sums<F>],
    pub tallies: &'a mut [Tally<F>],
    pub potential: &'a mut [Lanes<F>],
}

impl<F> Outputs<'_, F> {
    pub fn split_at(self, packs: usize) -> (Self, Self) {
        let enthalpy = self.enthalpy.split_at_mut(packs);
        let tallies = self.tallies.split_at_mut(packs);
        let potential = self.potential.split_at_mut(packs);
        (
            Outputs { first_pack: self.first_pack, enthalpy: enthalpy.0, tallies: tallies.0, potential: potential.0 },
            Outputs {
                first_pack: self.first_pack + packs,
                enthalpy: enthalpy.1,
                tallies: tallies.1,
                potential: potential.1,
            },
        )
    }
}

#[derive(Clone, Copy)]
pub struct Findings<F> {
    pub lowest: F,
    pub highest: F,
    pub any_unfrozen: bool,
    pub all_finite: bool,
}

impl<F: Real> Findings<F> {
    pub fn new(enthalpy: F) -> Self {
        Findings { lowest: enthalpy, highest: enthalpy, any_unfrozen: false, all_finite: true }
    }

    pub fn merge(self, other: Self) -> Self {
        Findings {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            any_unfrozen: self.any_unfrozen || other.any_unfrozen,
            all_finite: self.all_finite && other.all_finite,
        }
    }
}

/// `lanes!(|lane| value)` is `std::array::from_fn` without a closure that might not be inlined.
macro_rules! lanes {
    (|$lane:ident| $value:expr) => {{
        let mut lanes = [F::zero(); LANES];
        #[allow(clippy::needless_range_loop)]
        for $lane in 0..LANES {
            lanes[$lane] = $value;
        }
        lanes
    }};
}

#[inline(always)]
fn select<F>(condition: bool, if_true: F, if_false: F) -> F {
    if condition { if_true } else { if_false }
}

#[inline(always)]
pub fn run<F: Real>(inputs: &Inputs<F>, outputs: Outputs<F>) -> Findings<F> {
    let (constants, sweep) = (*inputs.constants, *inputs.sweep);
    let mut findings = Findings::new(constants.paste_enthalpy);
    let (mut lowest, mut highest) = ([findings.lowest; LANES], [findings.highest; LANES]);
    let packs = inputs.stencil.packs[outputs.first_pack..].iter().zip(outputs.first_pack..);
    let states = outputs.enthalpy.iter_mut().zip(outputs.tallies).zip(outputs.potential);
    for ((pack, index), ((enthalpy, tally), potential)) in packs.zip(states) {
        let after = if sweep.laid > pack.last_section {
            step::<F, false>(inputs, &constants, &sweep, pack, index * LANES, enthalpy, tally)
        } else if sweep.laid > pack.first_section {
            step::<F, true>(inputs, &constants, &sweep, pack, index * LANES, enthalpy, tally)
        } else {
            continue;
        };
        *potential = lanes!(|lane| constants.law.potential(after[lane]));
        lowest = lanes!(|lane| select(lowest[lane] < after[lane], lowest[lane], after[lane]));
        highest = lanes!(|lane| select(highest[lane] > after[lane], highest[lane], after[lane]));
        if sweep.settle {
            settle(enthalpy);
            settle(&mut tally.lost);
        }
        if sweep.audit {
            audit(inputs, pack, after, &mut findings);
        }
    }
    findings.lowest = lowest.into_iter().fold(findings.lowest, F::min);
    findings.highest = highest.into_iter().fold(findings.highest, F::max);
    findings
}

/// Steps one pack, and returns its new enthalpy. `MASKED` packs hold or touch paste that is not yet laid.
#[inline(always)]
fn step<F: Real, const MASKED: bool>(
    inputs: &Inputs<F>,
    constants: &Constants<F>,
    sweep: &Sweep,
    pack: &Pack,
    place: usize,
    enthalpy: &mut Sums<F>,
    tally: &mut Tally<F>,
) -> Lanes<F> {
    let Stencil { slots, reals, integers, .. } = inputs.stencil;
    let laid = (sweep.laid - pack.first_section) as i32;
    let own = load(inputs.potential, place);

    let mut gain = [F::zero(); LANES];
    let mut air = reals[pack.air as usize];
    for slot in &slots[pack.first_slot as usize..][..pack.slot_count as usize] {
        let neighbour = neighbours(inputs, slot, place);
        let conductance = &reals[slot.conductance as usize];
        let mut flow = lanes!(|lane| conductance[lane] * (neighbour[lane] - own[lane]));
        if MASKED {
            let (opens, bare) = (&integers[slot.opens as usize], &reals[slot.air as usize]);
            flow = lanes!(|lane| select(opens[lane] < laid, flow[lane], F::zero()));
            air = lanes!(|lane| air[lane] + select(opens[lane] < laid, F::zero(), bare[lane]));
        }
        gain = lanes!(|lane| gain[lane] + flow[lane]);
    }

    let mut duration = [F::narrow(sweep.step); LANES];
    if MASKED {
        let section = &integers[pack.section as usize];
        duration = lanes!(|lane| select(section[lane] < laid, duration[lane], F::zero()));
    }
    let before = lanes!(|lane| enthalpy.settled[lane] + enthalpy.recent[lane]);
    if MASKED || pack.air != ZEROS || pack.bed != ZEROS {
        let temperature = lanes!(|lane| constants.law.above_solidus(before[lane]));
        let mut loss = lanes!(|lane| air[lane] * (temperature[lane] - constants.air_temperature));
        if pack.bed != ZEROS {
            let bed = &reals[pack.bed as usize];
            loss = lanes!(|lane| loss[lane] + bed[lane] * (temperature[lane] - constants.bed_temperature));
        }
        gain = lanes!(|lane| gain[lane] - loss[lane]);
        tally.lost.recent = lanes!(|lane| tally.lost.recent[lane] + duration[lane] * loss[lane]);
    }
    let inverse_volume = &reals[pack.inverse_volume as usize];
    enthalpy.recent = lanes!(|lane| enthalpy.recent[lane] + duration[lane] * gain[lane] * inverse_volume[lane]);
    let after = lanes!(|lane| enthalpy.settled[lane] + enthalpy.recent[lane]);

    let mut any_froze = false;
    for lane in 0..LANES {
        any_froze |= (before[lane] > F::zero()) & (after[lane] <= F::zero());
    }
    if any_froze {
        record_freezing(sweep, before, after, &mut tally.frozen_at);
    }
    after
}

#[inline(always)]
fn load<F: Real>(field: &[F], place: usize) -> Lanes<F> {
    let run = &field[place..place + LANES];
    lanes!(|lane| run[lane])
}

#[inline(always)]
fn neighbours<F: Real>(inputs: &Inputs<F>, slot: &Slot, place: usize) -> Lanes<F> {
    let first = place.wrapping_add_signed(slot.distance as isize);
    let gathered;
    let (field, first) = if slot.scatter == ZEROS {
        (inputs.potential, first)
    } else {
        gathered = gather(inputs.potential, first, &inputs.stencil.integers[slot.scatter as usize]);
        (&gathered[..], 0)
    };
    load(field, first)
}

/// Out of line, so that its scalar loads do not stop the callers from being vectorised.
#[inline(never)]
fn gather<F: Real>(field: &[F], first: usize, scatter: &Lanes<i32>) -> Lanes<F> {
    lanes!(|lane| field[(first + lane).wrapping_add_signed(scatter[lane] as isize)])
}

/// Enthalpy is linear in time within a step, so its zero gives the instant.
#[cold]
fn record_freezing<F: Real>(sweep: &Sweep, before: Lanes<F>, after: Lanes<F>, frozen_at: &mut Sums<F>) {
    let [time, remainder] = F::split(sweep.time);
    for lane in 0..LANES {
        if before[lane] > F::zero() && after[lane] <= F::zero() && frozen_at.settled[lane] < F::zero() {
            frozen_at.settled[lane] = time;
            frozen_at.recent[lane] = remainder + F::narrow(sweep.step) * before[lane] / (before[lane] - after[lane]);
        }
    }
}

#[inline(always)]
fn settle<F: Real>(sums: &mut Sums<F>) {
    let total = lanes!(|lane| sums.settled[lane] + sums.recent[lane]);
    sums.recent = lanes!(|lane| sums.recent[lane] - (total[lane] - sums.settled[lane]));
    sums.settled = total;
}

#[cold]
fn audit<F: Real>(inputs: &Inputs<F>, pack: &Pack, enthalpy: Lanes<F>, findings: &mut Findings<F>) {
    let inverse_volume = &inputs.stencil.reals[pack.inverse_volume as usize];
    let section = &inputs.stencil.integers[pack.section as usize];
    for lane in 0..LANES {
        let is_paste =
            inverse_volume[lane] > F::zero() && pack.first_section + (section[lane] as u32) < inputs.sweep.laid;
        findings.any_unfrozen |= is_paste && enthalpy[lane] > F::zero();
        findings.all_finite &= enthalpy[lane].is_finite();
    }
}
