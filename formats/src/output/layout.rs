//! Places the stops' numbered discs and their names in a picture, so that none covers another.

use std::f64::consts::TAU;

/// A place in the picture: x to the right, and y down.
pub(super) type Spot = [f64; 2];

/// A disc that cannot stand on its stop is tried on this many rings around it.
const RINGS: usize = 12;
/// The spots that are tried on each ring.
const DIRECTIONS: usize = 16;
/// The free space around a disc or a name.
const PADDING: f64 = 2.0;

/// A rectangle with upright sides.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub(super) centre: Spot,
    /// Half of its width, and half of its height.
    pub(super) reach: [f64; 2],
}

impl Frame {
    pub(super) fn square(centre: Spot, reach: f64) -> Self {
        Self { centre, reach: [reach; 2] }
    }

    fn overlaps(&self, other: &Self) -> bool {
        (0..2)
            .all(|axis| (self.centre[axis] - other.centre[axis]).abs() < self.reach[axis] + other.reach[axis])
    }

    fn holds(&self, inner: &Self) -> bool {
        (0..2).all(|axis| {
            (self.centre[axis] - inner.centre[axis]).abs() + inner.reach[axis] <= self.reach[axis]
        })
    }

    /// Whether the line between two spots passes through the frame.
    fn is_crossed(&self, a: Spot, b: Spot) -> bool {
        let around = Self {
            centre: [0, 1].map(|axis| a[axis].midpoint(b[axis])),
            reach: [0, 1].map(|axis| (a[axis] - b[axis]).abs() / 2.0),
        };
        let normal = [a[1] - b[1], b[0] - a[0]];
        let off = normal[0] * (self.centre[0] - a[0]) + normal[1] * (self.centre[1] - a[1]);
        self.overlaps(&around)
            && off.abs() < normal[0].abs() * self.reach[0] + normal[1].abs() * self.reach[1]
    }
}

pub(super) fn distance(a: Spot, b: Spot) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The centre of each stop's disc. It is the stop itself where there is room, and otherwise the nearest spot within
/// `bounds` that covers no disc and no stop.
pub(super) fn discs(stops: &[Spot], radius: f64, bounds: Frame) -> Vec<Spot> {
    let is_clear = |placed: &[Option<Spot>], spot: Spot| {
        placed.iter().flatten().all(|&other| distance(spot, other) >= 2.0 * radius + PADDING)
    };
    let mut placed = vec![None; stops.len()];
    for (place, &stop) in stops.iter().enumerate() {
        placed[place] = is_clear(&placed, stop).then_some(stop);
    }
    for (place, &stop) in stops.iter().enumerate() {
        let around = |step: usize| {
            let (far, angle) =
                (radius * (1.3 + 0.7 * (step / DIRECTIONS) as f64), TAU * step as f64 / DIRECTIONS as f64);
            [stop[0] + far * angle.cos(), stop[1] + far * angle.sin()]
        };
        let is_free = |&spot: &Spot| {
            let spares_stops = stops.iter().all(|&other| distance(spot, other) >= radius + PADDING);
            bounds.holds(&Frame::square(spot, radius)) && is_clear(&placed, spot) && spares_stops
        };
        placed[place] =
            placed[place].or_else(|| (0..RINGS * DIRECTIONS).map(around).find(is_free)).or(Some(stop));
    }
    placed.into_iter().flatten().collect()
}

/// The centre of each name, whose frame has the given reach, or `None` if it has no room beside its disc. Of the free
/// sides it takes the one that the fewest of the `line`'s legs cross.
pub(super) fn names(
    discs: &[Spot],
    radius: f64,
    reaches: &[[f64; 2]],
    line: &[Spot],
    bounds: Frame,
) -> Vec<Option<Spot>> {
    /// The sides of a disc, in the order of preference. A corner is a little nearer than the full reach.
    const SIDES: [[f64; 2]; 8] = [
        [1.0, 0.0],
        [-1.0, 0.0],
        [0.0, -1.0],
        [0.0, 1.0],
        [1.0, -1.0],
        [1.0, 1.0],
        [-1.0, -1.0],
        [-1.0, 1.0],
    ];
    let mut taken: Vec<Frame> = discs.iter().map(|&disc| Frame::square(disc, radius)).collect();
    let name = |(own, (&disc, &reach)): (usize, (&Spot, &[f64; 2]))| {
        let beside = |side: [f64; 2]| {
            let gap = (radius + PADDING) / side[0].hypot(side[1]);
            Frame { centre: [0, 1].map(|axis| disc[axis] + side[axis] * (gap + reach[axis])), reach }
        };
        let is_free = |frame: &Frame| {
            bounds.holds(frame)
                && taken.iter().enumerate().all(|(other, it)| other == own || !it.overlaps(frame))
        };
        let crossings =
            |frame: &Frame| line.windows(2).filter(|leg| frame.is_crossed(leg[0], leg[1])).count();
        let best = SIDES.map(beside).into_iter().filter(is_free).min_by_key(crossings);
        taken.extend(best);
        best.map(|frame| frame.centre)
    };
    discs.iter().zip(reaches).enumerate().map(name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_disc_or_name_covers_another_even_where_stops_share_a_place() {
        let (mut rng, bounds) = (fastrand::Rng::with_seed(1), Frame::square([500.0; 2], 570.0));
        let mut stops: Vec<Spot> = (0..50).map(|_| [0, 1].map(|_| 1000.0 * rng.f64().powi(2))).collect();
        stops.extend([[300.0; 2]; 10]);
        let discs = discs(&stops, 11.0, bounds);
        let frames = names(&discs, 11.0, &[[40.0, 8.0]; 60], &stops, bounds);
        let frames: Vec<_> =
            frames.into_iter().flatten().map(|centre| Frame { centre, reach: [40.0, 8.0] }).collect();
        assert!((0..60).all(|a| (0..a).all(|b| distance(discs[a], discs[b]) >= 22.0)));
        assert!(
            frames.len() > 40 && (0..frames.len()).all(|a| (0..a).all(|b| !frames[a].overlaps(&frames[b])))
        );
        assert!(frames.iter().all(|frame| bounds.holds(frame)
            && !discs.iter().any(|&disc| frame.overlaps(&Frame::square(disc, 7.0)))));
    }
}
