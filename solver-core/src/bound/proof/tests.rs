use super::{check::Verdict, *};
use crate::{Choice, Options, Unattended, model::samples, paper, search::subsets};

/// Moves each dual at random, now and then to no number at all.
pub(super) fn spoil(duals: &mut [f64], scale: &Scale) {
    let mut rng = Rng(duals.iter().fold(0, |hash, dual| mix(hash ^ dual.to_bits())));
    for dual in duals.iter_mut().filter(|_| scale.spoiling > 0.0) {
        let wild = [f64::NAN, f64::INFINITY, -1e300].get(rng.below(3000) as usize);
        *dual += wild.copied().unwrap_or(scale.spoiling * scale.unit * (rng.fraction() - 0.5));
    }
}

fn sample(cities: usize, seed: u64) -> Arc<Instance> {
    if seed.is_multiple_of(4) { samples::any(cities, seed / 4) } else { samples::awkward(cities, seed) }
}

/// Asserts that a proof's bound and tour agree with dynamic programming, and returns whether the proof is complete.
#[track_caller]
fn check(instance: &Instance, proof: &Proof, seed: u64) -> bool {
    let (optimum, best) =
        (subsets::least_cost(instance), Tour::new(instance, proof.best.order().to_vec()).unwrap());
    assert!(best == proof.best && proof.bound() <= optimum, "seed {seed}: {} above {optimum}", proof.bound());
    if proof.open.is_empty() && optimum <= instance.most_cost() {
        assert!(
            best.cost() - instance.leeway(best.cost()) <= optimum,
            "seed {seed}: {} for {optimum}",
            best.cost()
        );
    }
    proof.open.is_empty()
}

#[test]
fn from_the_input_s_own_order_every_kind_of_instance_gets_its_optimum_or_is_shown_to_have_no_tour() {
    let mut impossible = 0;
    for seed in 0..4000 {
        let instance = sample(if seed % 40 == 1 { 13 } else { 7 + seed as usize / 4 % 4 }, seed);
        let proof = attempt(&instance, &Tour::of_input(&instance), 1 << 32, &Unattended).unwrap();
        assert!(check(&instance, &proof, seed), "seed {seed}");
        impossible += usize::from(proof.bound() > instance.most_cost());
    }
    assert!(impossible > 20, "{impossible}");
}

#[test]
fn spoiled_duals_may_weaken_the_bound_and_never_make_it_false() {
    let (mut complete, mut split) = (0, 0);
    for seed in 0..1500 {
        let instance = sample(7 + seed as usize / 4 % 3, seed);
        let mut prover = Prover::new(instance.clone(), &Unattended).unwrap();
        prover.scale.spoiling = [1e-4, 0.03, 0.3, 3.0, 100.0][seed as usize % 5];
        let proof = prover.explore(
            vec![prover.root(None)],
            Tour::of_input(&instance),
            1 << 20,
            Order::Deepest { most_open: 99 },
            &Unattended,
        );
        complete += usize::from(check(&instance, &proof, seed));
        split += usize::from(proof.open.iter().any(|subtree| subtree.depth > 0));
    }
    assert!(complete > 300 && split > 300, "{complete}, {split}");
}

#[test]
fn no_cut_lifts_a_bound_above_any_tour_and_those_that_would_are_not_valid() {
    let (mut random, mut valid) = (fastrand::Rng::with_seed(1), 0);
    let graph = Graph::of_every_city(Arc::new(paper::random_graph(8, 1).unwrap()), &Unattended).unwrap();
    for _ in 0..50_000 {
        let mut order: Vec<u32> = (0..8).collect();
        random.shuffle(&mut order);
        // Stretches of the tour make cuts that it only just obeys.
        let mut stretch = |first: usize, most: usize| {
            let mut set: Vec<u32> =
                order.iter().cycle().skip(first).take(random.usize(..=most)).copied().collect();
            set.sort_unstable();
            (set, random.usize(..8))
        };
        let (handle, count) = stretch(0, 8);
        let domino = |index: usize| {
            let (one, shift) = stretch(3 * index, 3);
            [
                stretch(
                    3 * index + one.len() - usize::from(shift == 0 && !one.is_empty()),
                    2 + 5 * (shift / 7),
                )
                .0,
                one,
            ]
        };
        let cut = Cut { handle, dominoes: (0..count % 4).map(domino).collect() };
        let required = sorted(crate::model::tour::edges(&order).map(|(a, b)| (a.min(b), a.max(b))).collect());
        let domain = Domain { required, listed: Some([].into()), ..Domain::whole(&graph) };
        let verdict = Verdict::new(&graph, &domain, [(0, 0.0); 8].into_iter(), [(&cut, 1000.0)].into_iter());
        assert!(verdict.bound() <= graph.cost_of(&order), "{cut:?} on {order:?}");
        valid += usize::from(cut.is_valid(8) && cut.dominoes.len() == 3);
    }
    assert!(valid > 500, "{valid}");
}

#[test]
fn larger_instances_are_split_and_proven_to_no_more_than_a_population_finds_in_any_slices_of_work() {
    let mut deepest = 0;
    for seed in 0..24 {
        let instance = if seed < 12 {
            Arc::new(paper::random_graph(150, seed as u32 + 1).unwrap())
        } else {
            samples::any(60, seed)
        };
        let prover = Prover::new(instance.clone(), &Unattended).unwrap();
        let (mut open, mut best) = (vec![prover.root(None)], Tour::of_input(&instance));
        while !open.is_empty() {
            Proof { open, best, .. } = prover.explore(open, best, 1 << 20, Order::LeastBound, &Unattended);
            for subtree in &mut open {
                let (words, read) = (subtree.to_words(), |words: &[u32]| {
                    Subtree::of_words(&prover.graph, subtree.bound, words)
                });
                let back = read(&words).unwrap();
                assert!(
                    back.domain == subtree.domain
                        && back.to_words() == words
                        && read(&words[..words.len() - 1]).is_none()
                );
                *subtree = back;
            }
            deepest = open.iter().map(|subtree| subtree.depth).fold(deepest, u32::max);
        }
        let found = crate::solve(&instance, &Options { method: Choice::Eax, ..Options::default() }).unwrap();
        assert!(instance.length_of(best.order()) <= found.length, "seed {seed}");
    }
    assert!(deepest > 1);
}
