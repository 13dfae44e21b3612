//! Strokes, which are the straight moves that lay paste, and a compact store for the millions in a large file.
//!
//! Most strokes start where and when the one before ends, with the same tool. The store keeps only their ends, and
//! one `Opening` for each series of them. It is in blocks, which are freed as their strokes are turned into beads.

use std::ops::Range;

use glam::{DVec2, DVec3};

const BLOCK_STROKES: usize = 1 << 16;
/// Heights closer than this, in metres, are the same.
pub const SAME_HEIGHT: f64 = 1e-7;

/// What a stroke's amount measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meter {
    /// The travel of a filament or a plunger.
    Travel,
    /// After M200.
    Volume,
    /// Nothing: a valve is open, or E is a mere flag.
    None,
}

#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub from: DVec3,
    pub to: DVec3,
    pub times: [f64; 2],
    pub amount: f64,
    pub meter: Meter,
    pub tool: u16,
    pub line: u32,
    /// The line that started the flow for it, before which the nozzle can wait without oozing.
    pub opening_line: u32,
    /// M220's factor.
    pub feed_share: f32,
}

impl Stroke {
    /// In plan.
    pub fn length(&self) -> f64 {
        self.from.truncate().distance(self.to.truncate())
    }

    pub fn is_ramp(&self) -> bool {
        (self.to.z - self.from.z).abs() > SAME_HEIGHT
    }

    pub fn ends_at_height(&self, height: f64) -> bool {
        (self.to.z - height).abs() < SAME_HEIGHT
    }

    /// Whether it starts within `width` of the end of `last`, in plan.
    pub fn goes_on_from(&self, last: &Stroke, width: f64) -> bool {
        self.from.truncate().distance(last.to.truncate()) < width
    }

    /// Whether the nozzle goes straight up or down between `last` and this.
    pub fn steps_from(&self, last: &Stroke) -> bool {
        last.to.truncate() == self.from.truncate() && last.to.z != self.from.z
    }

    /// The parts before and after a share of its length.
    pub fn split(&self, share: f64) -> [Stroke; 2] {
        let (middle, [start, end]) = (self.from.lerp(self.to, share), self.times);
        let time = start + share * (end - start);
        [
            Stroke { to: middle, times: [start, time], amount: share * self.amount, ..*self },
            Stroke { from: middle, times: [time, end], amount: (1.0 - share) * self.amount, ..*self },
        ]
    }
}

struct End {
    to: DVec2,
    time: f64,
    amount: f64,
    line: u32,
    /// Its places among the block's openings and heights.
    opening: u16,
    height: u16,
}

struct Opening {
    from: DVec3,
    time: f64,
    line: u32,
    feed_share: f32,
    tool: u16,
    meter: Meter,
}

#[derive(Default)]
struct Block {
    ends: Vec<End>,
    openings: Vec<Opening>,
    heights: Vec<f64>,
}

impl Block {
    fn point(&self, end: &End) -> DVec3 {
        end.to.extend(self.heights[usize::from(end.height)])
    }

    /// The end at which a stroke starts, unless it is the first of its series.
    fn end_before(&self, at: usize) -> Option<&End> {
        self.ends[..at].last().filter(|before| before.opening == self.ends[at].opening)
    }
}

#[derive(Default)]
pub struct Strokes {
    blocks: Vec<Block>,
    count: usize,
}

impl Strokes {
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn push(&mut self, stroke: Stroke) {
        let Stroke { from, to, times: [start, time], amount, meter, tool, line, opening_line, feed_share } = stroke;
        if self.count.is_multiple_of(BLOCK_STROKES) {
            self.blocks.last_mut().into_iter().for_each(|full| full.openings.shrink_to_fit());
            self.blocks.push(Block::default());
        }
        let block = &mut self.blocks[self.count / BLOCK_STROKES];
        let goes_on = block.ends.last().zip(block.openings.last()).is_some_and(|(end, opening)| {
            (block.point(end), end.time, line) == (from, start, opening_line)
                && (opening.tool, opening.meter, opening.feed_share) == (tool, meter, feed_share)
        });
        if !goes_on {
            block.openings.push(Opening { from, time: start, line: opening_line, feed_share, tool, meter });
        }
        if block.heights.last() != Some(&to.z) {
            block.heights.push(to.z);
        }
        let [opening, height] = [block.openings.len(), block.heights.len()].map(|count| (count - 1) as u16);
        block.ends.push(End { to: to.truncate(), time, amount, line, opening, height });
        self.count += 1;
    }

    pub fn get(&self, at: usize) -> Stroke {
        let (block, at) = (&self.blocks[at / BLOCK_STROKES], at % BLOCK_STROKES);
        let end @ &End { time, amount, line, .. } = &block.ends[at];
        let opening @ &Opening { meter, tool, feed_share, .. } = &block.openings[usize::from(end.opening)];
        let (from, start, opening_line) = match block.end_before(at) {
            Some(before) => (block.point(before), before.time, line),
            None => (opening.from, opening.time, opening.line),
        };
        Stroke { from, to: block.point(end), times: [start, time], amount, meter, tool, line, opening_line, feed_share }
    }

    pub fn range(&self, range: Range<usize>) -> impl ExactSizeIterator<Item = Stroke> + Clone {
        range.map(|at| self.get(at))
    }

    /// From one stroke to the last.
    pub fn onward(&self, start: usize) -> impl ExactSizeIterator<Item = Stroke> + Clone {
        self.range(start..self.count)
    }

    /// Raises a dip to the height that both its last stroke and the one before it end at.
    pub fn level(&mut self, range: Range<usize>, height: f64) {
        for at in range {
            let (block, at) = (&mut self.blocks[at / BLOCK_STROKES], at % BLOCK_STROKES);
            block.heights[usize::from(block.ends[at].height)] = height;
            if block.end_before(at).is_none() {
                block.openings[usize::from(block.ends[at].opening)].from.z = height;
            }
        }
    }

    /// Gives up the strokes before this one, which cannot be got again.
    pub fn free_before(&mut self, at: usize) {
        let done = self.blocks[..at / BLOCK_STROKES].iter_mut().rev();
        done.take_while(|block| !block.ends.is_empty()).for_each(|block| *block = Block::default());
    }
}
