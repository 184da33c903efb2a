//! Tables: rows of cells from delimited text, a workbook or JSON, and the typed columns of a data frame.
//!
//! Each module uses only the modules that are listed above its own row here.
//!
//! | Modules | Job |
//! |---|---|
//! | `cell` | What one cell says: a number, an angle, a cost with a unit, a label |
//! | `grid`, `frame`, `headings` | Rows of text; typed columns; what a heading says that its column holds |
//! | `surroundings`, `header`, `cost_reader` | Titles, counts and notes; which heading is whose; costs in one unit |
//! | `text`, `records` | Text into rows; the rows under a header, from a grid or a frame, and what is left out |
//! | `ragged` | Rows with more or fewer cells than the header |
//! | `points` | A city in each row, with any rules of a route |
//! | `matrix`, `edges` | The two other things that a table may hold |
//! | `choice` | Which of the three a table holds |

mod cell;
mod choice;
mod cost_reader;
mod edges;
mod frame;
mod grid;
mod header;
mod headings;
mod matrix;
mod points;
mod ragged;
mod records;
mod surroundings;
mod text;

pub(crate) use cell::{
    kinds::{is_gap, is_marker},
    labels::{folded, is_count, labels},
    numbers::number,
    units::quantity,
};
pub(crate) use choice::are_headings;
pub use choice::read_frame;
pub use frame::{Column, Values};
pub(crate) use grid::{Row, Table};
pub(crate) use points::{check_angles, is_rule_heading};
pub(crate) use text::split;
