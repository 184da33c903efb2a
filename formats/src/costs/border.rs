//! Decides whether the border of a square of numbers, its first row and column, is labels or the costs of one more
//! city.
//!
//! This is asked only where the shape allows both: the first row equals the first column, and the corner is like the
//! rest of the diagonal. Labels are distinct whole numbers, mostly in a run. Costs resemble the other costs: they are
//! as symmetric, as large, and keep the triangle inequality as well.

/// The most cities whose costs are compared with the border.
const SAMPLE: usize = 40;
/// A number of this size or more stands for "no edge", and is neither a label nor a real cost.
const STAND_IN: f64 = 1e12;

/// The verdict on the first row and column of a square of numbers: whether they are costs or labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Border {
    Costs,
    /// Costs, by a narrow margin.
    LikelyCosts,
    Labels,
    Unclear,
}

/// Judges whether the numbers of the `border` are labels or costs. `cost` gives the other cells, with NaN or infinity
/// for a missing one.
pub(crate) fn weigh(border: &[f64], cost: impl Fn(usize, usize) -> f64) -> Border {
    let cost = |a, b| Some(cost(a, b)).filter(|&cost| cost < STAND_IN).unwrap_or(f64::NAN);
    let mut sorted = border.to_vec();
    sorted.sort_by(f64::total_cmp);
    let could_be_labels = sorted.iter().all(|label| (0.0..STAND_IN).contains(label) && label.fract() == 0.0)
        && sorted.windows(2).all(|pair| pair[0] < pair[1]);
    if border.len() < 2 || !could_be_labels {
        return Border::Costs;
    }
    let (n, border) = (border.len().min(SAMPLE), &border[..border.len().min(SAMPLE)]);
    let pairs: Vec<(usize, usize)> =
        (0..n).flat_map(|a| (0..a).map(move |b| (a, b))).filter(|&(a, b)| cost(a, b).is_finite()).collect();
    let share = |test: &dyn Fn(usize, usize) -> bool| {
        pairs.iter().filter(|&&(a, b)| test(a, b)).count() as f64 / pairs.len().max(1) as f64
    };
    // Rounding and detours may take a side of a triangle a little beyond the other two.
    let is_triangle =
        |a: f64, b: f64, c: f64| 2.0 * a.max(b).max(c) <= a + b + c + 1.0 + 0.05 * a.min(b).min(c);
    // Each of these compares the border with the costs within it. `misfits` is the share of triangles that it breaks.
    let misfits = share(&|a, b| !is_triangle(border[a], border[b], cost(a, b)));
    let dwarfed = share(&|a, b| cost(a, b) > 3.0 * (border[a] + border[b])) > 0.6;
    let towering = share(&|a, b| border[a].min(border[b]) > 5.0 * cost(a, b)) > 0.6;
    let has_decimals = share(&|a, b| cost(a, b).fract() != 0.0) > 0.5;
    let is_directed = share(&|a, b| cost(a, b) != cost(b, a)) > 0.5;
    let is_metric = || {
        let holds = |a, b, c| {
            !(cost(a, c) + cost(b, c)).is_finite() || is_triangle(cost(a, b), cost(a, c), cost(b, c))
        };
        share(&|a, b| (0..b).all(|c| holds(a, b, c))) > 0.95
    };
    // A distant depot also has large costs. But its costs to two cities differ by a good part of their own distance.
    let is_depot = misfits <= 0.15 && share(&|a, b| (border[a] - border[b]).abs() > cost(a, b) / 3.0) > 0.3;
    let is_small = misfits > 0.5 && share(&|a, b| cost(a, b) > sorted[sorted.len() - 1]) > 0.75;
    let is_unlike = dwarfed || towering || has_decimals || is_directed;
    let is_even = |values: &[f64]| values.windows(3).all(|three| three[1] - three[0] == three[2] - three[1]);

    if is_even(&sorted) && (sorted[1] - sorted[0] == 1.0 || n >= 4) {
        // Costs in a made-up example count up evenly too, but then the next row does as well.
        let next_row: Vec<f64> = (1..n).map(|column| cost(0, column)).collect();
        let is_made_up = is_even(border) && is_even(&next_row);
        return match n {
            ..=3 if (dwarfed || has_decimals || is_directed) && sorted[0] <= 1.0 => Border::Unclear,
            ..=3 if sorted[0] > 1.0 && !towering => Border::Costs,
            ..=3 => Border::LikelyCosts,
            _ if is_unlike && !is_made_up => Border::Labels,
            _ if is_made_up && !is_unlike => Border::LikelyCosts,
            5.. if misfits > 0.0 && !is_made_up => Border::Labels,
            _ => Border::Unclear,
        };
    }
    let is_rising = n >= 6 && border.is_sorted();
    if n >= 4 && has_decimals || n >= 6 && is_rising && (is_directed || misfits > 0.25 && is_metric()) {
        if is_rising || misfits > 0.25 { Border::Labels } else { Border::Unclear }
    } else if n >= 3
        && (is_directed || misfits > 0.5 && dwarfed || towering && !is_depot && (n > 3 || misfits > 0.5))
        || is_rising && misfits > 0.0
        || n >= 5 && misfits > 0.25 && (border.is_sorted() || is_small || is_metric())
    {
        Border::Unclear
    } else {
        Border::Costs
    }
}

/// Whether a square of numbers, given row by row, surely has no labels in its first row and column.
pub(crate) fn is_all_costs(cities: usize, values: &[f64]) -> bool {
    let cell = |row: usize, column: usize| values[row * cities + column];
    let is_like = |a: f64, b: f64| a == b || (a.is_nan() && b.is_nan());
    if cities < 3 {
        true
    } else if (1..cities).all(|city| is_like(cell(0, city), cell(city, 0))) {
        // A corner that stands out from the diagonal may be that of labels.
        (is_like(cell(0, 0), cell(1, 1)) || !is_like(cell(1, 1), cell(2, 2)))
            && weigh(&values[1..cities], |a, b| cell(a + 1, b + 1)) == Border::Costs
    } else {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn distances(seed: u64, cities: usize) -> impl Fn(usize, usize) -> f64 {
        let mut random = fastrand::Rng::with_seed(seed);
        let points: Vec<_> = (0..cities).map(|_| (random.f64() * 500.0, random.f64() * 500.0)).collect();
        move |a, b| (points[a].0 - points[b].0).hypot(points[a].1 - points[b].1).round()
    }

    #[test]
    fn real_distances_are_hardly_ever_doubted_and_never_taken_for_labels() {
        let mut doubted = 0;
        for seed in 0..3000 {
            let cities = 3 + seed as usize % 12;
            let cost = distances(seed, cities);
            let border: Vec<_> = (1..cities).map(|city| cost(0, city)).collect();
            let verdict = weigh(&border, |a, b| cost(a + 1, b + 1));
            assert_ne!(verdict, Border::Labels, "{seed}");
            doubted += usize::from(verdict != Border::Costs);
        }
        assert!(doubted <= 3, "{doubted}");
    }

    #[test]
    fn counted_labels_are_recognised_and_a_line_is_not_taken_for_them() {
        for (seed, step) in (0..300).zip([1.0, 10.0].into_iter().cycle()) {
            let cities = 5 + seed as usize % 12;
            let labels: Vec<_> = (1..=cities).map(|label| label as f64 * step).collect();
            assert_eq!(weigh(&labels, distances(seed, cities)), Border::Labels, "{seed}");
            assert_eq!(weigh(&labels, |a, b| a.abs_diff(b) as f64 * step), Border::LikelyCosts);
        }
    }
}
