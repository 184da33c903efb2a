//! The problems and answers of a batch, to and from messages.

use std::sync::Arc;

use tspfarm_core::{
    Instance, Tour,
    batch::{Answer, Problem},
};
use tspfarm_json::AnswerResult;

use crate::{Invalid, internal::v1, pieces};

/// The most bytes of a serialised instance in a batch.
pub const MAX_PROBLEM_BYTES: usize = 64 << 20;

impl From<&Problem> for v1::Problem {
    fn from(problem: &Problem) -> Self {
        let failed = |error| Self { instance: Vec::new(), error };
        match problem.as_deref().map(pieces::encode) {
            Ok(instance) if instance.len() <= MAX_PROBLEM_BYTES => Self { instance, error: String::new() },
            Ok(_) => failed("it is over the limit of 64 MiB for a batch on a farm; submit it alone".into()),
            Err(error) => failed(error.clone()),
        }
    }
}

impl v1::Problem {
    /// Decodes and checks the problem's instance. A problem that was sent as an error gives that error.
    pub fn unpack(&self) -> Problem {
        match self.error.as_str() {
            "" => pieces::decode(&self.instance).map(Arc::new).map_err(|error| error.to_string()),
            error => Err(error.into()),
        }
    }
}

impl From<Answer> for v1::Answer {
    fn from(answer: Answer) -> Self {
        let answer = answer.map(|solution| Self {
            error: String::new(),
            length: solution.length,
            lower_bound: solution.lower_bound,
            stop_reason: v1::StopReason::from(solution.stop_reason).into(),
            method: solution.method.name().into(),
            restarts: solution.restarts,
            seconds: solution.elapsed.as_secs_f64(),
            tour: solution.tour,
        });
        answer.unwrap_or_else(|error| Self { error, ..Self::default() })
    }
}

impl v1::Answer {
    /// Checks that this answer is an error, or an allowed tour of the problem with the length that it claims.
    pub fn check(&self, problem: &Problem) -> Result<(), Invalid> {
        let instance = match problem {
            _ if !self.error.is_empty() => return Ok(()),
            Ok(instance) => instance,
            Err(_) => return Err(Invalid::Field("a tour of no instance")),
        };
        let is_allowed = Tour::new(instance, self.tour.clone())?.is_allowed(instance);
        let is_bounded = self.lower_bound.is_none_or(|bound| bound <= self.length);
        let is_true = is_allowed && is_bounded && self.length == instance.length_of(&self.tour);
        if is_true { Ok(()) } else { Err(Invalid::Field("an answer's length")) }
    }

    /// Collects this answer's length, bound, method and so on, for writing as a result in JSON.
    pub fn result<'a>(&'a self, instance: &'a Instance) -> AnswerResult<'a> {
        let &Self { length, lower_bound, restarts, seconds, .. } = self;
        let (method, stop_reason) = (&self.method, self.stop_reason().name());
        AnswerResult { instance, method, length, lower_bound, restarts, seconds, stop_reason }
    }
}

#[cfg(test)]
mod tests {
    use tspfarm_core::{Options, Unattended, batch, paper};

    use super::*;

    #[test]
    fn only_a_true_answer_passes_the_check() {
        let problem = v1::Problem::from(&Ok(Arc::new(paper::random_graph(20, 1).unwrap()))).unpack();
        let answer = v1::Answer::from(batch::answer(&problem, &Options::default(), &Unattended).unwrap());
        assert_eq!(answer.check(&problem), Ok(()));
        assert!(answer.check(&Err("none".into())).is_err());
        let lies: [fn(&mut v1::Answer); 3] = [
            |lie| lie.length -= 1.0,
            |lie| lie.tour[0] = lie.tour[1],
            |lie| lie.lower_bound = Some(lie.length + 1.0),
        ];
        for change in lies {
            let mut lie = answer.clone();
            change(&mut lie);
            assert!(lie.check(&problem).is_err());
        }
    }
}
