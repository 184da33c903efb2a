//! A plan's `bound_steps`, in which releases 0.1 and 0.2 find the kind of job, its steps and its effort toward a proof.

use crate::internal::v1::{JobKind, Plan, plan::Method};

/// The `bound_steps` that mark a plan of populations as one in regions, and an exact one as a batch.
const MARK: u32 = u32::MAX;
/// In any other `bound_steps`, this bit says that the plan tries for a proof.
const WITH_PROOF: u32 = 1 << 31;
/// This bit then says that the job is a proof.
const IS_PROOF: u32 = 1 << 30;
/// The steps themselves then have this many bits, and the proof's effort is in the bits above them.
const STEP_BITS: u32 = 24;
/// The largest effort that those bits are given.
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
