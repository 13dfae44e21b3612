//! The printed part as a scene: its beads, how each fared, and where a plan waits.
//!
//! A block stands for a short span of bead, and tells of the section in it that came nearest to failing.

use std::ops::{Range, RangeInclusive};

use super::Solution;
use crate::freeze::{Mesh, SectionOutcome};
use crate::output::number::{seconds, significant};
use crate::output::{Block, Colouring, Gradient, Ramp, Reading, Scale, Scene, Shade, Step, palette};

/// A part with more sections than this is drawn by pieces.
const MOST_SECTIONS: usize = 20_000;
/// Beyond this many, pieces are joined, which keeps the page within a few megabytes.
const MOST_PIECES: usize = 250_000;
const FIRST_VIEW: [f32; 2] = [0.5, 0.5];

/// The verdict on one section.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Fails,
    TooClose,
    NeverFreezes,
    NeverCovered,
    /// With this margin.
    Safe(f64),
}

impl Fate {
    fn of(section: &SectionOutcome, in_doubt: &RangeInclusive<f64>) -> Fate {
        match section.margin.map(f64::from) {
            Some(margin) if margin < *in_doubt.start() => Fate::Fails,
            Some(margin) if in_doubt.contains(&margin) => Fate::TooClose,
            Some(margin) => Fate::Safe(margin),
            None if section.freezing_time.is_finite() => Fate::NeverCovered,
            None => Fate::NeverFreezes,
        }
    }
}

/// The mesh and its answers, block by block.
struct Beads<'a> {
    mesh: &'a Mesh,
    solution: &'a Solution,
    spans: Vec<Range<usize>>,
    /// By block: the section with the least margin, or else the slowest.
    worst: Vec<usize>,
}

impl<'a> Beads<'a> {
    fn new(mesh: &'a Mesh, solution: &'a Solution) -> Beads<'a> {
        let spans = mesh.spans(MOST_SECTIONS, MOST_PIECES);
        let rank = |section: usize| {
            let SectionOutcome { freezing_time, margin } = solution.outcome.sections[section];
            (margin.unwrap_or(f32::INFINITY), -freezing_time)
        };
        let worst = |span: &Range<usize>| span.clone().fold(span.start, |a, b| if rank(b) < rank(a) { b } else { a });
        Beads { mesh, solution, worst: spans.iter().map(worst).collect(), spans }
    }

    fn outcomes(&self) -> impl Iterator<Item = &SectionOutcome> {
        self.worst.iter().map(|&section| &self.solution.outcome.sections[section])
    }

    fn in_doubt(&self) -> RangeInclusive<f64> {
        self.solution.errors.as_ref().map_or(0.0..=0.0, |errors| errors.in_doubt(errors.usual))
    }

    fn fates(&self) -> impl Iterator<Item = Fate> {
        self.outcomes().map(|section| Fate::of(section, &self.in_doubt()))
    }

    fn blocks(&self) -> Vec<Block> {
        let block = |span: &Range<usize>| {
            let piece = self.mesh.piece_of(span.start);
            let top = self.mesh.span_outline(span).map(|corner| corner.extend(piece.top()).as_vec3());
            Block { top, height: piece.height as f32 }
        };
        self.spans.iter().map(block).collect()
    }

    fn steps(&self) -> Vec<Step> {
        let layers = self.mesh.layers();
        let step = |(layer, sections): (usize, &Range<usize>)| {
            let top = significant(1e3 * self.mesh.piece_of(sections.end - 1).top(), 3);
            Step {
                label: format!("Layer {} of {}, at {top} mm", layer + 1, layers.len()),
                end: self.spans.partition_point(|span| span.start < sections.end),
            }
        };
        layers.iter().enumerate().map(step).collect()
    }

    fn by_margin(&self) -> Colouring {
        let margins = self.fates().filter_map(|fate| if let Fate::Safe(margin) = fate { Some(margin) } else { None });
        let ramp = Ramp::fitted("Time to spare, in freezing times", Gradient::Blues, margins);
        let [least, most] = <[f64; 2]>::from(self.in_doubt().into_inner()).map(|margin| significant(100.0 * margin, 2));
        let classes = vec![
            ("Covered before it freezes".into(), palette::VERMILION),
            (format!("Too close to call ({least} to {most} %)"), palette::YELLOW),
            ("Does not freeze".into(), palette::CHARCOAL),
            ("Never covered".into(), palette::GREY),
        ];
        let shade = |fate| match (fate, &ramp) {
            (Fate::Safe(margin), Some(ramp)) => ramp.shade(margin),
            (Fate::Fails, _) => Shade::class(0),
            (Fate::TooClose, _) => Shade::class(1),
            (Fate::NeverFreezes, _) => Shade::class(2),
            _ => Shade::class(3),
        };
        Colouring { name: "Freezing margin", shades: self.fates().map(shade).collect(), scale: Scale { ramp, classes } }
    }

    fn by_freezing_time(&self) -> Colouring {
        let times = || self.outcomes().map(|section| f64::from(section.freezing_time));
        let ramp = Ramp::fitted("Freezing time (s)", Gradient::Viridis, times());
        Colouring::by_value("Freezing time", ramp, "Does not freeze", times())
    }

    fn by_tool(&self) -> Colouring {
        let tools = || self.worst.iter().map(|&section| self.mesh.piece_of(section).tool);
        let mut used: Vec<_> = tools().collect::<std::collections::BTreeSet<_>>().into_iter().collect();
        // There are only so many colours that can be told apart.
        used.truncate(palette::SERIES.len());
        let named = used.iter().zip(palette::SERIES).map(|(tool, colour)| (format!("Tool T{tool}"), colour));
        let classes = named.chain([("Another tool".into(), palette::GREY)]).collect();
        let shades = tools().map(|tool| Shade::class(used.partition_point(|&other| other < tool))).collect();
        Colouring { name: "Tool", scale: Scale { ramp: None, classes }, shades }
    }

    fn readings(&self, is_sliced: bool) -> Vec<Reading> {
        let (sections, outcomes) = (&self.mesh.sections, &self.solution.outcome.sections);
        let reading = |name, unit, decimals, value: &dyn Fn(usize) -> Option<f64>| {
            let values = self.worst.iter().map(|&section| value(section).unwrap_or(f64::NAN)).collect();
            Reading { name, unit, decimals, values }
        };
        let cover = |section: usize| sections[section].covered_by().map(|cover| &sections[cover]);
        let mut readings = vec![
            reading("Laid at", "s", 2, &|at| Some(sections[at].laid_at)),
            reading("Freezes after", "s", 2, &|at| Some(outcomes[at].freezing_time.into())),
            reading("Covered after", "s", 2, &|at| Some(cover(at)?.laid_at - sections[at].laid_at)),
            reading("Margin", "%", 0, &|at| Some(100.0 * f64::from(outcomes[at].margin?))),
        ];
        if is_sliced {
            readings.extend([
                reading("G-code line", "", 0, &|at| Some(sections[at].line.into())),
                reading("Covered by line", "", 0, &|at| Some(cover(at)?.line.into())),
            ]);
        }
        readings
    }
}

