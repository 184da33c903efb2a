//! Options and plans to and from messages.

use std::time::Duration;

use tspfarm_core::{Choice, Initial, Method, Options, Plan};

use crate::{Invalid, v1};

/// Ten years.
const MAX_TIME_LIMIT_SECONDS: f64 = 3650.0 * 86_400.0;

const INITIALS: [(Option<Initial>, v1::Initial); 6] = [
    (None, v1::Initial::Unspecified),
    (Some(Initial::Input), v1::Initial::Input),
    (Some(Initial::Random), v1::Initial::Random),
    (Some(Initial::NearestNeighbor), v1::Initial::NearestNeighbor),
    (Some(Initial::FarthestInsertion), v1::Initial::FarthestInsertion),
    (Some(Initial::Greedy), v1::Initial::Greedy),
];

const CHOICES: [(Choice, i32); 8] = [
    (Choice::Default, v1::Method::Unspecified as i32),
    (Choice::Hars, v1::Method::Hars as i32),
    (Choice::Km, v1::Method::Km as i32),
    (Choice::Lk, v1::Method::Lk as i32),
    (Choice::Eax, v1::Method::Eax as i32),
    (Choice::Auto, v1::Method::Auto as i32),
    (Choice::Regions, 6),
    (Choice::Proof, 7),
];

/// The `bound_steps` that mark a plan of populations as one in regions, and an exact one as a batch.
const MARK: u32 = u32::MAX;
/// Other `bound_steps` from here on have the effort for a proof in their highest byte, and the next bit if the job is one.
const WITH_PROOF: u32 = 1 << 31;
const IS_PROOF: u32 = 1 << 30;
const MOST_EFFORT: u8 = 62;
const STEP_BITS: u32 = 24;

fn initial(code: i32) -> Result<Option<Initial>, Invalid> {
    Ok(INITIALS.iter().find(|&&(_, known)| i32::from(known) == code).ok_or(Invalid::Unknown("initial"))?.0)
}

impl From<Option<Initial>> for v1::Initial {
    fn from(initial: Option<Initial>) -> Self {
        INITIALS.iter().find(|(known, _)| *known == initial).map_or(Self::Unspecified, |&(_, code)| code)
    }
}

/// The threads are left out: they are each worker's own.
impl From<&Options> for v1::JobOptions {
    fn from(options: &Options) -> Self {
        let &Options { restarts, samples, limit, k, m, seed, target, .. } = options;
        // A coordinator refuses a code that it does not know.
        let method = CHOICES.iter().find(|(known, _)| *known == options.method).map_or(-1, |&(_, code)| code);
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
        let known = CHOICES.iter().find(|&&(_, code)| code == message.method);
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

impl From<&Plan> for v1::Plan {
    fn from(plan: &Plan) -> Self {
        let method = match plan.method {
            Method::Exact | Method::Batch => v1::plan::Method::Exact(v1::ExactPlan {}),
            Method::Hars { samples, limit } => v1::plan::Method::Hars(v1::HarsPlan { samples, limit }),
            Method::Km { k, m, samples, limit } => v1::plan::Method::Km(v1::KmPlan { k, m, samples, limit }),
            Method::Lk { samples, limit } => v1::plan::Method::Lk(v1::LkPlan { samples, limit }),
            Method::Eax { samples, limit, paced } => {
                v1::plan::Method::Eax(v1::EaxPlan { samples, limit, paced })
            }
            Method::Regions { samples, limit } | Method::Proof { samples, limit } => {
                v1::plan::Method::Eax(v1::EaxPlan { samples, limit, paced: false })
            }
            other => unreachable!("method {} has no message", other.name()),
        };
        let effort = u32::from(plan.proof_effort.min(MOST_EFFORT));
        let with_proof = WITH_PROOF | effort << STEP_BITS | plan.bound_steps.min((1 << STEP_BITS) - 1);
        Self {
            seed: plan.seed,
            method: Some(method),
            initial: v1::Initial::from(plan.initial).into(),
            bound_steps: match plan.method {
                Method::Regions { .. } | Method::Batch => MARK,
                Method::Proof { .. } => with_proof | IS_PROOF,
                _ if plan.proof_effort > 0 => with_proof,
                _ => plan.bound_steps.min(WITH_PROOF - 1),
            },
        }
    }
}

impl TryFrom<v1::Plan> for Plan {
    type Error = Invalid;

    fn try_from(message: v1::Plan) -> Result<Self, Invalid> {
        let method = match message.method.ok_or(Invalid::Unknown("the plan's method"))? {
            v1::plan::Method::Exact(_) if message.bound_steps == MARK => {
                return Ok(Self::new(Method::Batch, message.seed));
            }
            v1::plan::Method::Exact(_) => Method::Exact,
            v1::plan::Method::Hars(v1::HarsPlan { samples, limit }) => Method::Hars { samples, limit },
            v1::plan::Method::Km(v1::KmPlan { k, m, samples, limit }) => Method::Km { k, m, samples, limit },
            v1::plan::Method::Lk(v1::LkPlan { samples, limit }) => Method::Lk { samples, limit },
            v1::plan::Method::Eax(v1::EaxPlan { samples, limit, .. }) if message.bound_steps == MARK => {
                let mut plan = Self::new(Method::Regions { samples, limit }, message.seed);
                plan.initial = initial(message.initial)?;
                return Ok(plan);
            }
            v1::plan::Method::Eax(v1::EaxPlan { samples, limit, .. })
                if message.bound_steps >= WITH_PROOF | IS_PROOF =>
            {
                Method::Proof { samples, limit }
            }
            v1::plan::Method::Eax(v1::EaxPlan { samples, limit, paced }) => {
                Method::Eax { samples, limit, paced }
            }
        };
        let mut plan = Self::new(method, message.seed);
        (plan.initial, plan.bound_steps) = (initial(message.initial)?, message.bound_steps);
        if let Some(rest) = message.bound_steps.checked_sub(WITH_PROOF) {
            (plan.proof_effort, plan.bound_steps) =
                (((rest % IS_PROOF) >> STEP_BITS) as u8, rest % (1 << STEP_BITS));
        }
        Ok(plan)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_options_and_the_plan_of_every_method_come_back_whole() {
        let instance = tspfarm_core::paper::random_graph(50, 1).unwrap();
        for &method in Choice::NAMED {
            let mut options = Options::default();
            (options.method, options.seed, options.target) = (method, 7, Some(1.5));
            (options.initial, options.time_limit) = (Some(Initial::Greedy), Some(Duration::from_secs(3)));
            assert_eq!(Options::try_from(&v1::JobOptions::from(&options)).as_ref(), Ok(&options));
            let (plan, _) = options.plan(&instance).unwrap();
            assert_eq!(Plan::try_from(v1::Plan::from(&plan)), Ok(plan));
        }
    }
}
