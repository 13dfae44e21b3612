//! Whole beads on coarse grids. The bore is 1 mm, the paste leaves it at 10 mm/s, and its viscosity is about 1000 Pa s.

use glam::{DVec2, DVec3};

use super::bead::{Domain, Pass};
use super::march::{March, State};
use super::*;
use crate::gpu::{Gpu, open_test_gpu};
use crate::material::{Arrhenius, Law, Phase};
use crate::numeric::{LogCurve, log_spaced};

const MM: f64 = 1e-3;
const SPEED: f64 = 0.01;
const NEWTONIAN: Law = Law::power(1000.0, 1.0);
const PASTE: Law = Law::HerschelBulkley { yield_stress: 3e4, consistency: 3000.0, index: 0.5 };

fn problem(bore: Bore, law: Law, gap: f64, speed_ratio: f64) -> Problem {
    let friction = LogCurve::through(&[(1.0, 1.0)]);
    let mut problem = Problem {
        paste: Paste { density: 1000.0, ..Paste::plain(law) },
        nozzle: Nozzle { bore, size: MM, tip_size: 2.0 * MM, land: 10.0 * MM, length: 10.0 * MM, friction },
        mean_speed: SPEED,
        pressure: None,
        stand_off: gap * MM,
        speed: speed_ratio * SPEED,
        stack: Stack::ONE,
        refine: 0.5,
    };
    let friction = |speed: f64| (speed, 10.0 * MM * problem.duct().pressure_gradient(speed));
    problem.nozzle.friction = LogCurve::through(&log_spaced([1e-3, 0.1], 2.0).map(friction).collect::<Vec<_>>());
    problem
}

/// With weight, tension, and heat that stiffens the paste.
fn with_everything(mut problem: Problem) -> Problem {
    let contact = |coefficient, temperature| Contact { coefficient, temperature };
    let heat = Heat {
        phase: Phase { conductivity: 1.5, specific_heat: 2000.0 },
        air: contact(200.0, 300.0),
        bed: contact(1000.0, 320.0),
        tip: contact(1e4, 400.0),
        earlier: contact(500.0, 380.0),
        viscous_heating: false,
    };
    problem.paste.viscosity.arrhenius = Some(Arrhenius { activation: 5000.0, reference_temperature: 400.0 });
    let (temperature, heat) = (Some(400.0), Some(heat));
    Problem { paste: Paste { gravity: 3000.0, surface_tension: 2.0, temperature, heat, ..problem.paste }, ..problem }
}

fn lay(problem: &Problem) -> Progress {
    solve(problem, None, None, &mut ()).unwrap()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() < share, "{value} against {expected}");
}

#[test]
fn a_pressed_bead_has_the_independent_size_and_takes_few_iterations() {
    let laid = lay(&problem(Bore::Round, NEWTONIAN, 0.75, 1.0));
    let Bead { fate, section, effort, .. } = laid.last();
    assert_eq!(*fate, Fate::Settled);
    assert_near(section.size.width, 1.45 * MM, 0.05);
    assert_near(section.size.height, 0.63 * MM, 0.05);
    assert!(effort.iterations < 20 * effort.steps, "{effort:?}");
}

#[test]
fn any_bead_carries_the_flow_away_and_keeps_within_its_bounds() {
    let mut random = fastrand::Rng::with_seed(15);
    for bore in [Bore::Round, Bore::Square, Bore::Slit { width: 3.0 * MM }] {
        let problem = with_everything(problem(bore, PASTE, 0.7 + 0.3 * random.f64(), 1.1 + 0.3 * random.f64()));
        let laid = lay(&problem);
        let (bead, view) = (laid.last(), laid.view(&problem));
        assert_eq!(bead.fate, Fate::Settled, "{bore:?}");
        assert_near(bead.section.size.area, problem.nozzle.area() * SPEED / problem.speed, 0.01);
        assert!(bead.effort.mass_error < 1e-5 && bead.section.contact_width <= bead.section.size.width);
        for cell in view.grid.places(0).filter_map(|place| view.at(place)) {
            assert!((0.0..1.1).contains(&cell.fill) && (cell.warmth.is_nan() || (-100.0..=0.0).contains(&cell.warmth)));
        }
    }
}

