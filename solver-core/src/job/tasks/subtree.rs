//! A few seconds of branch and cut on one subtree of a proof.

use std::{ops::Range, time::Instant};

use super::{Found, Needs, Output, Prepared, SearchTask, Subject};
use crate::{Control, Tour, bound::proof::Branch};

/// A proof's task on one subtree: it rules the subtree out, finds a shorter tour in it, or splits it.
#[derive(Clone, Debug)]
pub struct Subtree {
    /// The job's own instance.
    pub subject: Subject,
    /// The subtree to search, in its encoded form.
    pub branch: Branch,
    /// The best tour that was known when the round began.
    pub best: Tour,
}

impl SearchTask for Subtree {
    fn subject(&self) -> &Subject {
        &self.subject
    }

    fn needs(&self) -> Needs {
        Needs::Prover
    }

    fn has_checkpoints(&self) -> bool {
        false
    }

    fn run(&self, numbers: Range<u64>, prepared: &Prepared, control: &dyn Control) -> Option<Output> {
        let (mut output, began) = (Output::default(), Instant::now());
        let (remains, proof) = prepared.prover()?.branch_out(&self.branch, &self.best, control)?;
        let remains = (!control.should_stop()).then_some(remains);
        if remains.is_some() {
            output.note_done(numbers.start, began.elapsed());
        }
        Some(Output { found: Some(Found::Subtree { best: proof.best, remains }), ..output })
    }
}
