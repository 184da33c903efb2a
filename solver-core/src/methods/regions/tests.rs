//! Whatever tours the regions come back with, the result is a tour of the whole.

use std::sync::Arc;

use super::{Atlas, region::Region, splice::splice};
use crate::{Costs, Instance, Matrix, Tour, model::samples, search::random::Rng};

/// A ring with chords, one way or both.
fn sparse(cities: u32, seed: u64) -> Arc<Instance> {
    let mut rng = Rng::new(seed, 0);
    let edges = (0..3 * cities)
        .map(|i| (i / 3, (i / 3 + 1 + i % 3 * rng.below(9)) % cities, rng.below(99).into()))
        .collect();
    let matrix = Matrix::of_edges(cities as usize, edges, seed.is_multiple_of(2)).unwrap();
    Arc::new(Instance::new("ring", Costs::Matrix(matrix)).unwrap())
}

/// An instance of any shape, a tour, and its regions.
fn cases() -> impl Iterator<Item = (Arc<Instance>, Atlas, Tour, Vec<Region>, Rng)> {
    (0..300).map(|seed| {
        let instance = if seed % 5 == 0 { sparse(200, seed) } else { samples::any(120, seed) };
        let (atlas, mut rng) = (Atlas::new(instance.clone()), Rng::new(seed, 1));
        let tour = atlas.rough_tour().unwrap_or_else(|| Tour::of_input(&instance));
        let only = (seed % 4 == 0).then(|| atlas.around_long_edges(&tour, 80, &mut rng));
        let count = 1 + rng.below(4) as usize;
        let regions = Region::all(&tour, &atlas.cut(count, only.as_deref(), &mut rng), count);
        assert!(!regions.is_empty());
        (instance, atlas, tour, regions, rng)
    })
}

fn shuffled(part: &Instance, rng: &mut Rng) -> Tour {
    let mut order = part.own_order();
    rng.shuffle(&mut order);
    Tour::arranged(part, order).unwrap()
}

#[test]
fn one_region_changes_the_whole_by_just_what_it_changes() {
    for (instance, atlas, tour, regions, mut rng) in cases().filter(|case| !case.0.has_forbidden()) {
        for region in &regions {
            let part = region.instance(&instance, &tour);
            let (own, other) = (Tour::new(&part, part.own_order()).unwrap(), shuffled(&part, &mut rng));
            assert_eq!(splice(&atlas, &tour, &[(region, own.order())]), tour);
            // Going back along a stretch is forbidden, but no tour does.
            let spliced = splice(&atlas, &tour, &[(region, other.order())]);
            assert_eq!(spliced.cost() - tour.cost(), other.cost() - own.cost());
        }
    }
}

#[test]
fn regions_that_split_the_tour_are_joined_within_the_rules() {
    let mut joined = 0;
    for (instance, atlas, tour, regions, mut rng) in cases() {
        let parts: Vec<Instance> = regions.iter().map(|region| region.instance(&instance, &tour)).collect();
        let tours: Vec<Tour> = parts.iter().map(|part| shuffled(part, &mut rng)).collect();
        let orders: Vec<_> = regions.iter().zip(tours.iter().map(Tour::order)).collect();
        let spliced = splice(&atlas, &tour, &orders);
        assert_eq!(Tour::new(&instance, spliced.order().to_vec()).as_ref(), Ok(&spliced));
        let change: i64 =
            parts.iter().zip(&tours).map(|(part, new)| new.cost() - Tour::of_input(part).cost()).sum();
        joined += usize::from(!instance.has_forbidden() && spliced.cost() != tour.cost() + change);
    }
    assert!(joined > 50, "{joined}");
}

#[test]
fn groups_are_of_equal_size_and_keep_close_cities_together() {
    for instance in [samples::any(3000, 0), sparse(3000, 1)] {
        let atlas = Atlas::new(instance);
        let groups = atlas.cut(7, None, &mut Rng::new(0, 0));
        let size = |group| groups.iter().filter(|&&own| own == group).count();
        assert!((0..7).all(|group| size(group).abs_diff(3000 / 7) <= 2));
        let is_inside =
            |&city: &u32| atlas.nearest(city).all(|other| groups[other as usize] == groups[city as usize]);
        assert!((0..3000).filter(is_inside).count() > 2400);
    }
}

#[test]
#[ignore = "takes 2 GB of memory"]
fn a_region_may_have_more_than_half_the_most_edges_both_ways() {
    let (cities, each) = (50_000, (crate::MAX_EDGES / 2 / 50_000 + 1) as u32);
    let edges = (0..cities * each).map(|i| (i / each, (i / each + 1 + i % each) % cities, 1.0)).collect();
    let whole =
        Instance::new("dense", Costs::Matrix(Matrix::of_edges(cities as usize, edges, false).unwrap()))
            .unwrap();
    let part = Region((0..cities).collect()).instance(&whole, &Tour::of_input(&whole));
    assert_eq!(part.sparse_matrix().unwrap().edges().count(), (cities * each) as usize);
}
