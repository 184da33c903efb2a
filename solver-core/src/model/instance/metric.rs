//! Distance functions on coordinates.
//!
//! Trigonometry comes from the `libm` crate and the rest is IEEE arithmetic, so every processor computes the
//! same integers.

use std::f64::consts::PI;

use libm::{acos, asin, atan2, cos, sin};

/// Coordinates of a city. Planar metrics ignore the third; those on the Earth take latitude, then longitude.
pub type Point = [f64; 3];

/// The Earth's mean radius, in kilometres.
const EARTH_RADIUS: f64 = 6371.0088;
/// The Earth's radius in TSPLIB's `GEO` metric, in kilometres.
const GEO_RADIUS: f64 = 6378.388;
/// The Earth's radius in the `GEOM` metric, in metres.
const GEOM_RADIUS: f64 = 6_378_388.0;

/// The rule for the distance between two points. A *leg* here is their difference along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// The paper's approximation of Euclidean distance: the longer leg plus a third of the shorter.
    Hars,
    /// TSPLIB's `EUC_2D`: Euclidean, rounded with halves up.
    Euc2d,
    /// TSPLIB's `EUC_3D`.
    Euc3d,
    /// TSPLIB's `CEIL_2D`: Euclidean, rounded up.
    Ceil2d,
    /// TSPLIB's `MAN_2D`: the sum of the legs, rounded.
    Man2d,
    /// TSPLIB's `MAN_3D`.
    Man3d,
    /// TSPLIB's `MAX_2D`: the longest leg, rounded.
    Max2d,
    /// TSPLIB's `MAX_3D`.
    Max3d,
    /// TSPLIB's `ATT`: Euclidean over the square root of ten, rounded up.
    Att,
    /// TSPLIB's `GEO`: whole kilometres, from degrees and minutes written `DDD.MM`.
    Geo,
    /// `GEOM`: whole metres, from decimal degrees.
    Geom,
    /// The straight line, not rounded.
    Euclidean,
    /// The sum of the legs, not rounded.
    Manhattan,
    /// The longest leg, not rounded.
    Chebyshev,
    /// Kilometres over the Earth, from decimal degrees, not rounded.
    GreatCircle,
}

impl Metric {
    /// Every metric.
    pub const ALL: &[Self] = &[
        Self::Hars,
        Self::Euc2d,
        Self::Euc3d,
        Self::Ceil2d,
        Self::Man2d,
        Self::Man3d,
        Self::Max2d,
        Self::Max3d,
        Self::Att,
        Self::Geo,
        Self::Geom,
        Self::Euclidean,
        Self::Manhattan,
        Self::Chebyshev,
        Self::GreatCircle,
    ];

    /// How many coordinates of a point the metric reads.
    pub fn dimensions(self) -> usize {
        match self {
            Self::Euc3d | Self::Man3d | Self::Max3d | Self::Euclidean | Self::Manhattan | Self::Chebyshev => {
                3
            }
            _ => 2,
        }
    }

    /// Whether the metric rounds distances to whole numbers.
    #[inline(always)]
    pub fn is_whole(self) -> bool {
        !matches!(self, Self::Euclidean | Self::Manhattan | Self::Chebyshev | Self::GreatCircle)
    }

    /// Whether points are latitude and longitude.
    pub fn is_geographic(self) -> bool {
        self.radius().is_some()
    }

    /// The Earth's radius in the metric's unit, or `None` if the metric is not geographic.
    pub(super) fn radius(self) -> Option<f64> {
        match self {
            Self::Geo => Some(GEO_RADIUS),
            Self::Geom => Some(GEOM_RADIUS),
            Self::GreatCircle => Some(EARTH_RADIUS),
            _ => None,
        }
    }

    /// The distance under a metric with decimals, between places that come from [`Self::embed`] and were multiplied by
    /// `factor`.
    #[inline(always)]
    pub(super) fn measure(self, a: &Point, b: &Point, factor: f64) -> f64 {
        let [x, y, z] = [(a[0] - b[0]).abs(), (a[1] - b[1]).abs(), (a[2] - b[2]).abs()];
        let straight = || (x * x + y * y + z * z).sqrt();
        match self {
            Self::Manhattan => x + y + z,
            Self::Chebyshev => x.max(y).max(z),
            Self::GreatCircle => {
                let diameter = 2.0 * EARTH_RADIUS * factor;
                diameter * asin((straight() / diameter).min(1.0))
            }
            _ => straight(),
        }
    }

    /// The distance under a metric of whole numbers.
    #[inline(always)]
    pub(super) fn cost(self, a: &Point, b: &Point) -> i64 {
        let leg = |axis: usize| (a[axis] - b[axis]).abs();
        let square = || leg(0) * leg(0) + leg(1) * leg(1);
        match self {
            Self::Hars => {
                let (dx, dy) = (leg(0) as i64, leg(1) as i64);
                dx.max(dy) + (dx.min(dy) as u64 / 3) as i64
            }
            Self::Euc2d => nearest(square().sqrt()),
            Self::Euc3d => nearest((square() + leg(2) * leg(2)).sqrt()),
            Self::Ceil2d => ceiling(square().sqrt()),
            Self::Man2d => nearest(leg(0) + leg(1)),
            Self::Man3d => nearest(leg(0) + leg(1) + leg(2)),
            Self::Max2d => nearest(leg(0).max(leg(1))),
            Self::Max3d => nearest(leg(0).max(leg(1)).max(leg(2))),
            Self::Att => ceiling((square() / 10.0).sqrt()),
            Self::Geo => geo(a, b),
            // Rounding makes the formula slightly lopsided; a fixed order makes it symmetric.
            Self::Geom if a <= b => geom(a, b),
            Self::Geom => geom(b, a),
            Self::Euclidean | Self::Manhattan | Self::Chebyshev | Self::GreatCircle => {
                unreachable!("metrics with decimals are measured between scaled places")
            }
        }
    }

