//! The list of the pairs of tour edges whose 2-opt move would shorten the tour (*gains*), and when the random generator
//! will next draw each pair.
//!
//! Time is counted in the generator's draws: a *date* is a position in its sequence, and the `Calendar` computes the
//! date on which a pair is next drawn. Work is counted in *sifted iterations*: the time of one iteration of the
//! ordinary search, which tests every iteration with a sieve.
//!
//! Reversing a part of the tour that holds just one edge of a pair changes that pair's move. So the pairs that would
//! gain after such a reversal are listed too.

use super::{Boxes, Calendar, End, Move, Sieve, Simd, plain::touch};
use crate::Control;

/// The most pairs for each city that the list may start with. With more, the ordinary search takes over again.
const MOST_PER_CITY: usize = 8;
/// One call to [`Calendar::wait`] takes as long as this many iterations of the ordinary search. It is used to judge
/// whether forecasting is still the faster of the two.
const QUESTION_WORK: u64 = 400;
/// The value of `Pair::due` while the date of its next draw has not been computed. It is below every real date, so
/// `Pairs::renew` takes it for a date that has passed, and computes it.
const UNKNOWN: u64 = 0;
/// The value of `Pair::due` for a pair that does not gain, or that the generator never draws.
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

/// All pairs of edges that gain, or would after a reversal. The list is kept up to date as the tour changes.
pub(super) struct Pairs {
    pairs: Vec<Pair>,
    /// The earliest date on which a pair that gains is drawn, or [`UNKNOWN`] after a move.
    first_due: u64,
    /// A reused buffer for the edges that may gain with a given edge: those whose squares in `Boxes` overlap its own.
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