pub fn scene(mesh: &Mesh, solution: &Solution) -> Scene {
    let (beads, is_sliced) = (Beads::new(mesh, solution), mesh.sections[0].line > 0);
    let mut colourings = vec![beads.by_margin(), beads.by_freezing_time()];
    colourings.extend(is_sliced.then(|| beads.by_tool()));
    let mut scene = Scene {
        title: "The part",
        caption: String::new(),
        blocks: beads.blocks(),
        step_name: Some("Layer"),
        steps: beads.steps(),
        colourings,
        readings: beads.readings(is_sliced),
        failures: (0..).zip(beads.fates()).filter(|(_, fate)| *fate == Fate::Fails).map(|(block, _)| block).collect(),
        view: FIRST_VIEW,
        axis_names: ["x", "y", "z"],
    };
    let [low, high] = scene.bounds();
    let [x, y, z] = (high - low).to_array().map(|side| significant(1e3 * f64::from(side), 3));
    scene.caption = format!("The part is {x} × {y} × {z} mm.");
    if !scene.failures.is_empty() {
        scene.caption +=
            " The ring starts on the first bead that surely fails. Stripes are failures that other beads hide.";
    }
    scene
}

/// Colours the layers by the time that a plan adds to each: a dwell after it, or for a spiral's turn a slower feed.
pub fn show_waits(scene: &mut Scene, added: &[f64], is_spiral: &[bool]) {
    let mut by_block = Vec::new();
    for (layer, step) in scene.steps.iter_mut().enumerate() {
        let time = added.get(layer).copied().filter(|&time| time > 0.0);
        if let Some(time) = time {
            let how = if is_spiral[layer] { "slowed by" } else { "then a wait of" };
            step.label += &format!(", {how} {}", seconds(time));
        }
        by_block.resize(step.end, time.unwrap_or(f64::NAN));
    }
    let waits = || by_block.iter().copied();
    let ramp = Ramp::linear("Time that the plan adds to the layer (s)", Gradient::Viridis, waits());
    // A plan that adds nothing has only its margins to show.
    let place = if ramp.is_some() { 0 } else { scene.colourings.len() };
    scene.colourings.insert(place, Colouring::by_value("Waits", ramp, "No wait", waits()));
    scene.readings.push(Reading { name: "Added to the layer", unit: "s", decimals: 2, values: by_block });
}

#[cfg(test)]
mod tests {
    use crate::case::examples::Example;
    use crate::case::{self, Model};

    #[test]
    fn spans_of_any_length_hold_each_section_once_and_keep_the_area() {
        let case = Example::named("box").unwrap().read("freeze", case::freeze::read, &[]).unwrap();
        let Model::ThreeD(resolution) = case.model else { panic!("not in 3D") };
        let mesh = case.mesh(&resolution);
        let (pieces, sections) = (mesh.pieces.len(), mesh.sections.len());
        let true_area: f64 = mesh.pieces.iter().map(|piece| piece.length * piece.width).sum();
        let count = |few, many| {
            let spans = mesh.spans(few, many);
            assert!(spans.iter().cloned().flatten().eq(0..sections));
            assert!(spans.iter().all(|span| mesh.piece_of(span.start).layer == mesh.piece_of(span.end - 1).layer));
            let outlines = spans.iter().map(|span| mesh.span_outline(span));
            let area: f64 = outlines.map(|[a, b, c, d]| 0.5 * (c - a).perp_dot(d - b)).sum();
            assert!((area / true_area - 1.0).abs() < 0.03, "{area} against {true_area}");
            spans.len()
        };
        assert_eq!([count(sections, pieces), count(0, pieces)], [sections, pieces]);
        assert!(count(0, pieces / 4) < pieces / 2);
    }
}
