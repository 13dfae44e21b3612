//! The least time to add to each layer so that no paste is covered unfrozen.
//!
//! One march goes up the part. Each layer's wait is foretold from the last few, and tried by laying the next layer,
//! since fresh paste warms what lies ahead of the nozzle. The freezing times of that trial tell what wait was needed.
//! If the guess was close enough the march simply goes on, so most layers are laid once.

use std::ops::Range;

use super::estimate::LEAST_MARGIN;
use super::patience::Patience;
use crate::freeze::kernel::Backend;
use crate::freeze::march::{Job, Marcher, Probes, Saved};
use crate::freeze::problem::has_come;
use crate::freeze::{Engine, Mesh, Observer, Resolution, SolveError};

/// A wait may be longer than it need be by this share of the layer's whole time.
const PRECISION: f64 = 0.02;
/// Added to the margin, since a run of the planned print takes slightly different time steps.
const SLACK: f64 = 0.003;
/// Waits are whole milliseconds, as G4 takes them.
const TICK: f64 = 1e-3;
/// After so many trials of a layer, the first that passes will do.
const PATIENT_TRIALS: usize = 4;

#[derive(Clone, Copy)]
pub struct Waiting<'a> {
    /// For each layer, whether the next goes on from it without a stop. Its time is then spread over its turn.
    pub is_spiral: &'a [bool],
    /// The share of its freezing time by which paste is solid before it is covered.
    pub margin: f64,
}

impl Waiting<'_> {
    /// The margin that a plan truly gets, so that it holds on a finer mesh.
    pub fn margin_at(&self, resolution: &Resolution) -> f64 {
        self.margin.max(LEAST_MARGIN * resolution.tolerance)
    }
}

/// The time to add to each layer but the last. `Err` within is a layer that no wait freezes.
pub fn plan(
    mesh: &Mesh,
    waiting: Waiting,
    engine: Engine,
    observer: &mut dyn Observer,
) -> Result<Result<Vec<f64>, usize>, SolveError> {
    engine.run(mesh, false, Planning { waiting, observer, longest: None })
}

/// About the least wait that would do if every layer got the same. The `longest` of a plan is known to.
pub fn uniform_wait(
    mesh: &Mesh,
    waiting: Waiting,
    longest: f64,
    observer: &mut dyn Observer,
) -> Result<f64, SolveError> {
    let found = Engine::CpuSingle.run(mesh, false, Planning { waiting, observer, longest: Some(longest) })?;
    Ok(found.map_or(longest, |waits| waits[0]))
}

struct Planning<'a> {
    waiting: Waiting<'a>,
    observer: &'a mut dyn Observer,
    longest: Option<f64>,
}

struct Planner<'a, B: Backend> {
    is_spiral: &'a [bool],
    observer: &'a mut dyn Observer,
    /// One more than the margin.
    factor: f64,
    marcher: Marcher<'a, B>,
    layers: Vec<Range<usize>>,
    /// Each is a section and one of an earlier layer that it is the first to cover, in order.
    covers: Vec<[u32; 2]>,
    /// At the ends of the latest layers, each with the count of layers.
    saved: Vec<(usize, Saved)>,
    /// The march has come to the end of so many layers.
    reached: usize,
}

impl Job for Planning<'_> {
    type Output = Result<Vec<f64>, usize>;

    fn run<B: Backend>(self, marcher: Marcher<B>) -> Result<Self::Output, SolveError> {
        let mesh = marcher.mesh;
        let covers = mesh.sections.iter().enumerate().filter_map(|(section, own)| Some([own.covered_by()?, section]));
        let covers = covers.filter(|pair| mesh.piece_of(pair[0]).layer > mesh.piece_of(pair[1]).layer);
        let mut covers: Vec<_> = covers.map(|pair| pair.map(|section| section as u32)).collect();
        covers.sort_unstable();
        let mut planner = Planner {
            is_spiral: self.waiting.is_spiral,
            observer: &mut *self.observer,
            factor: 1.0 + self.waiting.margin_at(&mesh.resolution) + SLACK,
            saved: vec![(0, marcher.save())],
            marcher,
            layers: mesh.layers(),
            covers,
            reached: 0,
        };
        planner.marcher.laid_at.fill(f64::INFINITY);
        match self.longest {
            Some(longest) => Ok(Ok(vec![planner.uniform(longest)?])),
            None => planner.plan(),
        }
    }
}