#[test]
fn a_long_tip_over_a_sheet_has_the_pressure_of_couette_and_poiseuille() {
    let (gap, mut problem) = (0.5 * MM, problem(Bore::Slit { width: MM }, NEWTONIAN, 0.5, 2.2));
    (problem.nozzle.tip_size, problem.refine) = (8.0 * MM, 1.0);
    let laid = lay(&problem);
    let view = laid.view(&problem);
    let pressure = |x: f64| view.at(view.grid.locate(DVec3::new(x, 0.0, 0.5 * gap))).unwrap().pressure;
    let gradient = 12.0 * 1000.0 * (SPEED * MM - 0.5 * problem.speed * gap) / gap.powi(3);
    // A parabola on n cells carries 2 / n^2 too much. A flow that is steady to 0.8 % leaves the gradient open by 2 %.
    assert_near((pressure(1.5 * MM) - pressure(2.5 * MM)) / MM, gradient / (1.0 + 2.0 / 64.0), 0.02);
    // The pressure is level ahead of the bore, as far as the paste reaches, and falls evenly behind it.
    assert!(laid.last().tip_force > 0.9 * 0.5 * gradient * (3.5 * MM).powi(2) * MM);
}

#[test]
fn a_square_land_has_its_own_friction_and_a_pressure_drives_the_flow_that_takes_it() {
    let by_flow = problem(Bore::Square, NEWTONIAN, 0.9, 1.0);
    let drop = lay(&by_flow).last().pressure_drop;
    // Fanning's f Re is 14.227, less 6 % on eight cells. The exit adds a sixth of a bore. A pipe gives 9.0.
    let gradient = 2.0 * 14.227 * 1000.0 * SPEED / (MM * MM);
    assert!((9.3 * MM..10.3 * MM).contains(&(drop / gradient)), "{}", drop / gradient);
    let by_pressure = lay(&Problem { pressure: Some(drop), mean_speed: 0.8 * SPEED, ..by_flow });
    assert_near(by_pressure.last().mean_speed, SPEED, 0.005);
}

#[test]
fn a_bead_that_has_no_steady_section_is_told_apart() {
    let fate = |bore, gap, speed_ratio| lay(&problem(bore, NEWTONIAN, gap, speed_ratio)).last().fate;
    let slit = Bore::Slit { width: MM };
    // A sheet cannot be four times as thick as the gap that it passes through.
    assert_eq!(fate(slit, 0.5, 0.5), Fate::Ploughs);
    assert_eq!(fate(slit, 3.0, 2.0), Fate::Hangs);
    assert_eq!(fate(slit, 1.0, 5.0), Fate::StretchedThin);
}

#[test]
fn a_bead_that_only_brushes_the_bed_or_the_tip_settles() {
    for (gap, speed_ratio) in [(1.0, 2.0), (0.6, 1.0), (0.4, 1.0)] {
        let problem = problem(Bore::Round, NEWTONIAN, gap, speed_ratio);
        let Bead { fate, section, .. } = lay(&problem).last().clone();
        assert!(fate == Fate::Settled && section.contact_width > 0.0, "gap {gap}: {fate:?}");
        assert_near(section.size.area, problem.bead_area(SPEED), 0.02);
    }
}

#[test]
fn beads_add_up_and_only_soft_ones_are_squashed() {
    let stacked = |is_soft| {
        let stack = Stack { layers: 2, layer_height: 0.6 * MM, is_soft, ..Stack::ONE };
        lay(&Problem { stack, ..problem(Bore::Round, NEWTONIAN, 0.75, 1.0) })
    };
    let (rigid, soft) = (stacked(false), stacked(true));
    for laid in [&rigid, &soft] {
        let [first, second] = [0, 1].map(|bead| &laid.beads[bead].section);
        let all: f64 = second.all.sides().map(|[from, to]| 0.5 * from.perp_dot(to)).sum();
        assert_near(all, 2.0 * first.size.area, 0.04);
        assert!((0.5 * second.size.width..second.size.width).contains(&second.contact_width));
        assert!(laid.last().effort.mass_error < 1e-5);
    }
    let lower_top = |laid: &Progress| laid.last().section.earlier.crossings(0, 1e-6)[1];
    assert_near(lower_top(&rigid), rigid.beads[0].section.size.height, 0.02);
    assert!(lower_top(&soft) < 0.95 * lower_top(&rigid) && soft.last().section.squash > 0.03 * MM);
}

#[test]
fn a_box_with_both_halves_gives_the_same_bead_and_a_neighbour_leans_on_it() {
    let alone = problem(Bore::Round, NEWTONIAN, 0.75, 1.0);
    let pair = lay(&Problem { stack: Stack { per_layer: 2, spacing: 1.25 * MM, ..Stack::ONE }, ..alone.clone() });
    let ([low, high], half) = (pair.beads[0].section.outline.bounds(), lay(&alone).last().section.size);
    assert_near(high.x, 0.5 * half.width, 0.005);
    assert_near(-low.x, 0.5 * half.width, 0.005);
    assert!(pair.beads[0].section.side_contact == 0.0 && pair.last().section.side_contact > 0.2 * MM);
}

