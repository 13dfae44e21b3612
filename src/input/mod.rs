//! Reading what users write and save: text in any encoding, values with units, TOML that remembers the place of
//! each key, and tables. Nothing here knows a kind of case; `case` gives the keys and the columns their meaning.

mod code_page;
pub mod document;
pub mod insertion;
pub mod quantity;
pub mod sheet;
pub mod table;
pub mod text;
pub mod units;
