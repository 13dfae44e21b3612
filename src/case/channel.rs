//! `channel`: a chain of pipes and cones.

use crate::Error;
use crate::input::table::{Measure, Table};

/// Each piece's length, its bores at both ends, and its table. `beyond` is the bore that follows the last.
pub fn read<'a, Bore: Copy>(
    tables: Vec<Table<'a>>,
    length: Measure,
    diameter: impl Fn(&'static str) -> Measure,
    bore: impl Fn(f64) -> Bore,
    beyond: Option<Bore>,
) -> Result<Vec<(f64, [Bore; 2], Table<'a>)>, Error> {
    let mut given = Vec::new();
    for table in tables {
        let table = table.allow(&["length", "diameter", "end_diameter"], &[])?;
        let bore = |key| table.optional(diameter(key)).map(|size| size.map(&bore));
        given.push((table.required(length)?, bore("diameter")?, bore("end_diameter")?, table));
    }
    let (mut given, mut pieces) = (given.into_iter().peekable(), Vec::<(f64, [Bore; 2], Table)>::new());
    while let Some((length, start, end, table)) = given.next() {
        // With no diameter of its own, a piece joins its neighbours.
        let next = given.peek().map_or(beyond, |next| next.1);
        let bores = start.or(pieces.last().map(|last| last.1[1])).zip(end.or(start).or(next));
        pieces.push((length, bores.ok_or_else(|| table.missing("diameter", "\"... mm\""))?.into(), table));
    }
    Ok(pieces)
}
