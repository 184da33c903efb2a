//! Ranges, tours, tallies and branches to and from messages.

use std::ops::Range;

use tspfarm_core::{
    Instance, Ranked, Tally, Tour,
    internal::{Branch, Facts},
};

use crate::{Invalid, v1, v2};

impl From<Range<u64>> for v1::Range {
    fn from(numbers: Range<u64>) -> Self {
        Self { first: numbers.start as u32, count: (numbers.end - numbers.start) as u32 }
    }
}

impl TryFrom<v1::Range> for Range<u64> {
    type Error = Invalid;

    fn try_from(v1::Range { first, count }: v1::Range) -> Result<Self, Invalid> {
        let numbers = u64::from(first)..u64::from(first) + u64::from(count);
        if first > 0 && count > 0 && numbers.end <= 1 << 32 {
            Ok(numbers)
        } else {
            Err(Invalid::Field("a range"))
        }
    }
}

impl From<&Tour> for v1::Tour {
    fn from(tour: &Tour) -> Self {
        Self { cities: tour.order().to_vec(), cost: tour.cost(), restart: 0 }
    }
}

impl From<&Ranked> for v1::Tour {
    fn from(Ranked { restart, tour }: &Ranked) -> Self {
        Self { restart: *restart, ..tour.into() }
    }
}

impl v1::Tour {
    /// Checks that this is a tour of the instance, at the cost that it claims.
    pub fn check(self, instance: &Instance) -> Result<Ranked, Invalid> {
        let tour = Tour::new(instance, self.cities)?;
        if tour.cost() != self.cost {
            return Err(Invalid::WrongCost { claimed: self.cost, actual: tour.cost() });
        }
        Ok(Ranked { restart: self.restart, tour })
    }
}

impl From<&Tally> for v1::Tally {
    fn from(tally: &Tally) -> Self {
        let ((best_cost, best_hits), (shift, counts)) =
            (tally.best().unwrap_or_default(), tally.distribution());
        let counts = counts.iter().map(|&count| count as u32).collect();
        Self { tries: tally.tries, conversions: tally.conversions, best_cost, best_hits, shift, counts }
    }
}

impl TryFrom<v1::Tally> for Tally {
    type Error = Invalid;

    fn try_from(message: v1::Tally) -> Result<Self, Invalid> {
        let counts = message.counts.into_iter().map(u64::from).collect();
        let tally = Self::new((message.best_cost, message.best_hits), message.shift, counts);
        let mut tally = tally.ok_or(Invalid::Field("the tally"))?;
        (tally.tries, tally.conversions) = (message.tries, message.conversions);
        Ok(tally)
    }
}

impl From<Facts> for v1::Facts {
    fn from(Facts { start_cost, lower_bound }: Facts) -> Self {
        Self { start_cost, lower_bound }
    }
}

impl From<v1::Facts> for Facts {
    fn from(v1::Facts { start_cost, lower_bound }: v1::Facts) -> Self {
        Self { start_cost, lower_bound }
    }
}

impl From<&Branch> for v2::Branch {
    fn from(branch: &Branch) -> Self {
        Self { words: branch.words.to_vec(), bound: branch.bound }
    }
}

impl From<v2::Branch> for Branch {
    fn from(message: v2::Branch) -> Self {
        Self { bound: message.bound, words: message.words.into() }
    }
}