impl<B: Backend> Planner<'_, B> {
    fn plan(&mut self) -> Result<Result<Vec<f64>, usize>, SolveError> {
        let (mut added, mut needs) = (Vec::new(), Vec::<f64>::new());
        for layer in 0..self.layers.len() - 1 {
            // A resumed plan does not search again for what it has found.
            let [wait, need] = match self.observer.recall(layer as u64).as_deref() {
                Some(&[wait, need]) => [wait, need],
                Some(&[wait]) => [wait; 2],
                _ => {
                    let found = self.search(&added, self.foretell(&added, &needs))?;
                    self.observer.note(layer as u64, &found).map(|()| found)?
                }
            };
            if wait.is_infinite() {
                return Ok(Err(layer));
            }
            added.push(wait);
            needs.push(need);
            self.retime(&added);
            self.lay(layer + 2)?;
        }
        Ok(Ok(added))
    }

    /// From start to start, without any addition.
    fn layer_time(&self, layer: usize) -> f64 {
        let start = |layer: usize| self.marcher.mesh.sections[self.layers[layer].start].laid_at;
        (start(layer + 1) - start(layer)).max(TICK)
    }

    /// The wait to try for a need, in the middle of those that would be accepted.
    fn aim(&self, layer: usize, need: f64) -> f64 {
        if need <= 0.0 { 0.0 } else { ((need + 0.5 * self.leeway(layer, need)) / TICK).ceil() * TICK }
    }

    fn leeway(&self, layer: usize, wait: f64) -> f64 {
        (PRECISION * (0.5 * self.layer_time(layer) + wait)).max(2.0 * TICK)
    }

    fn foretell(&self, added: &[f64], needs: &[f64]) -> f64 {
        let layer = added.len();
        // It is the whole time that changes smoothly, whatever the nozzle takes of it.
        let whole = |back: usize| needs[layer - back] + self.layer_time(layer - back);
        let need = match layer {
            0 => return 0.0,
            1 => whole(1),
            _ => whole(1) + (0.8 * (whole(1) - whole(2))).clamp(-0.1 * whole(1).abs(), 0.3 * whole(1).abs()),
        } - self.layer_time(layer);
        // A spiral's turn is already laid at the speed of the last, and that is kept while it will do.
        let as_before = added[layer - 1] * self.layer_time(layer) / self.layer_time(layer - 1);
        let will_do = (need..need + self.leeway(layer, need)).contains(&as_before);
        if self.is_spiral[layer] && self.is_spiral[layer - 1] && will_do { as_before } else { self.aim(layer, need) }
    }

    /// The wait after those that are `added`, and the least that would have done.
    fn search(&mut self, added: &[f64], mut wait: f64) -> Result<[f64; 2], SolveError> {
        let (layer, mut too_short) = (added.len(), f64::NEG_INFINITY);
        for trial in 0.. {
            let waits = [added, &[wait]].concat();
            self.retime(&waits);
            self.lay(layer + 2)?;
            let mut need = self.need(layer, wait);
            if need <= wait && (wait == 0.0 || wait - need <= self.leeway(layer, wait) || trial >= PATIENT_TRIALS) {
                return Ok([wait, need]);
            }
            if need.is_infinite() {
                let Some(undisturbed) = self.need_undisturbed(&waits)? else { break };
                need = undisturbed.max(wait + (1 << trial.min(20)) as f64 * self.leeway(layer, wait));
            }
            too_short = if need > wait { too_short.max(wait) } else { too_short };
            wait = self.aim(layer, need.max(too_short + TICK));
        }
        Ok([f64::INFINITY; 2])
    }

    /// The wait that would just give the margin, were the freezing times to stay as they are with this one.
    /// It is infinite if paste was covered unfrozen, since those times then say nothing.
    fn need(&self, layer: usize, wait: f64) -> f64 {
        let laid_at = &self.marcher.laid_at;
        self.need_at(
            layer,
            wait,
            laid_at,
            |cover, frozen_at| if frozen_at > laid_at[cover] { f64::INFINITY } else { frozen_at },
        )
    }

    fn need_at(&self, layer: usize, wait: f64, laid_at: &[f64], frozen: impl Fn(usize, f64) -> f64) -> f64 {
        let first = self.layers[if self.is_spiral[layer] { layer } else { layer + 1 }].start;
        let [from, to] =
            [first, self.layers[layer + 1].end].map(|end| self.covers.partition_point(|pair| (pair[0] as usize) < end));
        let need = |pair: &[u32; 2]| {
            let [cover, section] = pair.map(|section| section as usize);
            let wanted = self.factor * (frozen(cover, self.marcher.state.frozen_at[section]) - laid_at[section]);
            let gap = laid_at[cover] - laid_at[section] - self.marcher.mesh.time_lost_at_an_end(section);
            match self.is_spiral[layer] {
                // The turn beneath is past changing, and only had to be solid in time.
                true if cover < self.layers[layer].end
                    && wanted / self.factor * (1.0 + 0.7 * (self.factor - 1.0)) <= gap =>
                {
                    f64::NEG_INFINITY
                }
                true => (self.layer_time(layer) + wait) * wanted / gap.max(TICK) - self.layer_time(layer),
                false => wait + wanted - gap,
            }
        };
        self.covers[from..to].iter().map(need).fold(-self.layer_time(layer), f64::max)
    }

    /// The same from a march in which the next layer never comes. `None` if the paste does not freeze even so.
    fn need_undisturbed(&mut self, waits: &[f64]) -> Result<Option<f64>, SolveError> {
        let (layer, planned) = (waits.len() - 1, self.marcher.laid_at.clone());
        let next = self.layers[layer + 1].clone();
        self.go_back(next.start);
        self.marcher.laid_at[next.start..].fill(f64::INFINITY);
        self.lay(layer + 1)?;
        let (start, mut patience) = (planned[next.start - 1], Patience::default());
        let covered = self.covers.iter().filter(|pair| next.contains(&(pair[0] as usize))).map(|pair| pair[1] as usize);
        let mut unfrozen: Vec<_> = covered.collect();
        while !unfrozen.is_empty() && !patience.has_run_out(self.marcher.mesh, &self.marcher.state, start) {
            self.advance(patience.next_look(self.marcher.mesh, start))?;
            unfrozen.retain(|&section| self.marcher.state.frozen_at[section].is_infinite());
        }
        let need = self.need_at(layer, waits[layer], &planned, |_, frozen_at| frozen_at);
        self.go_back(next.start);
        Ok(Some(need).filter(|need| need.is_finite()))
    }

    /// Each trial is a whole march. A longer wait leaves the part colder, and so lowers what is needed.
    fn uniform(&mut self, longest: f64) -> Result<f64, SolveError> {
        let mut need_with = |wait: f64| -> Result<(f64, f64), SolveError> {
            let count = self.layers.len() - 1;
            self.retime(&vec![wait; count]);
            self.marcher.restore(&self.saved[0].1);
            let last = self.marcher.laid_at[self.layers[count].end - 1];
            while !has_come(last, self.marcher.state.time) {
                self.advance(last)?;
            }
            let needs = (0..count).map(|layer| (self.need(layer, wait), self.leeway(layer, wait)));
            Ok(needs.fold((0.0, 0.0), |most, own| if own.0 > most.0 { own } else { most }))
        };
        let (least, leeway) = need_with(longest)?;
        if longest - least <= 2.0 * leeway {
            return Ok(least.min(longest));
        }
        let wait = 0.5 * (least + longest);
        let (need, _) = need_with(wait)?;
        // Where the line through the two needs meets the wait itself.
        let slope = ((need - least) / (longest - wait)).max(0.0);
        Ok(if need.is_finite() { (need + slope * wait) / (1.0 + slope) } else { 0.5 * (wait + longest) }.min(longest))
    }

    /// Times the sections up to those of the layer after the last that has its addition, and goes back to before any
    /// that has moved. One more layer gets its earliest times, so that the march keeps the cells that it will land on.
    fn retime(&mut self, added: &[f64]) {
        let (sections, mut delay, mut stretch, mut moved) = (&self.marcher.mesh.sections, 0.0, 0.0, usize::MAX);
        for (layer, range) in self.layers.iter().enumerate().take(added.len() + 2) {
            let is_spiral = layer < added.len() && self.is_spiral[layer];
            // The turn after the last that is decided goes on at that one's speed.
            stretch = match is_spiral {
                true => added[layer] / self.layer_time(layer),
                false if layer > 0 && self.is_spiral[layer - 1] => stretch,
                false => 0.0,
            };
            let start = sections[range.start].laid_at;
            let timed =
                |section: usize| sections[section].laid_at + delay + stretch * (sections[section].laid_at - start);
            if (timed(range.end - 1) - self.marcher.laid_at[range.end - 1]).abs() > 1e-9 {
                moved = moved.min(range.start);
                range.clone().for_each(|section| self.marcher.laid_at[section] = timed(section));
            }
            if layer + 1 < self.layers.len() {
                let dwell = added.get(layer).filter(|_| !is_spiral).copied().unwrap_or(0.0);
                delay += stretch * self.layer_time(layer) + dwell;
            }
        }
        self.go_back(moved);
    }

    /// To the end of a layer before this section, if the march is past that.
    fn go_back(&mut self, section: usize) {
        let layers = self.layers.partition_point(|layer| layer.end <= section);
        if layers > self.reached || section == usize::MAX {
            return;
        }
        self.saved.retain(|(reached, _)| *reached <= layers);
        if let Some((reached, saved)) = self.saved.last() {
            self.marcher.restore(saved);
            self.reached = *reached;
        }
    }

    /// Marches to the instant at which the last section of so many layers is due.
    fn lay(&mut self, layers: usize) -> Result<(), SolveError> {
        while self.reached < layers {
            let last = self.marcher.laid_at[self.layers[self.reached].end - 1];
            while !has_come(last, self.marcher.state.time) {
                self.advance(last)?;
            }
            self.reached += 1;
            self.saved.drain(..self.saved.len().saturating_sub(2));
            self.saved.push((self.reached, self.marcher.save()));
        }
        Ok(())
    }

    fn advance(&mut self, until: f64) -> Result<(), SolveError> {
        self.marcher.advance(until, &mut Probes::none())?;
        self.observer.progress(Some(self.marcher.state.laid as f64 / self.marcher.laid_at.len() as f64))
    }
}
