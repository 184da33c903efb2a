//! The positions of an instance's cities, in the form that output files and pictures need.

use tspfarm_core::{Costs, Instance, Metric, Point};

/// The cities' coordinates as east, north and up, in the order in which the writers of maps and pictures use them.
pub(super) struct Map {
    pub(super) points: Vec<Point>,
    /// Whether the coordinates are longitude and latitude in decimal degrees.
    pub(super) is_earth: bool,
}

impl Map {
    /// The positions of an instance's cities, or `None` for a matrix that has no coordinates for drawing.
    pub(super) fn of(instance: &Instance) -> Option<Self> {
        // TSPLIB's GEO writes degrees and minutes as DDD.MM.
        let decimal = |packed: f64| ((packed.trunc() + packed.fract() / 0.6) * 1e9).round() / 1e9;
        let (points, is_earth) = match instance.costs() {
            Costs::Points(Metric::Geo, points) => {
                (points.iter().map(|&[north, east, _]| [decimal(east), decimal(north), 0.0]).collect(), true)
            }
            Costs::Points(metric, points) if metric.is_geographic() => {
                (points.iter().map(|&[north, east, _]| [east, north, 0.0]).collect(), true)
            }
            Costs::Points(_, points) => (points.clone(), false),
            Costs::Matrix(_) => (instance.display()?.to_vec(), instance.is_on_earth()),
        };
        Some(Self { points, is_earth })
    }

    /// A city's east and north, with a longitude from -180 up to 180.
    pub(super) fn position(&self, city: u32) -> [f64; 2] {
        let [east, north, _] = self.points[city as usize];
        [
            if self.is_earth && !(-180.0..180.0).contains(&east) {
                (east + 180.0).rem_euclid(360.0) - 180.0
            } else {
                east
            },
            north,
        ]
    }
}

/// The cities' east, north and up, if the instance has coordinates.
pub(crate) fn display_points(instance: &Instance) -> Option<Vec<Point>> {
    Map::of(instance).map(|map| map.points)
}

/// Projects the cities onto a page for drawing: x to the right and y down, from 0, with the longer side 1 and north up.
/// Gives `None` if the instance has no coordinates.
///
/// On the Earth, the page's left and right edges fall in the widest range of longitudes that has no city. Distances
/// from west to east are narrowed to their true size at the middle latitude.
pub fn page_coordinates(instance: &Instance) -> Option<Vec<[f64; 2]>> {
    let map = Map::of(instance)?;
    let mut points: Vec<[f64; 2]> = (0..instance.cities() as u32).map(|city| map.position(city)).collect();
    let range = |points: &[[f64; 2]], axis: usize| {
        points
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), point| (low.min(point[axis]), high.max(point[axis])))
    };
    if map.is_earth {
        let mut easts: Vec<f64> = points.iter().map(|point| point[0]).collect();
        easts.sort_unstable_by(f64::total_cmp);
        let gaps = easts
            .windows(2)
            .map(|pair| (pair[1] - pair[0], pair[1]))
            .chain([(easts[0] + 360.0 - easts[easts.len() - 1], easts[0])]);
        let (_, west) = gaps.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (south, north) = range(&points, 1);
        let narrowing = f64::midpoint(south, north).to_radians().cos().max(0.1);
        points.iter_mut().for_each(|point| point[0] = (point[0] - west).rem_euclid(360.0) * narrowing);
    }
    let ((west, east), (south, north)) = (range(&points, 0), range(&points, 1));
    let side = (east / 2.0 - west / 2.0).max(north / 2.0 - south / 2.0).max(f64::MIN_POSITIVE);
    Some(
        points
            .into_iter()
            .map(|[x, y]| [(x / 2.0 - west / 2.0) / side, (north / 2.0 - y / 2.0) / side])
            .collect(),
    )
}
