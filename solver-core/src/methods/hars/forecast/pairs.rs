//! The pairs of edges whose move gains, and when each is next drawn.
//!
//! A reversal turns one edge of a pair round, and so changes its move. Pairs that would gain then are listed too.

use super::{Boxes, Calendar, End, Move, Sieve, Simd, plain::touch};
use crate::Control;

/// The list is not begun if it has more for each city.
const MOST_PER_CITY: usize = 8;
/// What a question to the calendar costs, in sifted iterations.
const QUESTION_WORK: u64 = 400;
/// Before any date.
const UNKNOWN: u64 = 0;
const NEVER: u64 = u64::MAX;

struct Pair {
    edges: [u32; 2],
    gains: bool,
    gains_if_turned: bool,
    /// The date on which it is next drawn; [`NEVER`] unless it gains.
    due: u64,
}

pub(super) struct Pairs {
    pairs: Vec<Pair>,
    first_due: u64,
    overlapping: Vec<usize>,
}

impl Pairs {
    #[inline(always)]
    pub(super) fn list<S: Simd>(
        simd: S,
        boxes: &Boxes,
        calendar: &Calendar,
        now: u64,
        control: &dyn Control,
    ) -> Result<Self, End> {
        let mut list = Self { pairs: Vec::new(), first_due: UNKNOWN, overlapping: Vec::new() };
        for edge in 0..boxes.cities() {
            list.add(simd, boxes, edge, edge);
            if control.should_stop() {
                return Err(End::Stopped);
            } else if list.pairs.len() > MOST_PER_CITY * boxes.cities() {
                return Err(End::HandOver);
            }
        }
        list.renew(calendar, now);
        Ok(list)
    }

    pub(super) fn first_due(&self) -> u64 {
        self.first_due
    }

    /// Lists the pairs of `edge` with those from `first` on.
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, boxes: &Boxes, edge: usize, first: usize) {
        boxes.overlapping(simd, edge, first, &mut self.overlapping);
        for &other in self.overlapping.iter().filter(|&&other| !touch(boxes.cities(), edge, other)) {
            let (gains, gains_if_turned) =
                (boxes.change(edge, other) < 0, boxes.turned_change(edge, other) < 0);
            if gains || gains_if_turned {
                let due = if gains { UNKNOWN } else { NEVER };
                self.pairs.push(Pair { edges: [edge as u32, other as u32], gains, gains_if_turned, due });
            }
        }
    }

    /// Follows a move that `boxes` has made. Returns the work that took.
    #[inline(always)]
    pub(super) fn follow<S: Simd>(&mut self, simd: S, boxes: &Boxes, made: Move) -> u64 {
        let (a, b) = (made.first as u32, made.second as u32);
        self.pairs.retain_mut(|pair| {
            let is_kept = pair.edges.iter().all(|&edge| edge != a && edge != b);
            let [first, second] = pair.edges.map(|edge| a < edge && edge < b);
            pair.edges = pair.edges.map(|edge| if a < edge && edge < b { a + b - edge } else { edge });
            if first != second {
                (pair.gains, pair.gains_if_turned) = (pair.gains_if_turned, pair.gains);
            }
            if first || second {
                pair.due = if pair.gains { UNKNOWN } else { NEVER };
            }
            is_kept
        });
        // The two new edges may be listed as a pair twice, which does no harm.
        self.add(simd, boxes, made.first, 0);
        self.add(simd, boxes, made.second, 0);
        self.first_due = UNKNOWN;
        (self.pairs.len() + boxes.cities() / 8) as u64
    }

    /// Finds the next date of each pair whose date has passed. Returns the work that took.
    #[inline(always)]
    pub(super) fn renew(&mut self, calendar: &Calendar, now: u64) -> u64 {
        if self.first_due >= now {
            return 0;
        }
        let mut work = self.pairs.len() as u64 / 4;
        self.first_due = NEVER;
        for Pair { edges: [a, b], due, .. } in &mut self.pairs {
            if *due < now {
                let wait = calendar.wait(now as u32, *a as usize, *b as usize);
                *due = wait.map_or(NEVER, |wait| now + u64::from(wait));
                work += QUESTION_WORK;
            }
            self.first_due = self.first_due.min(*due);
        }
        work
    }
}
