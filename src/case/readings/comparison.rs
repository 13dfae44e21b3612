//! Comparing flow curves, to tell whether they are of one material in one state.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::names;
use super::roles::{self, Purpose};
use super::steps::{Point, Step, by_temperature, readings};
use crate::rheology::curve::{self, Curve};

/// Sweeps of one sample that differ by more than this share are pooled with a warning.
pub const NOTABLE: f64 = 0.05;
/// Past this they are refused, unless they go opposite ways, as the two halves of a thixotropic loop do.
pub const TOO_DIFFERENT: f64 = 0.15;
/// The fewest different rates of a flow curve.
pub const LEAST_RATES: usize = 3;
/// Keeps the time for thousands of short curves from growing with their square.
const MOST_COMPARED: usize = 100;

pub fn without_holds<'a>(points: &[Point<'a>]) -> Vec<Point<'a>> {
    let mut is_kept = vec![true; points.len()];
    curve::holds_within(&readings(points)).into_iter().for_each(|hold| is_kept[hold].fill(false));
    points.iter().zip(is_kept).filter_map(|(point, is_kept)| is_kept.then_some(*point)).collect()
}

/// The two series that differ most. Each is compared, at each of its temperatures, with the first that it can be.
pub fn widest_difference(series: &[&[Point]], is_alike: impl Fn(usize, usize) -> bool) -> Option<(f64, [usize; 2])> {
    let curves_of =
        |at: usize| by_temperature(series[at]).into_iter().map(move |points| (at, Curve::new(&readings(&points))));
    let curves: Vec<_> = (0..series.len()).flat_map(curves_of).collect();
    let compared = |(later, curve): &(usize, Curve)| {
        let earlier = curves.iter().take_while(|(earlier, _)| earlier < later).filter(|(at, _)| is_alike(*at, *later));
        earlier.take(MOST_COMPARED).find_map(|(earlier, other)| Some((curve.difference(other)?, [*earlier, *later])))
    };
    curves.iter().filter_map(compared).max_by(|a, b| a.0.total_cmp(&b.0))
}

/// A table may hide several curves, under a heading that is not known or under none. It is parted only if they differ.
pub fn unmixed(step: Step) -> Vec<Step> {
    let is_open = step.purpose() == Purpose::Open && step.points.len() <= 2 * super::MAX_READINGS;
    let Some(layout) = step.layout().filter(|_| is_open) else {
        return vec![step];
    };
    let points = without_holds(&step.points);
    let differs = |groups: &[(Rc<str>, Vec<Point>)], share: f64| {
        let is_curve = |points: &[Point]| curve::distinct_rates(&readings(points)) >= LEAST_RATES;
        let series: Vec<_> = groups.iter().map(|(_, points)| &points[..]).collect();
        groups.len() > 1
            && groups.iter().all(|(_, points)| is_curve(points))
            && widest_difference(&series, |_, _| true).is_some_and(|(difference, _)| difference > share)
    };
    let rows: Vec<_> = points.iter().map(|point| point.row).collect();
    let by_column = |column: usize| {
        let groups = grouped(names::labels(step.block, &rows, column).into_iter().zip(points.iter().copied()));
        differs(&groups, if step.block.has_numbers(column) { TOO_DIFFERENT } else { NOTABLE }).then_some(groups)
    };
    let mut free = (0..step.block.headings.len()).filter(|&at| layout.columns().all(|(_, taken)| taken != at));
    let by_sweep = || {
        let sweep = |range: std::ops::Range<usize>| {
            let rises = curve::rises(&readings(&points[range.clone()]));
            (if rises { "rising" } else { "falling" }.into(), points[range].to_vec())
        };
        Some(curve::sweeps(&readings(&points)).into_iter().map(sweep).collect::<Vec<_>>())
            .filter(|groups| differs(groups, NOTABLE))
    };
    let Some(groups) = free.find_map(by_column).or_else(by_sweep) else { return vec![step] };
    let empty = Step { rows: Vec::new(), points: Vec::new(), idle: Vec::new(), unread: Vec::new(), ..step.clone() };
    let part = |(label, points): (Rc<str>, Vec<_>)| {
        let mut part = Step { rows: points.iter().map(|point: &Point| point.row).collect(), points, ..empty.clone() };
        let name = if roles::names_a_step(&label) { &mut part.name } else { &mut part.sample };
        *name = names::joined([&name[..], &label]);
        part
    };
    let mut parts: Vec<_> = groups.into_iter().map(part).collect();
    // The rows that no part took must still be accounted for.
    (parts[0].idle, parts[0].unread) = (step.idle.clone(), step.unread.clone());
    let swept: HashSet<_> = rows.iter().map(|row| row.line).collect();
    let held: Vec<_> = step.points.iter().filter(|point| !swept.contains(&point.row.line)).copied().collect();
    if !held.is_empty() {
        parts.push(Step { name: "hold".into(), ..part(("".into(), held)) });
    }
    parts
}

/// In the order in which the keys first come.
pub fn grouped<K: Clone + Eq + std::hash::Hash, T>(items: impl Iterator<Item = (K, T)>) -> Vec<(K, Vec<T>)> {
    let (mut groups, mut places) = (Vec::new(), HashMap::new());
    for (key, item) in items {
        let place = *places.entry(key.clone()).or_insert(groups.len());
        if place == groups.len() {
            groups.push((key, Vec::new()));
        }
        groups[place].1.push(item);
    }
    groups
}
