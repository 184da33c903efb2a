//! Which columns of a list of edges hold the ends and the costs.

use crate::{
    ReadError, ReadOptions, Setting,
    error::Fault,
    table::{
        cell::{Cell, kinds::is_cost, labels::counts_up},
        headings::{COST, FROM, Headings, ID, LIKELY_ID, TO},
        records::Records,
    },
};

/// Words that mark a column as the cost of an edge's reverse direction, as in the heading `reverse_cost`.
const REVERSE_WORDS: [&str; 8] =
    ["reverse", "reversed", "rev", "back", "backward", "backwards", "return", "inverse"];
/// Whole headings of a column that says which edges are one-way.
const DIRECTION_HEADINGS: [&str; 7] =
    ["oneway", "isoneway", "twoway", "bidirectional", "isbidirectional", "bothways", "directed"];

/// The columns of a list of edges that hold each edge's ends and costs, numbered from 0.
#[derive(Clone, Copy)]
pub(super) struct Columns {
    /// The columns of the city that an edge leaves, and of the city that it reaches.
    pub(super) ends: [usize; 2],
    pub(super) cost: Option<usize>,
    /// The column of the cost from the second end to the first, if the table has one.
    pub(super) reverse: Option<usize>,
}

impl Columns {
    /// Finds the columns by the user's settings, or else by the headings. Failing both, the first two columns after any
    /// index are the ends, and the cost is the one other column of numbers.
    pub(super) fn find(records: &Records, options: &ReadOptions) -> Result<Self, ReadError> {
        let (headings, width) = (records.headings.as_ref(), records.width);
        // The first column may be an index from pandas or R, or the letter of a DIMACS file.
        let first = records.cell(0, 0);
        let is_led = width > 2
            && headings.is_some_and(|headings| headings.len() > 0 && headings.get(0).is_empty())
            || width > 2
                && matches!(first, Cell::Text("a" | "e"))
                && records.column(0).all(|cell| cell == first)
            || width == 4 && counts_up(records.column(0).map(Cell::whole));
        let [from, to] =
            headings.and_then(Headings::ends).unwrap_or([0, 1].map(|end| end + usize::from(is_led)));
        let given = &options.columns;
        let ends = [
            records.given(&FROM, &given.from)?.unwrap_or(from),
            records.given(&TO, &given.to)?.unwrap_or(to),
        ];

        let is_free = |column: &usize| {
            !ends.contains(column) && (*column > 0 || !is_led || records.headed(&COST).contains(&0))
        };
        let backward: Vec<_> =
            (0..width).filter(is_free).filter(|&column| reversed(records, column).is_some()).collect();
        let forward: Vec<_> =
            (0..width).filter(is_free).filter(|column| !backward.contains(column)).collect();
        let cost = match records.given(&COST, &given.cost)? {
            Some(cost) => Some(cost),
            None => find_cost(records, &forward, &backward, options)?,
        };
        let reverse = cost.and_then(|cost| {
            backward.iter().copied().find(|&column| column != cost && is_reverse_of(records, column, cost))
        });
        Ok(Self { ends, cost, reverse })
    }

    /// The columns that hold costs: the forward one and the reverse one, as far as they exist.
    pub(super) fn costs(self) -> Vec<usize> {
        self.cost.into_iter().chain(self.reverse).collect()
    }

    /// Refuses an unused column that would change what an edge means: one of differing units, or one such as `oneway`.
    /// The latter is allowed if the user has set the option `directed`.
    pub(super) fn refuse_others(self, records: &Records, options: &ReadOptions) -> Result<(), ReadError> {
        let Some(headings) = &records.headings else { return Ok(()) };
        for column in
            (0..headings.len()).filter(|column| !self.costs().contains(column) && !self.ends.contains(column))
        {
            let heading = headings.words(column).concat();
            let error = || headings.blame(Fault::unsupported("the column", headings.get(column)).into());
            let is_about_direction =
                DIRECTION_HEADINGS.contains(&&*heading) || reversed(records, column).is_some();
            if ["unit", "units"].contains(&&*heading)
                && records.column(column).any(|unit| unit != records.cell(0, column))
            {
                return Err(error().with_hint("put each unit after its number".into()));
            } else if is_about_direction && self.reverse.is_none() && options.directed.is_none() {
                return Err(error()
                    .with_hint("give each direction a row".into())
                    .or_give(Setting::Directed.any()));
            }
        }
        Ok(())
    }
}

