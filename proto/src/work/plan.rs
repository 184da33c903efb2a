//! Plans to and from the messages that workers are sent.

use tspfarm_core::{Method, Plan};

use crate::{Invalid, internal::v1, options::initial, v2, v2::plan::Method as Message};

/// The largest `proof_effort` that is taken from a message. It is an exponent of two, and the power must fit in 63
/// bits.
const MOST_PROOF_EFFORT: u8 = 62;

impl From<&Plan> for v2::Plan {
    fn from(plan: &Plan) -> Self {
        let method = match plan.method {
            Method::Exact => Some(Message::Exact(v1::ExactPlan {})),
            Method::Hars { samples, limit } => Some(Message::Hars(v1::HarsPlan { samples, limit })),
            Method::Km { k, m, samples, limit } => Some(Message::Km(v1::KmPlan { k, m, samples, limit })),
            Method::Lk { samples, limit } => Some(Message::Lk(v1::LkPlan { samples, limit })),
            Method::Eax { samples, limit, paced } => {
                Some(Message::Eax(v1::EaxPlan { samples, limit, paced }))
            }
            Method::Regions { samples, limit } => Some(Message::Regions(v2::RegionsPlan { samples, limit })),
            Method::Proof { samples, limit } => Some(Message::Proof(v2::ProofPlan { samples, limit })),
            Method::Anneal { samples, limit } => Some(Message::Anneal(v1::AnnealPlan { samples, limit })),
            // The receiver refuses a plan with no method.
            _ => None,
        };
        Self {
            seed: plan.seed,
            method,
            initial: v1::Initial::from(plan.initial).into(),
            bound_steps: plan.bound_steps,
            proof_effort: plan.proof_effort.into(),
        }
    }
}

impl TryFrom<v2::Plan> for Plan {
    type Error = Invalid;

    fn try_from(message: v2::Plan) -> Result<Self, Invalid> {
        let method = match message.method.ok_or(Invalid::Unknown("the plan's method"))? {
            Message::Exact(_) => Method::Exact,
            Message::Hars(v1::HarsPlan { samples, limit }) => Method::Hars { samples, limit },
            Message::Km(v1::KmPlan { k, m, samples, limit }) => Method::Km { k, m, samples, limit },
            Message::Lk(v1::LkPlan { samples, limit }) => Method::Lk { samples, limit },
            Message::Eax(v1::EaxPlan { samples, limit, paced }) => Method::Eax { samples, limit, paced },
            Message::Regions(v2::RegionsPlan { samples, limit }) => Method::Regions { samples, limit },
            Message::Proof(v2::ProofPlan { samples, limit }) => Method::Proof { samples, limit },
            Message::Anneal(v1::AnnealPlan { samples, limit }) => Method::Anneal { samples, limit },
        };
        let mut plan = Self::new(method, message.seed);
        (plan.initial, plan.bound_steps) = (initial(message.initial)?, message.bound_steps);
        plan.proof_effort = message.proof_effort.min(MOST_PROOF_EFFORT.into()) as u8;
        Ok(plan)
    }
}
