//! The pairs of edges whose move gains, and when each is next drawn.
//!
//! A reversal turns one edge of a pair round, and so changes its move. Pairs that would gain then are listed too.

use super::{Boxes, Calendar, End, Move, Sieve, Simd, plain::touch};
use crate::Control;

/// The most pairs for each city that the list may start with. With more, the search goes back to sifting.
const MOST_PER_CITY: usize = 8;
/// The work of one call to [`Calendar::wait`], counted in sifted iterations.
const QUESTION_WORK: u64 = 400;
/// The due date of a pair that the calendar has yet to be asked about. It is before any real date.
const UNKNOWN: u64 = 0;
/// The due date of a pair that does not gain, or is never drawn.
const NEVER: u64 = u64::MAX;

/// Two tour edges whose 2-opt move gains, or would gain if one of them were reversed.
struct Pair {
    /// The positions of the two edges in the tour.
    edges: [u32; 2],
    /// Whether the move gains on the current tour.
    gains: bool,
    /// Whether the move would gain if a reversal turned just one of the two edges round.
    gains_if_turned: bool,
    /// The date on which it is next drawn; [`NEVER`] unless it gains.
    due: u64,
}

/// All pairs of edges that gain or could come to, kept up to date as the tour changes.
pub(super) struct Pairs {
    pairs: Vec<Pair>,
    /// The earliest date on which a pair that gains is drawn, or [`UNKNOWN`] after a move.
    first_due: u64,
    /// Scratch for the edges whose squares overlap one edge's.
    overlapping: Vec<usize>,
}

impl Pairs {
    /// Lists the pairs of the current tour, with their first dates from `now` on. Fails with the reason to leave the
    /// forecast: a stop, or too many pairs.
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

    /// Adds the pairs that `edge` makes with the edges from position `first` on.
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

    /// Updates the list for a move that `boxes` has made. Returns the work that took, in sifted iterations.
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

    /// Finds the next date of each pair whose date has passed or is unknown. Returns the work that took, in sifted
    /// iterations.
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
