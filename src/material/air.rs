//! Convection coefficients in air at one atmosphere (Li 2016, section 4.3).

use super::GRAVITY;

/// What a fan blows across.
#[derive(Clone, Copy, Debug)]
pub enum Obstacle {
    Round { diameter: f64 },
    Flat { side: f64 },
}

/// Air between a surface and its surroundings, at their mean temperature.
#[derive(Clone, Copy, Debug)]
pub struct Film {
    temperature: f64,
    temperature_drop: f64,
    conductivity: f64,
    kinematic_viscosity: f64,
    prandtl: f64,
}

impl Film {
    pub fn between(surface: f64, ambient: f64) -> Film {
        const SPECIFIC_HEAT: f64 = 1006.0;
        let temperature = 0.5 * (surface + ambient);
        let sutherland = |at_273: f64, constant: f64| {
            at_273 * (temperature / 273.0).powf(1.5) * (273.0 + constant) / (temperature + constant)
        };
        let viscosity = sutherland(1.716e-5, 111.0);
        let conductivity = sutherland(0.0241, 194.0);
        let density = 101_325.0 / (287.05 * temperature);
        Film {
            temperature,
            temperature_drop: (surface - ambient).abs(),
            conductivity,
            kinematic_viscosity: viscosity / density,
            prandtl: viscosity * SPECIFIC_HEAT / conductivity,
        }
    }

    /// Buoyant flow along a vertical wall.
    pub fn natural_convection(&self, height: f64) -> f64 {
        let buoyancy = GRAVITY * self.temperature_drop / self.temperature;
        let rayleigh = buoyancy * height.powi(3) * self.prandtl / self.kinematic_viscosity.powi(2); // Eq. 4.16
        let prandtl_factor = (1.0 + (0.492 / self.prandtl).powf(9.0 / 16.0)).powf(8.0 / 27.0);
        // Eq. 4.15, with the square that Churchill and Chu have and Li's print lacks.
        let nusselt = (0.825 + 0.387 * rayleigh.powf(1.0 / 6.0) / prandtl_factor).powi(2);
        nusselt * self.conductivity / height
    }

    pub fn forced_convection(&self, obstacle: Obstacle, air_speed: f64) -> f64 {
        let (Obstacle::Round { diameter: size } | Obstacle::Flat { side: size }) = obstacle;
        let reynolds = air_speed * size / self.kinematic_viscosity;
        let (factor, exponent) = match obstacle {
            Obstacle::Flat { .. } => (0.102, 0.675), // Eq. 4.18
            // Eq. 4.17 and table 4.1, whose third row is misprinted.
            Obstacle::Round { .. } => match reynolds {
                ..4.0 => (0.989, 0.330),
                ..40.0 => (0.911, 0.385),
                ..4e3 => (0.683, 0.466),
                ..4e4 => (0.193, 0.618),
                _ => (0.0266, 0.805),
            },
        };
        factor * reynolds.powf(exponent) * self.prandtl.cbrt() * self.conductivity / size
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fan_on_a_box_gives_the_coefficient_of_li_group_1() {
        let h = Film::between(273.15, 253.15).forced_convection(Obstacle::Flat { side: 0.0259 }, 3.0);
        assert!((h / 29.6 - 1.0).abs() < 0.03, "{h}");
    }

    #[test]
    fn still_air_agrees_with_the_laminar_boundary_layer() {
        // Ostrach's similarity solution at Pr = 0.72: mean Nu = 0.476 Gr^(1/4).
        let (film, height) = (Film::between(273.15, 263.15), 0.1_f64);
        let grashof = GRAVITY * 10.0 / 268.15 * height.powi(3) / film.kinematic_viscosity.powi(2);
        let exact = 0.476 * grashof.powf(0.25) * film.conductivity / height;
        assert!((film.natural_convection(height) / exact - 1.0).abs() < 0.05);
    }

    #[test]
    fn the_rows_of_the_cylinder_table_join() {
        let film = Film::between(273.15, 263.15);
        for reynolds in [4.0, 40.0, 4e3, 4e4] {
            let speed = reynolds * film.kinematic_viscosity / 0.02;
            let [below, above] =
                [0.999, 1.001].map(|side| film.forced_convection(Obstacle::Round { diameter: 0.02 }, speed * side));
            assert!((above / below - 1.0).abs() < 0.02, "Re {reynolds}");
        }
    }
}
