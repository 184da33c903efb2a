//! Plans in `tspfarm.v1`, whose message knows five methods. The others are marked in its `bound_steps`.

use tspfarm_core::{Method, Plan};

use crate::{Invalid, options::initial, v1};

/// The `bound_steps` that mark a plan of populations as one in regions, and an exact one as a batch.
const MARK: u32 = u32::MAX;
/// In any other `bound_steps`, this bit says that the plan tries for a proof.
const WITH_PROOF: u32 = 1 << 31;
/// This bit then says that the job is a proof.
const IS_PROOF: u32 = 1 << 30;
/// The steps themselves then have this many bits, and the proof's effort is in the bits above them.
const STEP_BITS: u32 = 24;
/// The largest effort that those bits are given.
const MOST_EFFORT: u8 = 62;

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
