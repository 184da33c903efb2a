//! An instance's timing and precedences to and from messages.

use tspfarm_core::{Instance, Objective, TimeFormat, Timing, Travel, Window};

use crate::{
    Invalid,
    instance::{matrix_message, matrix_of},
    internal::v1::{self, constraint::Kind},
};

/// Each objective with its code on the wire.
const OBJECTIVES: [(Objective, v1::Objective); 2] =
    [(Objective::Distance, v1::Objective::Unspecified), (Objective::Duration, v1::Objective::Duration)];
/// Each format of times with its code on the wire.
const FORMATS: [(TimeFormat, v1::TimeFormat); 3] = [
    (TimeFormat::Number, v1::TimeFormat::Unspecified),
    (TimeFormat::Clock, v1::TimeFormat::Clock),
    (TimeFormat::Date, v1::TimeFormat::Date),
];

/// The messages for an instance's constraints, if it has any.
pub(crate) fn of(instance: &Instance) -> Vec<v1::Constraint> {
    let (first, second): (Vec<u32>, _) = instance.precedences().iter().copied().unzip();
    let precedences = (!first.is_empty()).then_some(Kind::Precedences(v1::Precedences { first, second }));
    let timing = instance.timing().map(|timing| Kind::Timing(timing_message(timing)));
    timing.into_iter().chain(precedences).map(|kind| v1::Constraint { kind: Some(kind) }).collect()
}

/// Adds a constraint to an instance. One of an unknown kind is refused, since leaving it out would change the problem.
pub(crate) fn add(instance: Instance, constraint: v1::Constraint) -> Result<Instance, Invalid> {
    match constraint.kind.ok_or(Invalid::Unknown("a constraint"))? {
        Kind::Timing(message) if instance.timing().is_none() => {
            let timing = timing_of(message, instance.cities())?;
            Ok(instance.with_timing(timing)?)
        }
        Kind::Precedences(v1::Precedences { first, second }) if instance.precedences().is_empty() => {
            match first.len() == second.len() {
                true => Ok(instance.with_precedences(first.into_iter().zip(second).collect())?),
                false => Err(Invalid::Field("giving first and second of different lengths")),
            }
        }
        _ => Err(Invalid::Field("giving one kind of constraint twice")),
    }
}

fn timing_message(timing: &Timing) -> v1::Timing {
    let windows =
        (0..).zip(&timing.windows).flat_map(|(city, all)| all.iter().map(move |window| (city, window)));
    let (window_cities, window_opens, window_closes) =
        windows.map(|(city, it)| (city, it.opens, it.closes)).collect();
    let travel = match &timing.travel {
        Travel::Distances => Some(v1::timing::Travel::AsDistances(true)),
        Travel::Speed(speed) => Some(v1::timing::Travel::Speed(*speed)),
        Travel::Matrix(times) => Some(v1::timing::Travel::Times(matrix_message(times))),
        // The receiver refuses a timing with no travel times, as it does a code that it does not know.
        _ => None,
    };
    v1::Timing {
        travel,
        window_cities,
        window_opens,
        window_closes,
        service: timing.service.clone(),
        shift: timing.shift.map(|Window { opens, closes }| v1::Shift { opens, closes }),
        objective: OBJECTIVES
            .iter()
            .find(|(known, _)| *known == timing.objective)
            .map_or(-1, |it| it.1.into()),
        allows_lateness: timing.allows_lateness,
        format: FORMATS.iter().find(|(known, _)| *known == timing.format).map_or(-1, |it| it.1.into()),
    }
}

/// Reads an instance's timing from its message. `cities` is the instance's number of cities.
fn timing_of(message: v1::Timing, cities: usize) -> Result<Timing, Invalid> {
    let mut timing = Timing::new(match message.travel {
        Some(v1::timing::Travel::AsDistances(true)) => Travel::Distances,
        Some(v1::timing::Travel::Speed(speed)) => Travel::Speed(speed),
        Some(v1::timing::Travel::Times(times)) => Travel::Matrix(matrix_of(times)?),
        _ => return Err(Invalid::Missing("the source of the travel times")),
    });
    let (owners, opens, closes) = (message.window_cities, message.window_opens, message.window_closes);
    if opens.len() != owners.len() || closes.len() != owners.len() {
        return Err(Invalid::Field(
            "giving window_cities, window_opens and window_closes of different lengths",
        ));
    }
    timing.windows = vec![Vec::new(); if owners.is_empty() { 0 } else { cities }];
    for (city, (opens, closes)) in owners.into_iter().zip(opens.into_iter().zip(closes)) {
        let own = timing.windows.get_mut(city as usize).ok_or(Invalid::Field("a window of no city"))?;
        own.push(Window { opens, closes });
    }
    let objective = OBJECTIVES.iter().find(|&&(_, code)| i32::from(code) == message.objective);
    let format = FORMATS.iter().find(|&&(_, code)| i32::from(code) == message.format);
    timing.objective = objective.ok_or(Invalid::Unknown("the objective"))?.0;
    timing.format = format.ok_or(Invalid::Unknown("the format of times"))?.0;
    timing.shift = message.shift.map(|v1::Shift { opens, closes }| Window { opens, closes });
    (timing.service, timing.allows_lateness) = (message.service, message.allows_lateness);
    Ok(timing)
}

#[cfg(test)]
mod tests {
    use tspfarm_core::{Costs, Matrix};

    use super::*;
    use crate::pieces::Packed;

    #[test]
    fn constraints_come_back_whole_and_a_released_program_finds_no_distances() {
        let times = Matrix::full(3, vec![0.0, 1.0, 2.0, 3.0, 0.0, 4.0, 5.0, 6.0, 0.0]).unwrap();
        let graph = Matrix::of_edges(3, vec![(0, 1, 1.0), (1, 2, 2.0), (2, 0, 3.0)], true).unwrap();
        for travel in [Travel::Distances, Travel::Speed(0.5), Travel::Matrix(times.clone())] {
            let mut timing = Timing::new(travel);
            let windows = [(1.0, 2.5), (7.0, f64::INFINITY)].map(|(opens, closes)| Window { opens, closes });
            (timing.windows, timing.service) = (vec![vec![], windows.into(), vec![]], vec![0.0, 1.0, 2.0]);
            (timing.shift, timing.objective) = (Some(windows[1]), Objective::Duration);
            (timing.allows_lateness, timing.format) = (true, TimeFormat::Clock);
            for matrix in [times.clone(), graph.clone()] {
                let plain = Instance::new("day", Costs::Matrix(matrix)).unwrap();
                let instance =
                    plain.with_timing(timing.clone()).unwrap().with_precedences(vec![(1, 2)]).unwrap();
                assert_eq!(Packed::of(&instance).unpack().as_ref(), Ok(&instance));
                assert_eq!(crate::v1::Instance::from(&instance).costs, None);
            }
        }
    }
}
