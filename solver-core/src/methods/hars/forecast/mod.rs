//! The late part of a search on a large instance, where millions of iterations pass between gains.
//!
//! An iteration can gain only if it draws a pair of edges whose move gains, and it takes three draws unless one is
//! rejected. So this loop keeps a list of those pairs, asks the [`calendar`] when the next one or the next rejection
//! is due, counts the iterations up to there as failures, and runs only that one.

mod calendar;
mod pairs;

use std::sync::OnceLock;

pub(super) use self::calendar::Calendar;
use self::pairs::Pairs;
use super::{
    boxes::Boxes,
    plain,
    run::{End, Run, WORK_BETWEEN_LOOKS},
    simd::{Program, Simd},
    tuned::{self, Move, Sieve},
};
use crate::Outcome;

/// The fewest cities for which the forecast is used. With fewer, the calendar takes longer to make than it saves.
pub(super) const MIN_CITIES: usize = 10_000;
/// The forecast is first tried once the iterations between two gains average this many times the number of cities.
const SPACING_PER_CITY: u64 = 4;
/// The search starts forecasting once gains are far apart. It averages the iterations between gains over this many
/// gains.
const GAINS: u64 = 16;
/// One iteration in the forecast's loop takes as long as this many in the sifting loop. It is used to judge whether
/// forecasting is still the faster of the two.
const ITERATION_WORK: u64 = 16;

/// A search that sifts while gains are frequent, and forecasts while that is faster.
pub(super) struct Forecast<'a> {
    pub(super) boxes: Boxes<'a>,
    pub(super) run: Run<'a>,
    /// The instance's calendar, which the first search that needs it makes for all.
    pub(super) calendar: &'a OnceLock<Calendar>,
}

impl Program for Forecast<'_> {
    type Output = Outcome;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Outcome {
        let Self { mut boxes, mut run, calendar } = self;
        let n = boxes.cities() as u64;
        let mut spacing = SPACING_PER_CITY * n;
        let end = loop {
            let mut since = (run.done, run.conversions);
            let mut end = tuned::search(simd, &mut boxes, &mut run, |run| {
                if run.conversions - since.1 >= GAINS {
                    since = (run.done, run.conversions);
                }
                // Listing the pairs compares all squares.
                (run.done - since.0) / GAINS >= spacing && run.end - run.done >= n * n / 16
            });
            if end == End::HandOver {
                end = search(simd, &mut boxes, &mut run, calendar.get_or_init(|| Calendar::new(n as u32)));
            }
            if end != End::HandOver {
                break end;
            }
            spacing = spacing.saturating_mul(4);
        };
        run.outcome(&boxes, end)
    }
}

/// The forecast's loop: skips from one iteration that may gain or reject a draw to the next. It returns
/// [`End::HandOver`] once it has been slower than sifting.
#[inline(always)]
fn search<S: Simd>(simd: S, boxes: &mut Boxes, run: &mut Run, calendar: &Calendar) -> End {
    let (n, rejections) = (boxes.cities(), &calendar.rejections);
    // The date of the next draw, with the generator's cycles counted from 1 in the upper half.
    let mut now = (1 << 32) + u64::from(calendar.next_date(run.rng));
    let mut pairs = match Pairs::list(simd, boxes, calendar, now, run.control) {
        Ok(pairs) => pairs,
        Err(end) => return end,
    };
    let mut rejection = rejections.partition_point(|&date| date < now as u32) % rejections.len();
    // Work counts in sifted iterations. It may exceed those done here by what the list of pairs has cost.
    let (mut work, mut next_look) = (run.done.saturating_sub((n * n / 32) as u64), 0);
    loop {
        let until_rejection = |i: usize| u64::from(rejections[i].wrapping_sub(now as u32));
        let failures = until_rejection(rejection).min(pairs.first_due() - now) / 3;
        if failures >= run.end - run.done {
            run.done = run.end;
            return End::Complete;
        }
        run.rng = calendar.before((now + 3 * failures) as u32);
        let edges = plain::draw_edges(n, &mut run.rng).map(|edge| edge as u32);
        let drawn = u64::from(calendar.next_date(run.rng).wrapping_sub(now as u32));
        while until_rejection(rejection) < drawn {
            rejection = (rejection + 1) % rejections.len();
        }
        now += drawn;
        run.done += failures + 1;
        work += ITERATION_WORK;
        if boxes.may_gain(simd, edges)
            && let Some(best) = Move::best(boxes, edges, 0b111)
        {
            boxes.exchange(simd, best.first, best.second);
            run.gain(best.change, 0);
            work += pairs.follow(simd, boxes, best);
        }
        work += pairs.renew(calendar, now);
        if run.done == run.end {
            return End::Complete;
        }
        if work >= next_look {
            next_look = work + WORK_BETWEEN_LOOKS;
            if run.look(boxes, Some(run.rng)) {
                return End::Stopped;
            } else if work > run.done {
                return End::HandOver;
            }
        }
    }
}
