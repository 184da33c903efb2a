//! Lower bounds: the optimum of a tiny instance, and otherwise the Held-Karp bound from the [`Ascent`].

pub(crate) mod proof;

use std::{sync::Arc, time::Duration};

use crate::{
    Control, Costs, Instance,
    search::{
        ascent::Ascent,
        graph::{self, Graph, Neighbors},
        subsets,
    },
};

/// The microseconds for each node that one step of the Held-Karp ascent takes on a slow core. It is used to work out
/// how many steps fit in the time for the bound.
const STEP_MICROSECONDS: f64 = 0.5;
/// The microseconds for each node that an ascent spends, on a slow core, on finding 1-trees among all edges and not
/// only its candidates. This is taken off the time for its steps, unless the costs are a dense matrix.
const CHECK_MICROSECONDS: f64 = 12.0;
/// The microseconds for each cell of a dense matrix that an ascent spends, on a slow core, on finding 1-trees among all
/// edges and not only its candidates. This is taken off the time for its steps.
const CELL_MICROSECONDS: f64 = 0.1;
/// The fewest steps for which the ascent is run. Fewer give a bound too weak to be worth the ascent's fixed cost.
const FEWEST_STEPS: u32 = 20;

/// A cost that no tour of the instance is below, usually about 1% under the optimum. More `steps` make it tighter:
/// 100 are good, and take some 50 µs a city. It ignores hours and precedences. Returns `None` if stopped.
pub fn lower_bound(instance: &Arc<Instance>, steps: u32, control: &dyn Control) -> Option<i64> {
    if instance.duration_timer().is_some() {
        return Some(0);
    } else if instance.is_constrained() {
        return lower_bound(&Arc::new(Instance::clone(instance).without_constraints()), steps, control);
    } else if instance.cities() < graph::MIN_NODES {
        return Some(subsets::least_cost(instance));
    }
    let graph = Graph::new(instance.clone(), control)?;
    Some(Ascent::new(&graph, &Neighbors::near(&graph, control)?, steps, control)?.bound)
}

/// How many steps of the ascent fit in `time` on a slow core, up to `most`. It is 0 if too few fit to be of use.
pub(crate) fn steps_within(instance: &Instance, time: Duration, most: u32) -> u32 {
    let nodes = (instance.cities() << u32::from(instance.is_directed())) as f64;
    let checks = if matches!(instance.costs(), Costs::Matrix(matrix) if !matrix.is_sparse()) {
        CELL_MICROSECONDS * nodes
    } else {
        CHECK_MICROSECONDS
    };
    let steps = ((time.as_secs_f64() * 1e6 / nodes - checks) / STEP_MICROSECONDS) as u32;
    if steps < FEWEST_STEPS { 0 } else { steps.min(most) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Unattended, model::samples};

    #[test]
    fn the_bound_is_never_above_the_optimum_and_steps_bring_it_close() {
        let (mut rough_sum, mut fine_sum, mut optimum_sum) = (0, 0, 0);
        for seed in 0..120 {
            let instance = samples::any(7 + seed as usize % 4, seed);
            let [rough, fine] = [0, 200].map(|steps| lower_bound(&instance, steps, &Unattended).unwrap());
            let optimum = subsets::least_cost(&instance);
            assert!(rough <= fine && fine <= optimum, "seed {seed}: {rough}, {fine}, {optimum}");
            (rough_sum, fine_sum, optimum_sum) = (rough_sum + rough, fine_sum + fine, optimum_sum + optimum);
        }
        assert!(
            optimum_sum - fine_sum < (optimum_sum - rough_sum) / 4,
            "{rough_sum}, {fine_sum}, {optimum_sum}"
        );
    }

    #[test]
    fn too_little_time_gives_no_steps_and_plenty_the_most() {
        let instance = samples::any(1000, 0);
        assert_eq!([1, 1000].map(|time| steps_within(&instance, Duration::from_millis(time), 300)), [0, 300]);
    }
}