    /// Returns `(ratio, rounding)` such that a cost is at least `ratio * d - rounding`, where `d` is the straight
    /// distance between the two embedded points. Searches prune the k-d tree by it.
    #[inline(always)]
    pub(super) fn straightness(self) -> (f64, f64) {
        match self {
            Self::Hars => (0.942, 2.0),
            Self::Max2d => (0.707, 0.501),
            Self::Max3d | Self::Chebyshev => (0.577, 0.501),
            _ => (1.0 - 1e-12, 0.501),
        }
    }

    /// Rounds a Euclidean distance to a cost: `up`, or else to the nearest.
    #[inline(always)]
    pub(crate) fn round(distance: f64, up: bool) -> i64 {
        if up { ceiling(distance) } else { nearest(distance) }
    }

    /// Maps a point into three-dimensional space, where straight distances follow the metric's: no cost is below the
    /// longest leg between two places, less one.
    pub(super) fn embed(self, point: &Point) -> Point {
        let [x, y, z] = *point;
        match self {
            Self::Geo => on_sphere(geo_radians(x), geo_radians(y), GEO_RADIUS),
            Self::Geom => on_sphere(radians(x), radians(y), GEOM_RADIUS),
            Self::GreatCircle => on_sphere(radians(x), radians(y), EARTH_RADIUS),
            Self::Att => [x / 10f64.sqrt(), y / 10f64.sqrt(), 0.0],
            _ if self.dimensions() == 3 => [x, y, z],
            _ => [x, y, 0.0],
        }
    }
}

/// Rounds a distance to the nearest whole number, with halves up, as TSPLIB does.
#[inline(always)]
fn nearest(value: f64) -> i64 {
    (value + 0.5) as i64
}

/// Rounds a distance up. It avoids `f64::ceil`, which is a library call on the baseline x86-64 target.
#[inline(always)]
fn ceiling(value: f64) -> i64 {
    let whole = value as i64;
    whole + i64::from((whole as f64) < value)
}

fn radians(degrees: f64) -> f64 {
    PI * degrees / 180.0
}

/// Converts TSPLIB's `DDD.MM`, degrees and minutes, to radians.
#[expect(clippy::approx_constant, reason = "TSPLIB's published optima depend on this value of pi")]
fn geo_radians(packed: f64) -> f64 {
    let degrees = packed as i64 as f64;
    3.141592 * (degrees + 5.0 * (packed - degrees) / 3.0) / 180.0
}

fn on_sphere(latitude: f64, longitude: f64, radius: f64) -> Point {
    let ring = radius * cos(latitude);
    [ring * cos(longitude), ring * sin(longitude), radius * sin(latitude)]
}

/// TSPLIB's `GEO` distance, in whole kilometres.
fn geo(a: &Point, b: &Point) -> i64 {
    let (lat_a, lat_b) = (geo_radians(a[0]), geo_radians(b[0]));
    let across = cos(geo_radians(a[1]) - geo_radians(b[1]));
    let cosine = 0.5 * ((1.0 + across) * cos(lat_a - lat_b) - (1.0 - across) * cos(lat_a + lat_b));
    (GEO_RADIUS * acos(cosine.clamp(-1.0, 1.0)) + 1.0) as i64
}

/// The `GEOM` distance, in whole metres.
fn geom(a: &Point, b: &Point) -> i64 {
    let (lat_a, lat_b) = (radians(a[0]), radians(b[0]));
    let across = radians(a[1]) - radians(b[1]);
    let (half_sin, half_cos) = (sin(across / 2.0), cos(across / 2.0));
    let east = cos(lat_b) * sin(across);
    let north = sin(lat_a + lat_b) * half_sin * half_sin - sin(lat_a - lat_b) * half_cos * half_cos;
    let up = cos(lat_a - lat_b) * half_cos * half_cos - cos(lat_a + lat_b) * half_sin * half_sin;
    (GEOM_RADIUS * atan2((east * east + north * north).sqrt(), up) + 1.0) as i64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_metric_gives_its_worked_example() {
        let (origin, point) = ([0.0; 3], [3.0, 4.4, 12.0]);
        for (metric, expected) in [
            (Metric::Hars, 5),
            (Metric::Euc2d, 5),
            (Metric::Euc3d, 13),
            (Metric::Ceil2d, 6),
            (Metric::Man2d, 7),
            (Metric::Man3d, 19),
            (Metric::Max2d, 4),
            (Metric::Max3d, 12),
            (Metric::Att, 2),
        ] {
            assert_eq!(metric.cost(&origin, &point), expected, "{metric:?}");
        }
    }

    #[test]
    fn halves_round_up() {
        assert_eq!(Metric::Euc2d.cost(&[0.0; 3], &[4.5, 0.0, 0.0]), 5);
    }

    #[test]
    fn geo_reads_minutes_and_geom_reads_decimals() {
        // Half a degree of the equator is 55,661.9 m.
        assert_eq!(Metric::Geo.cost(&[0.0; 3], &[0.0, 0.30, 0.0]), 56);
        assert_eq!(Metric::Geom.cost(&[0.0; 3], &[0.0, 0.5, 0.0]), 55_662);
    }
}
