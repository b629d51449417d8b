//! Two kinds of table: typed rows for programs, and aligned text for people.

mod grid;
mod row;

pub(crate) use grid::Grid;
pub(crate) use row::{Cell, Level, Row, joined};
