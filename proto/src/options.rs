//! A job's options to and from messages.

use std::time::Duration;

use tspfarm_core::{Choice, Initial, Options};

use crate::{Invalid, internal::v1};

/// The longest time limit: ten years.
const MAX_TIME_LIMIT_SECONDS: f64 = 3650.0 * 86_400.0;

/// Each kind of starting tour with its code on the wire.
const INITIALS: [(Option<Initial>, v1::Initial); 6] = [
    (None, v1::Initial::Unspecified),
    (Some(Initial::Input), v1::Initial::Input),
    (Some(Initial::Random), v1::Initial::Random),
    (Some(Initial::NearestNeighbor), v1::Initial::NearestNeighbor),
    (Some(Initial::FarthestInsertion), v1::Initial::FarthestInsertion),
    (Some(Initial::Greedy), v1::Initial::Greedy),
];

/// Each choice of method with its code on the wire.
const CHOICES: [(Choice, v1::Method); 9] = [
    (Choice::Default, v1::Method::Unspecified),
    (Choice::Hars, v1::Method::Hars),
    (Choice::Km, v1::Method::Km),
    (Choice::Lk, v1::Method::Lk),
    (Choice::Eax, v1::Method::Eax),
    (Choice::Auto, v1::Method::Auto),
    (Choice::Regions, v1::Method::Regions),
    (Choice::Proof, v1::Method::Proof),
    (Choice::Anneal, v1::Method::Anneal),
];

/// The kind of starting tour that a code on the wire stands for, or `None` if the method is to choose.
pub(crate) fn initial(code: i32) -> Result<Option<Initial>, Invalid> {
    Ok(INITIALS.iter().find(|&&(_, known)| i32::from(known) == code).ok_or(Invalid::Unknown("initial"))?.0)
}

impl From<Option<Initial>> for v1::Initial {
    fn from(initial: Option<Initial>) -> Self {
        INITIALS.iter().find(|(known, _)| *known == initial).map_or(Self::Unspecified, |&(_, code)| code)
    }
}

/// The message leaves out the number of threads, which each worker chooses for itself.
impl From<&Options> for v1::JobOptions {
    fn from(options: &Options) -> Self {
        let &Options { restarts, samples, limit, k, m, seed, target, .. } = options;
        // A coordinator refuses a code that it does not know.
        let method =
            CHOICES.iter().find(|(known, _)| *known == options.method).map_or(-1, |&(_, code)| code.into());
        let initial = v1::Initial::from(options.initial).into();
        let time_limit_seconds = options.time_limit.map(|limit| limit.as_secs_f64());
        Self { method, restarts, samples, limit, k, m, initial, seed, time_limit_seconds, target }
    }
}

impl TryFrom<&v1::JobOptions> for Options {
    type Error = Invalid;

    fn try_from(message: &v1::JobOptions) -> Result<Self, Invalid> {
        if message.target.is_some_and(|target| !target.is_finite()) {
            return Err(Invalid::Field("a target that is not a number"));
        }
        let mut options = Self::default();
        let known = CHOICES.iter().find(|&&(_, code)| i32::from(code) == message.method);
        options.method = known.ok_or(Invalid::Unknown("method"))?.0;
        options.time_limit = match message.time_limit_seconds {
            None => None,
            Some(seconds) if (0.0..=MAX_TIME_LIMIT_SECONDS).contains(&seconds) => {
                Some(Duration::from_secs_f64(seconds))
            }
            Some(_) => return Err(Invalid::Field("a time limit below zero or above ten years")),
        };
        (options.restarts, options.seed, options.target) = (message.restarts, message.seed, message.target);
        (options.samples, options.limit) = (message.samples, message.limit);
        (options.k, options.m, options.initial) = (message.k, message.m, initial(message.initial)?);
        Ok(options)
    }
}

#[cfg(test)]
mod tests {
    use tspfarm_core::Plan;

    use super::*;
    use crate::v2;

    #[test]
    fn the_options_and_the_plan_of_every_method_come_back_whole() {
        let instance = tspfarm_core::paper::random_graph(50, 1).unwrap();
        for &method in Choice::NAMED {
            let mut options = Options::default();
            (options.method, options.seed, options.target) = (method, 7, Some(1.5));
            (options.initial, options.time_limit) = (Some(Initial::Greedy), Some(Duration::from_secs(3)));
            assert_eq!(Options::try_from(&v1::JobOptions::from(&options)).as_ref(), Ok(&options));
            let (plan, _) = options.plan(&instance).unwrap();
            assert_eq!(Plan::try_from(v1::Plan::from(&plan)).as_ref(), Ok(&plan));
            assert_eq!(Plan::try_from(v2::Plan::from(&plan)), Ok(plan));
        }
    }
}
