//! From values to colours, and what a legend needs to say so.
//!
//! A `Scale` has a *ramp* of colours for a quantity, named *classes* for what has no number, or both.
//! Either gives a `Shade`: one byte, which is all that a picture keeps of the value.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use super::Rgb;
use crate::output::number::shortest;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub mod palette {
    use super::Rgb;

    pub const BLUE: Rgb = [0, 114, 178];
    pub const VERMILION: Rgb = [213, 94, 0];
    pub const YELLOW: Rgb = [240, 228, 66];
    pub const GREY: Rgb = [176, 176, 176];
    pub const CHARCOAL: Rgb = [70, 70, 70];
    /// For things that only need telling apart.
    pub const SERIES: [Rgb; 6] = [BLUE, VERMILION, [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];
}

/// The first shades are the ramp's, and the rest are the classes'.
const RAMP_SHADES: u8 = 200;
/// Values that span more than this factor get a logarithmic ramp, where that is allowed.
const WIDE_SPAN: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shade(pub(in crate::output) u8);

impl Shade {
    pub const MOST_CLASSES: usize = (u8::MAX - RAMP_SHADES) as usize + 1;

    /// That of one of `Scale::classes`.
    pub const fn class(number: usize) -> Shade {
        Shade(RAMP_SHADES + number as u8)
    }

    pub(in crate::output) fn class_number(self) -> Option<usize> {
        self.0.checked_sub(RAMP_SHADES).map(usize::from)
    }
}

/// Each runs steadily from dark to light, so it reads in grey and with any kind of colour blindness.
#[derive(Clone, Copy)]
pub enum Gradient {
    Viridis,
    Plasma,
    /// It leaves the warm colours free for warnings.
    Blues,
}

pub struct Ramp {
    /// The quantity, with the unit of the values.
    pub label: &'static str,
    gradient: Gradient,
    range: [f64; 2],
    is_logarithmic: bool,
}

/// A labelled mark, at a share of the way along a ramp or an axis.
pub struct Tick {
    pub share: f64,
    pub label: String,
}

impl Tick {
    /// At round numbers.
    pub fn evenly([low, high]: [f64; 2]) -> Vec<Tick> {
        let values = RangedCoordf64::from(low..high).key_points(7).into_iter();
        // They are sums of steps, so the one at 0 may be a rounding error.
        let label = |value: f64| if value.abs() < 1e-9 * (high - low) { "0".into() } else { shortest(value, 6) };
        values.map(|value| Tick { share: (value - low) / (high - low), label: label(value) }).collect()
    }
}

impl Ramp {
    /// From the least of the finite values to the greatest. `None` if there is none.
    pub fn linear(label: &'static str, gradient: Gradient, values: impl Iterator<Item = f64>) -> Option<Ramp> {
        let finite = values.filter(|value| value.is_finite());
        let [low, high] = finite.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        // Rounding noise on a uniform value must not fill the ramp.
        let least = (1e-3 * low.abs().max(high.abs())).max(1e-9);
        let spare = 0.5 * (least - (high - low)).max(0.0);
        Some(Ramp { label, gradient, range: [low - spare, high + spare], is_logarithmic: false })
    }

    /// The same, but logarithmic if the values are positive and far apart.
    pub fn fitted(label: &'static str, gradient: Gradient, values: impl Iterator<Item = f64>) -> Option<Ramp> {
        let ramp = Ramp::linear(label, gradient, values)?;
        let [low, high] = ramp.range;
        Some(Ramp { is_logarithmic: low > 0.0 && high > WIDE_SPAN * low, ..ramp })
    }

    fn share(&self, value: f64) -> f64 {
        let [low, high] = self.range;
        if self.is_logarithmic { (value / low).ln() / (high / low).ln() } else { (value - low) / (high - low) }
    }

    pub fn shade(&self, value: f64) -> Shade {
        Shade((self.share(value).clamp(0.0, 1.0) * f64::from(RAMP_SHADES - 1) + 0.5) as u8)
    }

    pub(in crate::output) fn colour(&self, share: f64) -> Rgb {
        match self.gradient {
            Gradient::Viridis => colorous::VIRIDIS.eval_continuous(share),
            Gradient::Plasma => colorous::PLASMA.eval_continuous(share),
            // Its palest end would be lost on white paper.
            Gradient::Blues => colorous::BLUES.eval_continuous(0.9 - 0.6 * share),
        }
        .into_array()
    }

    pub(in crate::output) fn ticks(&self) -> Vec<Tick> {
        if !self.is_logarithmic {
            return Tick::evenly(self.range);
        }
        let [low, high] = self.range.map(f64::log10);
        let steps: &[f64] = if high - low < 3.0 { &[1.0, 3.0] } else { &[1.0] };
        let decades = (low.floor() as i32..=high as i32).step_by(((high - low) / 6.0).ceil() as usize);
        let values = decades.flat_map(|decade| steps.iter().map(move |step| step * 10_f64.powi(decade)));
        let ticks = values.map(|value| Tick { share: self.share(value), label: shortest(value, 1) });
        ticks.filter(|tick| (0.0..=1.0).contains(&tick.share)).collect()
    }
}

pub struct Scale {
    pub ramp: Option<Ramp>,
    pub classes: Vec<(String, Rgb)>,
}

impl Scale {
    /// By shade.
    pub(in crate::output) fn colours(&self) -> [Rgb; 256] {
        std::array::from_fn(|shade| match (Shade(shade as u8).class_number(), &self.ramp) {
            (Some(class), _) => self.classes.get(class).map_or(palette::GREY, |(_, colour)| *colour),
            (None, Some(ramp)) => ramp.colour(shade as f64 / f64::from(RAMP_SHADES - 1)),
            (None, None) => palette::GREY,
        })
    }
}

/// A shade for each block of a scene, or for each cell of a cut.
pub struct Colouring {
    pub name: &'static str,
    pub scale: Scale,
    pub shades: Vec<Shade>,
}

impl Colouring {
    /// Values that are not finite get the one class, which is grey and named `otherwise`.
    pub fn by_value(
        name: &'static str,
        ramp: Option<Ramp>,
        otherwise: &str,
        values: impl Iterator<Item = f64>,
    ) -> Colouring {
        let shade =
            |value: f64| ramp.as_ref().filter(|_| value.is_finite()).map_or(Shade::class(0), |ramp| ramp.shade(value));
        let shades = values.map(shade).collect();
        Colouring { name, scale: Scale { ramp, classes: vec![(otherwise.to_owned(), palette::GREY)] }, shades }
    }

    /// A legend names only these.
    pub(in crate::output) fn classes_in_use(&self) -> Vec<(String, Rgb)> {
        let mut is_used = [false; Shade::MOST_CLASSES];
        self.shades.iter().filter_map(|shade| shade.class_number()).for_each(|class| is_used[class] = true);
        self.scale.classes.iter().zip(is_used).filter(|(_, is_used)| *is_used).map(|(class, _)| class.clone()).collect()
    }
}
