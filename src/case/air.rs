//! The keys of `[process]` that say how the air cools the part.

use crate::Error;
use crate::input::document::Value;
use crate::input::quantity as q;
use crate::input::table::{Table, measure};
use crate::material::air::{Film, Obstacle};
use crate::toolpath::{Print, Shape};

/// Where a convection coefficient comes from.
#[derive(Clone, Copy, Debug)]
enum Draught {
    Given(f64),
    Still,
    Fan { speed: f64 },
}

#[derive(Clone, Copy, Debug)]
pub struct Air {
    film: Film,
    outside: Draught,
    inside: Option<Draught>,
}

impl Air {
    /// `surface` is the part's temperature while it freezes.
    pub(super) fn read(process: &Table, print: &Print, surface: f64, ambient: f64) -> Result<Air, Error> {
        let outside = match process.optional(measure("fan_speed", q::SPEED, 0.0, 100.0))? {
            Some(speed) => {
                process.forbid(&["convection"], "fan_speed is given too, and sets the coefficient")?;
                Draught::Fan { speed }
            }
            None => draught(process, "convection")?.ok_or_else(|| {
                process.missing("convection", "\"35 W/(m^2 K)\" or \"still-air\", or fan_speed = \"3 m/s\",")
            })?,
        };
        let inside = draught(process, "inside_convection")?;
        if inside.is_some() && !print.is_closed() {
            process.warn("inside_convection", "only a box, a cylinder or a cone has an inside, so this has no effect");
        }
        Ok(Air { film: Film::between(surface, ambient), outside, inside: inside.filter(|_| print.is_closed()) })
    }

    pub fn depends_on_size(&self) -> bool {
        matches!(self.outside, Draught::Fan { .. })
    }

    /// The coefficients outside and inside a part.
    pub fn convection(&self, print: &Print) -> [f64; 2] {
        let obstacle = match print.shape {
            Shape::Wall { length } => Obstacle::Flat { side: length },
            Shape::Box { length, width } => Obstacle::Flat { side: 0.5 * (length + width) },
            Shape::Cylinder { diameter } => Obstacle::Round { diameter },
            Shape::Cone { diameter, top_diameter } => Obstacle::Round { diameter: 0.5 * (diameter + top_diameter) },
        };
        let still = self.film.natural_convection(print.height());
        [self.outside, self.inside.unwrap_or(self.outside)].map(|draught| match draught {
            Draught::Given(coefficient) => coefficient,
            Draught::Still => still,
            // A feeble fan does not switch buoyancy off.
            Draught::Fan { speed } => self.film.forced_convection(obstacle, speed).max(still),
        })
    }
}

fn draught(process: &Table, key: &'static str) -> Result<Option<Draught>, Error> {
    match process.peek(key) {
        Some(Value::Text(text)) if text.trim_start().starts_with(char::is_alphabetic) => {
            Ok(process.choice(key, &[("still-air", Draught::Still)])?.map(|(_, draught)| draught))
        }
        _ => Ok(process.optional(measure(key, q::CONVECTION, 0.0, 1e9))?.map(Draught::Given)),
    }
}
