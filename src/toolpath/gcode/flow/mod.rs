//! Which moves lay paste, and how much.
//!
//! A file signals flow by a *drive*, which is an axis such as E that pushes paste, or by a *valve*, which stands for
//! anything that is switched on and off. Often only the whole file shows what it means: whether E is relative, whether
//! a pin is a valve or a lamp, and which signal a tool prints by. So each part here gathers evidence as the file is
//! run, and the file is run again if that goes against what was assumed.

pub mod counting;
pub mod drives;
pub mod other_axes;
pub mod signals;
pub mod suspects;
pub mod valves;

use std::collections::BTreeMap;

use self::counting::Counting;
use self::signals::Choice;

/// What is taken for granted in one run through a file.
#[derive(Clone, Default)]
pub struct Assumptions {
    pub counting: Counting,
    /// M42 pins that are no valves.
    pub idle_pins: Vec<u32>,
    /// By tool. Until they are known, every signal lays paste.
    pub signals: Option<BTreeMap<u16, Choice>>,
}