/// Chooses the column of costs among the `forward` columns: the one that is headed as a cost, or else the one that
/// holds numbers. `backward` are the columns of reverse costs. It fails if several fit equally well.
fn find_cost(
    records: &Records,
    forward: &[usize],
    backward: &[usize],
    options: &ReadOptions,
) -> Result<Option<usize>, ReadError> {
    let among = |test: &dyn Fn(usize) -> bool| {
        forward.iter().copied().filter(|&column| test(column)).collect::<Vec<_>>()
    };
    let (costs, ids) = (records.headed(&COST), [records.headed(&ID), records.headed(&LIKELY_ID)].concat());
    let is_wanted = |column: usize| {
        let heading = records.heading(column).to_lowercase();
        options.table.as_ref().is_some_and(|table| heading.starts_with(table.trim_end_matches('s')))
    };
    if let Some(&wanted) = among(&|column| costs.contains(&column) && is_wanted(column)).first() {
        return Ok(Some(wanted));
    }
    let is_numeric = |column: usize| {
        let is_third = records.width <= 3 && records.headings.is_none();
        let first = cost_cell(records, 0, column);
        // A column that is empty in its first row may hold costs or remarks.
        let has_amounts = || records.column(column).any(|cell| cell.amount().is_some());
        !ids.contains(&column)
            && (is_third || first.as_text().is_none_or(is_cost) && (!first.is_empty() || has_amounts()))
    };
    let choices = [
        among(&|column| {
            costs.contains(&column) && backward.iter().any(|&back| is_reverse_of(records, back, column))
        }),
        among(&|column| costs.contains(&column)),
        among(&is_numeric),
    ];
    records.only(&COST, &choices.into_iter().find(|columns| !columns.is_empty()).unwrap_or_default())
}

/// If a column is headed as the cost of the way back, the rest of its heading: `cost` for `reverse_cost`.
fn reversed(records: &Records, column: usize) -> Option<String> {
    let headings = records.headings.as_ref()?;
    let words = headings.words(column);
    if ["reversecost", "rcost"].contains(&&*words.concat()) {
        return Some("cost".into());
    }
    let rest: String = words.iter().filter(|word| !REVERSE_WORDS.contains(&word.as_str())).cloned().collect();
    // A column that is called just "back" or "reversed" may also hold flags, which are 0 or 1.
    let is_cost = headings.of(&COST).contains(&column)
        || rest.is_empty() && records.cell(0, column).amount().is_some_and(|it| it > 1.0);
    (headings.has_word(column, &REVERSE_WORDS) && is_cost).then_some(rest)
}

/// Whether a `column` holds the reverse direction of the column `cost`, as `reverse_time` does for `time`.
fn is_reverse_of(records: &Records, column: usize, cost: usize) -> bool {
    let words = records.headings.iter().flat_map(|headings| headings.words(cost));
    let forward: String = words
        .filter(|word| !["forward", "fwd", "out", "outward"].contains(&word.as_str()))
        .cloned()
        .collect();
    reversed(records, column).is_some_and(|rest| rest.is_empty() || rest == forward)
}

/// The cell that holds a row's cost, without the `{'weight': 5}` that NetworkX wraps around it. In text that is split
/// at spaces, that wrapping takes two cells.
pub(super) fn cost_cell<'a>(records: &Records<'a>, row: usize, column: usize) -> Cell<'a> {
    let cell = records.cell(row, column);
    let Some(text) = cell.as_text().filter(|text| text.starts_with('{')) else { return cell };
    Cell::Text(match (text, records.cell(row, column + 1)) {
        ("{}", _) => "1",
        ("{'weight':", Cell::Text(rest)) if records.row_len(row) == column + 2 => rest.trim_end_matches('}'),
        _ => text.strip_prefix("{'weight': ").and_then(|rest| rest.strip_suffix('}')).unwrap_or(text),
    })
}
