//! A job's plan to and from the message that clients are shown.

use tspfarm_core::{Method, Plan};

use crate::{
    Invalid, compat,
    internal::v1::{self, JobKind, plan::Method as Message},
    options::initial,
};

impl From<&Plan> for v1::Plan {
    fn from(plan: &Plan) -> Self {
        let method = match plan.method {
            Method::Exact | Method::Batch => Message::Exact(v1::ExactPlan {}),
            Method::Hars { samples, limit } => Message::Hars(v1::HarsPlan { samples, limit }),
            Method::Km { k, m, samples, limit } => Message::Km(v1::KmPlan { k, m, samples, limit }),
            Method::Lk { samples, limit } => Message::Lk(v1::LkPlan { samples, limit }),
            Method::Eax { samples, limit, paced } => Message::Eax(v1::EaxPlan { samples, limit, paced }),
            Method::Regions { samples, limit } | Method::Proof { samples, limit } => {
                Message::Eax(v1::EaxPlan { samples, limit, paced: false })
            }
            Method::Anneal { samples, limit } => Message::Anneal(v1::AnnealPlan { samples, limit }),
            other => unreachable!("method {} has no message", other.name()),
        };
        let kind = match plan.method {
            Method::Regions { .. } => JobKind::Regions,
            Method::Proof { .. } => JobKind::Proof,
            Method::Batch => JobKind::Batch,
            _ => JobKind::Restarts,
        };
        compat::plan::with_bound_steps(Self {
            seed: plan.seed,
            method: Some(method),
            initial: v1::Initial::from(plan.initial).into(),
            kind: kind.into(),
            lower_bound_steps: plan.bound_steps,
            proof_effort: plan.proof_effort.into(),
            ..Self::default()
        })
    }
}

impl TryFrom<v1::Plan> for Plan {
    type Error = Invalid;

    fn try_from(message: v1::Plan) -> Result<Self, Invalid> {
        let method = match (message.kind(), message.method) {
            (JobKind::Restarts, Some(method)) => match method {
                Message::Exact(_) => Method::Exact,
                Message::Hars(v1::HarsPlan { samples, limit }) => Method::Hars { samples, limit },
                Message::Km(v1::KmPlan { k, m, samples, limit }) => Method::Km { k, m, samples, limit },
                Message::Lk(v1::LkPlan { samples, limit }) => Method::Lk { samples, limit },
                Message::Eax(v1::EaxPlan { samples, limit, paced }) => Method::Eax { samples, limit, paced },
                Message::Anneal(v1::AnnealPlan { samples, limit }) => Method::Anneal { samples, limit },
            },
            (JobKind::Regions, Some(Message::Eax(v1::EaxPlan { samples, limit, .. }))) => {
                Method::Regions { samples, limit }
            }
            (JobKind::Proof, Some(Message::Eax(v1::EaxPlan { samples, limit, .. }))) => {
                Method::Proof { samples, limit }
            }
            (JobKind::Batch, _) => Method::Batch,
            _ => return Err(Invalid::Unknown("the plan's method")),
        };
        let mut plan = Self::new(method, message.seed);
        (plan.initial, plan.bound_steps) = (initial(message.initial)?, message.lower_bound_steps);
        plan.proof_effort = message.proof_effort.try_into().map_err(|_| Invalid::Field("proof_effort"))?;
        Ok(plan)
    }
}
