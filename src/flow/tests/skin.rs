//! A skin that freezes on to the wall.

use super::*;

/// The inflow is 20 K above its freezing point, at a Peclet number of 150 on the radius.
fn chilled(wall_temperature: f64, range: f64, latent_heat: f64) -> Problem {
    let freezing = Freezing { solidus: 280.0 - range, liquidus: 280.0, latent_heat, solid_conductivity: 2.0 };
    let heat = Heat {
        phase: Phase { conductivity: 1.0, specific_heat: 1.5e5 },
        wall: WallHeat::Temperature(wall_temperature),
        convection: 0.0,
        ambient_temperature: 0.0,
        viscous_heating: false,
        freezing: Some(freezing),
    };
    Problem {
        strand_length: None,
        density: 1e-3,
        temperature: Some(300.0),
        heat: Some(heat),
        ..unit_die(Law::power(1.0, 1.0))
    }
}

fn bore(problem: &Problem) -> f64 {
    converged(problem, Settings { refine: 0.5, ..COARSE }, None).open_bore().last().unwrap().1
}

#[test]
fn the_bore_is_zerkle_and_sunderlands_and_latent_heat_thins_a_mushy_skin() {
    // Graetz's flux at the outlet is 1.85, and the bore is exp(-2 * 8 / 20 / 1.85).
    assert_close(bore(&chilled(272.0, 0.0, 7.5e6)), 0.649, 0.05);
    let bores = [0.0, 3e6, 1e7].map(|latent_heat| bore(&chilled(266.0, 12.0, latent_heat)));
    assert!(bores[0] < 0.99 * bores[1] && bores[1] < 0.99 * bores[2], "{bores:?}");
}

#[test]
fn a_wall_that_is_cold_enough_clogs_the_die() {
    // Zerkle and Sunderland's bores are 0.04 and 1e-3.
    for wall in [220.0, 150.0] {
        let settings = Settings { most_iterations: 150, ..COARSE };
        let solution = solve(&chilled(wall, 0.0, 7.5e6), settings, None, &mut Unobserved).unwrap();
        assert!(matches!(solution.stall, Some(Stall::Clogged { .. })) && solution.clogs_at().is_some(), "{wall} K");
    }
}

#[test]
fn the_gpu_takes_the_same_steps_with_a_skin() {
    assert_the_twins_agree(&chilled(272.0, 6.0, 1e6), 0.05);
}
