//! Telling layers from the moves themselves. Comments about layers are not trusted.
//!
//! A change of height after a travel starts a layer. On an unbroken path it does so only when the path has come
//! round to the layer's start, or lies over the layer. So a spiral has one layer for each turn, however it is stepped.

use std::collections::HashSet;
use std::ops::Range;

use glam::DVec2;

use super::flow::Stroke;

/// Heights closer than this, in metres, are the same.
pub const SAME_HEIGHT: f64 = 1e-7;
const MOST_SAMPLES_PER_STROKE: f64 = 64.0;

/// Where a run of strokes is in plan, roughly.
struct Footprint {
    squares: HashSet<[i64; 2]>,
    /// The strokes before this one are in it.
    end: usize,
}

/// Points along strokes, each with the distance to it.
fn samples(strokes: &[Stroke], spacing: f64) -> impl Iterator<Item = (f64, DVec2)> {
    let mut start = 0.0;
    strokes.iter().flat_map(move |stroke| {
        let (before, length) = (start, stroke.length());
        start += length;
        let count = (length / spacing).ceil().clamp(1.0, MOST_SAMPLES_PER_STROKE);
        let shares = (0..count as u32).map(move |at| (f64::from(at) + 0.5) / count);
        shares.map(move |share| (before + share * length, stroke.from.lerp(stroke.to, share).truncate()))
    })
}

impl Footprint {
    /// Whether the level stretch that starts at `first` lies over what came before, away from its own ends.
    fn is_under(&mut self, strokes: &[Stroke], first: usize, width: f64) -> bool {
        let is_level = |stroke: &&Stroke| (stroke.to.z - strokes[first].to.z).abs() < SAME_HEIGHT;
        let stretch = &strokes[first..][..strokes[first..].iter().take_while(is_level).count()];
        let inner = 2.0 * width..stretch.iter().map(Stroke::length).sum::<f64>() - 2.0 * width;
        if inner.is_empty() {
            return false;
        }
        let square = |point: DVec2| (point / width).floor().to_array().map(|at| at as i64);
        self.squares.extend(samples(&strokes[self.end..first], 0.5 * width).map(|(_, point)| square(point)));
        self.end = first;
        let tested = samples(stretch, 0.5 * width).filter(|(along, _)| inner.contains(along));
        let (over, all) = tested.fold((0, 0), |(over, all), (_, point)| {
            (over + usize::from(self.squares.contains(&square(point))), all + 1)
        });
        20 * over > all
    }
}

/// The path of a layer so far.
#[derive(Default)]
struct Tour {
    start: Option<DVec2>,
    length: f64,
    /// The sum of its points, by length.
    moment: DVec2,
    /// From its start.
    farthest: f64,
}

impl Tour {
    fn add(&mut self, stroke: &Stroke) {
        let (from, to) = (stroke.from.truncate(), stroke.to.truncate());
        self.farthest = self.farthest.max(to.distance(*self.start.get_or_insert(from)));
        self.length += stroke.length();
        self.moment += from.midpoint(to) * stroke.length();
    }

    /// How far along a stroke the path has come round: it passes its start, or crosses the line from its middle
    /// through its start, as a flaring or woven vase does.
    fn closing(&self, stroke: &Stroke, width: f64) -> Option<f64> {
        let (to_start, along) = (self.start? - stroke.from.truncate(), (stroke.to - stroke.from).truncate());
        let outward = self.start? - self.moment / self.length;
        let (passing, crossing) =
            (to_start.dot(along) / along.length_squared(), outward.perp_dot(to_start) / outward.perp_dot(along));
        let is_near = |share: f64, within: f64| share < 0.98 && to_start.distance(along * share.max(0.0)) < within;
        let has_come_round =
            crossing > -0.05 && self.length > 2.0 * self.farthest && is_near(crossing, 0.3 * self.farthest);
        has_come_round.then_some(crossing).or(is_near(passing, width).then_some(passing))
    }
}

/// Returns the strokes, of which one is split where each turn of a spiral ends, and each layer's range in them.
pub fn divide(strokes: &[Stroke], width: f64) -> (Vec<Stroke>, Vec<Range<usize>>) {
    let (mut divided, mut starts) = (Vec::<Stroke>::with_capacity(strokes.len()), vec![0]);
    let (mut footprint, mut tour) = (Footprint { squares: HashSet::new(), end: 0 }, Tour::default());
    for (at, mut stroke) in strokes.iter().copied().enumerate() {
        let mut is_new = false;
        if let (Some(&last), Some(&first)) = (divided.last(), divided.get(starts[starts.len() - 1])) {
            let (from, along) = (stroke.from.truncate(), (stroke.to - stroke.from).truncate());
            let is_unbroken = from.distance(last.to.truncate()) < width;
            let (step, rise) = ((stroke.from.z - last.to.z).abs(), (stroke.from.z - first.from.z).abs());
            let has_changed = (stroke.to.z - last.to.z).abs() > SAME_HEIGHT;
            let (to_start, is_long) = (first.from.truncate() - from, tour.length > 4.0 * width);
            let is_ramp = (stroke.to.z - stroke.from.z).abs() > SAME_HEIGHT;
            let is_whole_step = step > SAME_HEIGHT.max(0.75 * rise) && to_start.length() < width;
            let has_climbed = (last.to.z - first.to.z).abs() > SAME_HEIGHT;
            let closing = tour.closing(&stroke, width).filter(|_| is_long && is_unbroken && has_climbed);
            let doubles_back = step > SAME_HEIGHT && along.angle_to((last.from - last.to).truncate()).abs() < 0.3;
            if has_changed
                && (!is_unbroken
                    || is_whole_step
                    || doubles_back
                    || (is_ramp && rise <= SAME_HEIGHT && is_long && to_start.length() < width))
            {
                is_new = true;
            } else if let Some(share) = closing {
                is_new = true;
                if share > 0.02 {
                    let (middle, time) = (
                        stroke.from.lerp(stroke.to, share),
                        stroke.times[0] + share * (stroke.times[1] - stroke.times[0]),
                    );
                    divided.push(Stroke {
                        to: middle,
                        times: [stroke.times[0], time],
                        amount: share * stroke.amount,
                        ..stroke
                    });
                    stroke = Stroke {
                        from: middle,
                        times: [time, stroke.times[1]],
                        amount: (1.0 - share) * stroke.amount,
                        ..stroke
                    };
                }
            } else if has_changed {
                is_new = footprint.is_under(strokes, at, width);
            }
        }
        if is_new {
            starts.push(divided.len());
            (footprint, tour) = (Footprint { squares: HashSet::new(), end: at }, Tour::default());
        }
        tour.add(&stroke);
        divided.push(stroke);
    }
    starts.push(divided.len());
    (divided, starts.windows(2).map(|pair| pair[0]..pair[1]).collect())
}
