//! Where the print begins and ends in a file. Start and end code may hold anything, so a line that cannot be followed
//! is a fault only if paste is laid both before and after it. Waits of unknown length count by the same rule.
//!
//! Start code often lays a purge line and then goes on. Where a slicer's comments show which paste is the part's own,
//! only that paste makes a fault.

use std::collections::BTreeMap;

use super::Fault;
use super::text::Mark;

/// From the first paste of some kind to the latest.
#[derive(Default)]
struct Stretch {
    has_begun: bool,
    /// The first since the latest paste.
    pending: Option<Fault>,
    within: Option<Fault>,
}

impl Stretch {
    fn needs_fault(&self) -> bool {
        self.has_begun && self.pending.is_none() && self.within.is_none()
    }

    fn extend(&mut self, objection: Option<&Fault>) {
        self.has_begun = true;
        if self.within.is_none() && (self.pending.is_some() || objection.is_some()) {
            self.within = self.pending.take().or_else(|| objection.cloned());
        }
    }
}

#[derive(Default)]
pub struct Extent {
    /// Between the first paste and the latest.
    pub untimed: BTreeMap<&'static str, usize>,
    pending_untimed: BTreeMap<&'static str, usize>,
    any_paste: Stretch,
    own_paste: Stretch,
    has_met_layer: bool,
    /// Slicers mark their start and end code as a feature named `Custom`.
    is_in_machine_code: bool,
}

impl Extent {
    pub fn mark(&mut self, mark: &Mark) {
        self.is_in_machine_code = match mark {
            Mark::Feature(name) => name == "custom",
            Mark::End => true,
            Mark::Layer => false,
        };
        if *mark == Mark::Layer && !std::mem::replace(&mut self.has_met_layer, true) {
            self.own_paste = Stretch::default();
            // Homing and heating after a purge line still come before the part.
            self.untimed.clear();
            self.pending_untimed.clear();
        }
    }

    /// `objection` is what is wrong with this paste itself.
    pub fn add_paste(&mut self, objection: Option<&Fault>) {
        self.any_paste.extend(objection);
        if !self.is_in_machine_code {
            self.own_paste.extend(objection);
        }
        while let Some((kind, count)) = self.pending_untimed.pop_first() {
            *self.untimed.entry(kind).or_default() += count;
        }
    }

    /// Something that takes a time which the file does not tell.
    pub fn add_untimed(&mut self, kind: &'static str) {
        if self.any_paste.has_begun {
            *self.pending_untimed.entry(kind).or_default() += 1;
        }
    }

    /// A line that cannot be followed.
    pub fn add_obstacle(&mut self, fault: impl Fn() -> Fault) {
        for stretch in [&mut self.any_paste, &mut self.own_paste] {
            if stretch.needs_fault() {
                stretch.pending = Some(fault());
            }
        }
    }

    /// The first fault within the print.
    pub fn judge(&self, warnings: &mut Vec<String>) -> Result<(), Fault> {
        let print = if self.own_paste.has_begun { &self.own_paste } else { &self.any_paste };
        if let Some(fault) = print.within.clone() {
            return Err(fault);
        }
        if let Some(Fault { line: Some(line), cause, .. }) = &self.any_paste.within {
            warnings.push(format!("line {line} is passed over, as start or end code beside a purge: {cause}"));
        }
        Ok(())
    }
}
