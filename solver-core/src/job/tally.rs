//! Statistics of any number of restarts in constant memory, the same in whatever order they are added.

use crate::Outcome;

/// The most bins in a tally's histogram of costs. The bins widen to keep within this.
const BINS: i64 = 256;

/// Counts of completed restarts, and the distribution of their costs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// How many moves the restarts evaluated.
    pub tries: u64,
    /// How many moves the restarts made.
    pub conversions: u64,
    restarts: u64,
    best: (i64, u64),
    shift: u32,
    /// How many restarts fall in each bin of `2^shift` costs, from the best cost's bin to the last that is not empty.
    counts: Vec<u64>,
}

impl Tally {
    /// Rebuilds a tally from its parts: the least cost `best.0`, reached `best.1` times, and the `counts` of up to 256
    /// bins from the best one's on. A restart is in bin `cost >> shift`. Returns `None` if these are inconsistent.
    pub fn new(best: (i64, u64), shift: u32, mut counts: Vec<u64>) -> Option<Self> {
        counts.truncate(counts.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1));
        let Some(&first) = counts.first() else { return (best.1 == 0).then(Self::default) };
        let restarts = counts.iter().try_fold(0u64, |sum, &count| sum.checked_add(count))?;
        // No tour costs 2^60.
        let fits = counts.len() <= BINS as usize && shift <= 54 && best.0.unsigned_abs() < 1 << 60;
        (fits && (1..=first).contains(&best.1)).then_some(Self {
            restarts,
            best,
            shift,
            counts,
            ..Self::default()
        })
    }

    /// The number of restarts.
    pub fn restarts(&self) -> u64 {
        self.restarts
    }

    /// The least cost, and how many restarts ended with it.
    pub fn best(&self) -> Option<(i64, u64)> {
        (self.restarts > 0).then_some(self.best)
    }

    /// The histogram as the `shift` and `counts` that [`Self::new`] takes. The shift is the least that spans the costs.
    pub fn distribution(&self) -> (u32, &[u64]) {
        (self.shift, &self.counts)
    }

    /// The bins that are not empty: their lowest and highest cost, and their count.
    pub fn bins(&self) -> impl Iterator<Item = (i64, i64, u64)> {
        let numbered = (self.best.0 >> self.shift..).zip(&self.counts).filter(|(_, count)| **count > 0);
        numbered
            .map(|(bin, &count)| ((bin << self.shift).max(self.best.0), ((bin + 1) << self.shift) - 1, count))
    }

    /// The expected best cost of a job with only `budget` restarts, drawn from these without replacement. A restart
    /// counts as the middle of its bin. Returns `None` unless the budget is from 1 to their number.
    pub fn expected_best(&self, budget: u64) -> Option<f64> {
        let log_ways =
            |among: u64| libm::lgamma(among as f64 + 1.0) - libm::lgamma((among - budget) as f64 + 1.0);
        let all = (1..=self.restarts).contains(&budget).then(|| log_ways(self.restarts))?;
        let (mut expected, mut worse) = (self.best.0 as f64, self.restarts - self.best.1);
        let mut level = expected;
        for (place, (low, high, count)) in self.bins().enumerate() {
            if worse < budget {
                break;
            }
            // The chance that all of the budget is in this bin or beyond.
            let middle = f64::midpoint(low as f64, high as f64);
            expected += (middle - level) * libm::exp(log_ways(worse) - all);
            (level, worse) = (middle, worse - (count - if place == 0 { self.best.1 } else { 0 }));
        }
        Some(expected)
    }

    /// Counts one restart.
    pub fn record(&mut self, outcome: &Outcome) {
        let Outcome { tries, conversions, .. } = *outcome;
        self.merge(&Self {
            tries,
            conversions,
            restarts: 1,
            best: (outcome.tour.cost(), 1),
            shift: 0,
            counts: vec![1],
        });
    }

    /// Counts the restarts of another tally.
    pub fn merge(&mut self, other: &Self) {
        self.tries = self.tries.saturating_add(other.tries);
        self.conversions = self.conversions.saturating_add(other.conversions);
        if self.restarts == 0 {
            (self.restarts, self.best, self.shift) = (other.restarts, other.best, other.shift);
            self.counts.clone_from(&other.counts);
        } else if other.restarts > 0 {
            let least = self.best.0.min(other.best.0);
            let last = |tally: &Self, shift: u32| {
                ((tally.best.0 >> tally.shift) + tally.counts.len() as i64 - 1) >> (shift - tally.shift)
            };
            let span = |shift: u32| last(self, shift).max(last(other, shift)) - (least >> shift) + 1;
            let shift = (self.shift.max(other.shift)..63).find(|&shift| span(shift) <= BINS).unwrap_or(63);
            let span = span(shift) as usize;
            if (shift, least >> shift) != (self.shift, self.best.0 >> self.shift) {
                let mut counts = vec![0; span];
                self.add_to(&mut counts, least, shift);
                self.counts = counts;
            }
            self.counts.resize(span, 0);
            other.add_to(&mut self.counts, least, shift);
            let hits = [self.best, other.best].map(|(cost, hits)| if cost == least { hits } else { 0 });
            (self.best, self.shift) = ((least, hits[0] + hits[1]), shift);
            self.restarts += other.restarts;
        }
    }

    /// Adds this histogram to `counts`, whose first bin holds the cost `least`. `shift` must be at least this tally's.
    fn add_to(&self, counts: &mut [u64], least: i64, shift: u32) {
        for (bin, count) in (self.best.0 >> self.shift..).zip(&self.counts) {
            counts[((bin >> (shift - self.shift)) - (least >> shift)) as usize] += count;
        }
    }
}
