//! Choosing the tick, and each tile's step.

use super::{Draft, Packer, Stepping, Timing};
use crate::freeze::kernel::{LEVELS, Real};

/// Below 1, so that the shortest waves decay instead of ringing.
pub const COURANT: f64 = 0.95;
/// Beyond this many steps, the rounding of a cell's gain in f32 would begin to show.
const MOST_TICKS: f64 = 2048.0;
/// The slowest tiles take at least this many steps, so that little is wasted in rounding the span to whole ones.
const LEAST_STEPS: f64 = 4.0;
/// In explicit steps. Beyond it the waves that a lag makes are damped too little.
const LONGEST_STRIDE: f64 = 8.0;
/// A tile's own work, in slots.
const TILE_COST: f64 = 8.0;
/// A tile that steps faster than those around it makes them work too, which costs about this many times its own work.
const WITH_NEIGHBOURS: f64 = 1.6;
/// How many runs, and how many single links, usually share a slot.
const RUNS_PER_SLOT: f64 = 1.7;
const LINKS_PER_SLOT: f64 = 4.0;

impl<F> Draft<F> {
    /// Of one step, in slots.
    fn cost(&self) -> f64 {
        TILE_COST + self.runs.len() as f64 / RUNS_PER_SLOT + self.links.len() as f64 / LINKS_PER_SLOT
    }
}

impl<F: Real> Packer<F> {
    /// Makes the program. It lasts for `span`, or less if that takes too many ticks, or if `may_shorten` and
    /// less fits the steps better. Returns the count of ticks.
    pub fn finish(&mut self, span: f64, may_shorten: bool, stepping: Stepping) -> u32 {
        let count = self.tile_count();
        self.has_lag = false;
        for draft in &mut self.drafts[..count] {
            let rates = draft.loads.iter().zip(&draft.volumes).map(|(load, volume)| load / volume);
            let explicit = COURANT / rates.fold(0.0, f64::max);
            let lagging = if stepping == Stepping::Lagging { draft.lagging_step } else { 0.0 };
            let stable = explicit.max(lagging.min(LONGEST_STRIDE * explicit));
            self.has_lag |= stable > explicit;
            draft.longest_step = draft.longest_step.min(stable).min(span);
        }
        let top_level;
        (self.timing, top_level) = self.choose_tick(span, may_shorten, stepping == Stepping::Uniform);
        for draft in &mut self.drafts[..count] {
            draft.level = level_for(draft.longest_step, self.timing.tick).min(top_level);
        }
        self.lay_out();
        self.schedule();
        self.timing.ticks
    }

    /// Steps are the tick times a power of two, so a tick a little shorter than the shortest step can save much.
    fn choose_tick(&self, span: f64, may_shorten: bool, is_uniform: bool) -> (Timing, u32) {
        let drafts = &self.drafts[..self.tile_count()];
        let shortest = drafts.iter().map(|draft| draft.longest_step).fold(span, f64::min);
        let cost = |tick: f64| {
            let steps = |draft: &Draft<F>| match level_for(draft.longest_step, tick) {
                0 if tick < shortest => WITH_NEIGHBOURS / tick,
                level => 1.0 / (tick * f64::from(1 << level)),
            };
            drafts.iter().map(|draft| draft.cost() * steps(draft)).sum::<f64>()
        };
        let shares = if is_uniform { &[1.0][..] } else { &[1.0, 0.9, 0.8, 0.7, 0.62, 0.55] };
        let costs = shares.iter().map(|share| (share * shortest, cost(share * shortest)));
        let tick = costs.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(shortest, |(tick, _)| tick);
        let wanted = (span / tick * (1.0 - 1e-9)).min(MOST_TICKS);
        let top_level = if is_uniform { 0 } else { level_for(wanted, LEAST_STEPS) };
        let stride = f64::from(1 << top_level);
        let timing = if wanted == MOST_TICKS || (may_shorten && wanted > stride) {
            Timing { tick, ticks: ((wanted / stride).floor() * stride) as u32 }
        } else {
            let ticks = (wanted / stride).ceil() * stride;
            Timing { tick: span / ticks, ticks: ticks as u32 }
        };
        (timing, top_level)
    }
}

/// The most doublings of `tick` that stay within `step`.
fn level_for(step: f64, tick: f64) -> u32 {
    ((step / tick * (1.0 + 1e-9)) as u32).max(1).ilog2().min(LEVELS as u32 - 1)
}