#[test]
fn a_level_pool_and_a_round_drop_stay_as_they_are() {
    let slab = Outline(vec![vec![[0.0, 0.0], [3.0, 0.0], [3.0, 0.63], [0.0, 0.63]]]);
    let (plain, spacing) = (Paste::plain(Law::power(1.0, 1.0)), DVec2::splat(0.1));
    let (heavy, taut) = (Paste { gravity: 1.0, ..plain }, Paste { surface_tension: 1.0, ..plain });
    for (paste, shape, within) in [(heavy, slab, 1e-4), (taut, Outline::circle(DVec2::ZERO, 1.0), 0.015)] {
        let pool = Pool { paste, shape, cells: [14, 14], spacing, sticks_to_floor: false, rate: 1.0 };
        let cuts = pool.shapes(&[0.0, 10.0], None).unwrap();
        assert_near(cuts[1].area(), cuts[0].area(), 1e-5);
        assert!(cuts[0].depths().zip(cuts[1].depths()).take(7).all(|(before, after)| (after - before).abs() < within));
    }
}

/// Keeps what it is shown at one look.
struct Snapshot(usize, Option<Progress>);

impl Observer for Snapshot {
    fn look(&mut self, progress: &Progress, _: f64) -> Result<(), DepositError> {
        self.0 = self.0.wrapping_sub(1);
        self.1 = self.1.take().or_else(|| (self.0 == 0).then(|| progress.clone()));
        Ok(())
    }
}

#[test]
fn neither_threads_nor_a_resumed_run_change_a_bit() {
    let stack = Stack { layers: 2, layer_height: 0.7 * MM, is_soft: true, ..Stack::ONE };
    let problem = Problem { stack, refine: 0.4, ..with_everything(problem(Bore::Round, PASTE, 0.8, 1.0)) };
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let mut snapshot = Snapshot(4, None);
    let whole = on(1).install(|| solve(&problem, None, None, &mut snapshot)).unwrap();
    assert!(snapshot.1.is_some() && on(3).install(|| solve(&problem, snapshot.1, None, &mut ())).unwrap() == whole);
}

fn after(steps: usize, domain: &Domain, mut state: State, gpu: Option<&Gpu>) -> State {
    let mut march = March::new(&mut state, &domain.medium(), gpu).unwrap();
    (0..steps).for_each(|_| march.advance(f64::INFINITY).unwrap());
    march.look(&mut state).unwrap();
    state
}

#[test]
fn the_gpu_takes_the_same_steps_in_wide_dispatches() {
    let gpu = open_test_gpu();
    // Between them, these two use every kernel and every kind of cell.
    for is_soft in [true, false] {
        let stack = Stack { layers: 2, layer_height: 0.7 * MM, is_soft, ..Stack::ONE };
        let problem = Problem { stack, ..with_everything(problem(Bore::Round, PASTE, 0.7, 1.0)) };
        let pass = Pass::new(&problem, 1, Outline::circle(DVec2::Y * 0.2 * MM, 0.55 * MM));
        let domain = Domain::reaching(&problem, &pass, 0.5, 1.5 * MM);
        let start = after(14, &domain, domain.start(SPEED), None);
        let [cpu, device] = [None, Some(&gpu)].map(|gpu| after(2, &domain, start.clone(), gpu));
        let gap = |one: &[f32], other: &[f32]| one.iter().zip(other).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
        assert!(gap(&cpu.fill, &start.fill) > 0.5 && gap(&cpu.warmth, &start.warmth) > 1.0);
        assert!(gap(&cpu.fill, &device.fill) < 5e-3 && gap(&cpu.earlier, &device.earlier) < 5e-3);
        let heat = |state: &State| Vec::from_iter((0..state.fill.len()).map(|at| state.fresh(at) * state.warmth[at]));
        assert!(gap(&heat(&cpu), &heat(&device)) < 0.2);
    }

    // One step of a usual bead, on the usual grid.
    let problem = problem(Bore::Round, NEWTONIAN, 0.75, 1.0);
    let pass = Pass::new(&problem, 0, Outline::default());
    let domain = Domain::new(&problem, &pass, 1.0);
    let (start, before) = (after(30, &domain, domain.start(SPEED), None), gpu.counts());
    let iterations = |gpu| (after(1, &domain, start.clone(), gpu).clock.iterations - start.clock.iterations) as f64;
    let (on_gpu, counts) = (iterations(Some(&gpu)), gpu.counts());
    let wide = (counts.wide_operations - before.wide_operations) / (counts.operations - before.operations);
    let (chain, dispatches) = (counts.chain - before.chain, counts.dispatches - before.dispatches);
    let on_large_card = counts.on_large_card - before.on_large_card;
    println!("{on_gpu} iterations, {dispatches} dispatches, chain {chain}, {wide:.3} wide, {on_large_card:.4} s");
    assert_near(on_gpu, iterations(None), 1.0 / 3.0);
    assert!(wide > 0.9 && chain < 200_000 && counts.longest_submit <= 0.2);
}
