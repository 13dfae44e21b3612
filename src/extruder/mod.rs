//! What force does an extruder need, and how fast does it start and stop? Lumped models.

mod channel;
mod control;
mod dashes;
mod history;
mod plant;
mod problem;
mod schedule;
mod steady;
#[cfg(test)]
mod tests;

pub use channel::{Piece, Resistance};
pub use control::Control;
pub use dashes::{Dashes, Line, dashed_lines};
pub use history::{History, Sample, simulate};
pub use problem::{Bubble, Drive, Extruder, Mechanism, Problem, Run};
pub use schedule::Schedule;
pub use steady::Steady;
