//! Packing and unpacking a plan's field `bound_steps`. Releases 0.1 and 0.2 read three things from it: the kind of job,
//! the steps toward the lower bound, and the effort toward a proof.

use crate::internal::v1::{JobKind, Plan, plan::Method};

/// The value of `bound_steps` that marks an `Eax` plan as a job in regions, and an `Exact` plan as a batch.
const MARK: u32 = u32::MAX;
/// The bit of `bound_steps` that says that the plan tries for a proof, unless the whole value is `MARK`.
const WITH_PROOF: u32 = 1 << 31;
/// The bit of `bound_steps` that, together with `WITH_PROOF`, says that the job is a proof.
const IS_PROOF: u32 = 1 << 30;
/// With `WITH_PROOF` set, this many low bits hold the lower bound's steps. The proof's effort is in the bits above.
const STEP_BITS: u32 = 24;
/// The cap on `proof_effort` when it is packed into `bound_steps`. It has six bits there, and 63 could make the whole
/// value equal `MARK`.
const MOST_EFFORT: u32 = 62;

/// Fills in `bound_steps` from the plan's other fields.
pub(crate) fn with_bound_steps(plan: Plan) -> Plan {
    let (effort, steps) = (plan.proof_effort.min(MOST_EFFORT), plan.lower_bound_steps);
    let with_proof = WITH_PROOF | effort << STEP_BITS | steps.min((1 << STEP_BITS) - 1);
    let bound_steps = match plan.kind() {
        JobKind::Regions | JobKind::Batch => MARK,
        JobKind::Proof => with_proof | IS_PROOF,
        _ if effort > 0 => with_proof,
        _ => steps.min(WITH_PROOF - 1),
    };
    Plan { bound_steps, ..plan }
}

/// Fills in the fields that `bound_steps` stands for, if the plan was written by a release that did not have them.
pub fn completed(plan: Plan) -> Plan {
    if plan.kind != i32::from(JobKind::Unspecified) {
        return plan;
    }
    let kind = match (plan.method, plan.bound_steps) {
        (Some(Method::Exact(_)), MARK) => JobKind::Batch,
        (Some(Method::Eax(_)), MARK) => JobKind::Regions,
        (Some(Method::Eax(_)), packed) if packed >= WITH_PROOF | IS_PROOF => JobKind::Proof,
        _ => JobKind::Restarts,
    };
    let (proof_effort, lower_bound_steps) = match plan.bound_steps.checked_sub(WITH_PROOF) {
        _ if matches!(kind, JobKind::Batch | JobKind::Regions) => (0, 0),
        Some(rest) => ((rest % IS_PROOF) >> STEP_BITS, rest % (1 << STEP_BITS)),
        None => (0, plan.bound_steps),
    };
    Plan { kind: kind.into(), lower_bound_steps, proof_effort, ..plan }
}

#[cfg(test)]
mod tests {
    use tspfarm_core::{Method, Plan};

    use crate::{internal, v1};

    #[test]
    fn a_plan_says_the_same_in_its_own_fields_and_in_the_bits_of_the_second_release() {
        use internal::v1::JobKind;
        let (samples, limit) = (30, 5);
        for (method, steps, effort, kind, packed) in [
            (Method::Lk { samples, limit }, 200, 0, JobKind::Restarts, 200),
            (Method::Eax { samples, limit, paced: true }, 200, 20, JobKind::Restarts, 0x9400_00C8),
            (Method::Proof { samples, limit }, 200, 20, JobKind::Proof, 0xD400_00C8),
            (Method::Regions { samples, limit }, 0, 0, JobKind::Regions, u32::MAX),
            (Method::Batch, 0, 0, JobKind::Batch, u32::MAX),
        ] {
            let mut plan = Plan::new(method, 7);
            (plan.bound_steps, plan.proof_effort) = (steps, effort);
            let (whole, released) = (internal::v1::Plan::from(&plan), v1::Plan::from(&plan));
            assert_eq!(
                (whole.kind(), whole.lower_bound_steps, whole.proof_effort),
                (kind, steps, effort.into())
            );
            assert_eq!(released.bound_steps, packed);
            assert_eq!(Plan::try_from(internal::v1::Plan { bound_steps: 0, ..whole }).as_ref(), Ok(&plan));
            assert_eq!(Plan::try_from(released), Ok(plan));
        }
    }
}
