//! `tspfarm evaluate`: checks a given tour and prints its length, with a lower bound if asked.

use std::{path::PathBuf, sync::Arc};

use serde_json::json;
use tspfarm_core::{Tour, Unattended};

use crate::{
    failure::Failure,
    input::{self, InputArgs},
    output, schedule, summary, text,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The tour, or `-` for standard input [default: the instance's own order]
    #[arg(long, value_name = "FILE")]
    tour: Option<PathBuf>,
    /// Also prove a lower bound, and say how far above the optimum the tour can be
    #[arg(long)]
    bound: bool,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let instance = Arc::new(args.input.load()?);
    let order =
        args.tour.as_deref().map_or_else(|| Ok(instance.own_order()), |path| input::tour(path, &instance))?;
    let subject =
        args.tour.as_ref().map_or("the instance's own order".into(), |path| path.display().to_string());
    let (flaw, times) = (instance.flaw_in(&order), instance.schedule(&order));
    let outcome = flaw.map_or(Ok(()), |flaw| Err(Failure::input(&subject, format!("it {flaw}"))));
    // A route that is late is still shown, since its schedule says where.
    if outcome.is_err()
        && times.as_ref().is_none_or(|times| times.lateness == 0.0 || times.distance.is_infinite())
    {
        return outcome;
    }
    match Tour::new(&instance, order.clone()) {
        Err(broken) if args.tour.is_some() => return Err(Failure::input(subject, broken)),
        Err(broken) => text::tell(format_args!("warning: {subject}: {broken}")),
        Ok(_) => {}
    }
    let length = instance.length_of(&order);
    output::warn_of_length(&instance, &order);
    // The bound gets about a second's worth of steps, but never too few to be of use.
    let steps = (2_000_000 / instance.cities() as u32).clamp(30, 2000);
    let bound = (args.bound && outcome.is_ok())
        .then(|| tspfarm_core::lower_bound(&instance, steps, &Unattended))
        .flatten();
    let bound = bound.and_then(|bound| instance.length_bound(bound, &order));
    text::print(|out| {
        if args.json {
            let [length, bound] =
                [Some(length), bound].map(|length| tspfarm_json::length(length, instance.is_whole()));
            let (name, cities) = (instance.name(), instance.cities());
            let mut fields =
                json!({ "instance": name, "cities": cities, "length": length, "lower_bound": bound });
            if let Some(times) = &times {
                fields["schedule"] = tspfarm_formats::internal::schedule_json(&instance, times);
            }
            return writeln!(out, "{fields}");
        }
        let rows = vec![
            ("Instance", summary::describe(&instance)),
            ("Tour", subject),
            ("Length", text::length(length) + &summary::gap(length, bound)),
            ("Lower bound", bound.map(text::length).unwrap_or_default()),
            ("Schedule", schedule::totals(&instance, &order)),
        ];
        summary::write_rows(rows, out)?;
        schedule::write(&instance, &order, out)
    })?;
    outcome
}
