//! The branches of a proof in `tspfarm.v1`, which has no message for them. They travel in the place of tours.

use tspfarm_core::rounds::{Branch, Remains};

use crate::{Invalid, v1};

/// The value of a tour's `restart` field that marks the message as carrying a proof's branches, and no tour.
const MARK: u32 = u32::MAX;

impl From<&Branch> for v1::Tour {
    fn from(branch: &Branch) -> Self {
        Self { cities: branch.words.to_vec(), cost: branch.bound, restart: MARK }
    }
}

impl From<v1::Tour> for Branch {
    fn from(tour: v1::Tour) -> Self {
        Self { bound: tour.cost, words: tour.cities.into() }
    }
}

/// Packs the open branches into `cities`: for each, the two halves of its bound, its number of words, and the words.
impl From<&Remains> for v1::Tour {
    fn from(remains: &Remains) -> Self {
        let mut cities = Vec::new();
        for Branch { bound, words } in &remains.branches {
            cities.extend([(bound >> 32) as u32, *bound as u32, words.len() as u32]);
            cities.extend(&**words);
        }
        Self { cities, cost: remains.fingerprint as i64, restart: MARK }
    }
}

impl TryFrom<v1::Tour> for Remains {
    type Error = Invalid;

    fn try_from(tour: v1::Tour) -> Result<Self, Invalid> {
        let (mut rest, mut branches) = (&tour.cities[..], Vec::new());
        while !rest.is_empty() {
            let (&[high, low, count], after) = rest.split_first_chunk().ok_or(Invalid::Field("a branch"))?;
            let (words, after) = after.split_at_checked(count as usize).ok_or(Invalid::Field("a branch"))?;
            branches
                .push(Branch { bound: (u64::from(high) << 32 | u64::from(low)) as i64, words: words.into() });
            rest = after;
        }
        Ok(Self { fingerprint: tour.cost as u64, branches })
    }
}

impl v1::Assign {
    /// Removes and returns the branch that a proof's task carries as its last finalist. Other tasks have none.
    pub fn take_branch(&mut self) -> Option<Branch> {
        // The finish's input may come from a restart of that number.
        let is_branch = matches!(self.task.and_then(|task| task.part), Some(v1::task::Part::Restarts(_)));
        self.finalists.pop_if(|last| is_branch && last.restart == MARK).map(Into::into)
    }
}

impl v1::Report {
    /// Removes and returns the subtrees left open, which the report on a proof's task carries as its last `other` tour.
    pub fn take_remains(&mut self) -> Result<Option<Remains>, Invalid> {
        self.other.pop_if(|last| last.restart == MARK).map(TryInto::try_into).transpose()
    }
}
