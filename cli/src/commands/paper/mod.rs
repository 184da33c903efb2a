//! `tspfarm paper`: the experiments of Hárs (1989), ours beside the published figures.
//!
//! An experiment is many small jobs, one for each graph, so they run side by side on plain threads and not on the
//! farm. Each gives a [`Findings`], which prints as a table or as JSON.

mod chart;
mod curves;
mod tables;

use std::{path::PathBuf, sync::Arc};

use clap::Subcommand;
use rayon::prelude::*;
use serde_json::{Map, Value};
use tspfarm_core::{Instance, Kernel, Options, Outcome, Solver, Unattended, rounds::Results};

use super::worker::ComputeArgs;
use crate::{failure::Failure, progress, text};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    experiment: Experiment,
    /// Print one JSON object in place of the table
    #[arg(long, global = true)]
    json: bool,
    /// Show no progress
    #[arg(long, short, global = true)]
    quiet: bool,
    #[command(flatten)]
    compute: ComputeArgs,
}

#[derive(Subcommand)]
enum Experiment {
    /// The start and best lengths of the 125 random graphs (section 5.2)
    Graphs,
    /// The mean length after 25 to 5,000 restarts (section 3)
    Restarts,
    /// Length, tries and conversions of (k,m)-opt (section 2.1)
    Km,
    /// Square grids, against their known optimum (section 5.2)
    Grids,
    /// Mean length against tries as a picture, and whether the early leader wins in the end (section 4)
    Curves {
        /// Where to save the picture
        #[arg(long, short, value_name = "FILE", default_value = "curves.svg")]
        output: PathBuf,
    },
}

/// An experiment's result: a table, as JSON objects with the same keys, and a sentence that sums it up.
struct Findings {
    rows: Vec<Value>,
    conclusion: String,
    /// Further fields, which only the JSON output has.
    more: Map<String, Value>,
}

/// The threads and the settings that experiments run with.
struct Lab {
    pool: rayon::ThreadPool,
    kernel: Kernel,
    quiet: bool,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let config = args.compute.config();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(config.threads.get() as usize).build();
    let lab = Lab {
        pool: pool.map_err(|error| Failure::other("cannot start threads", error))?,
        kernel: config.kernel,
        quiet: args.quiet,
    };
    let Findings { rows, conclusion, mut more } = match &args.experiment {
        Experiment::Graphs => tables::graphs(&lab),
        Experiment::Restarts => tables::restarts(&lab),
        Experiment::Km => tables::km(&lab),
        Experiment::Grids => tables::grids(&lab),
        Experiment::Curves { output } => curves::run(&lab, output)?,
    };
    if args.json {
        more.extend([("rows".into(), rows.into()), ("conclusion".into(), conclusion.into())]);
        return text::print(|out| writeln!(out, "{}", Value::from(more)));
    }
    let objects = || rows.iter().filter_map(Value::as_object);
    let header = objects().take(1).map(|row| row.keys().map(|key| key.replace('_', " ")).collect());
    let table: Vec<Vec<String>> =
        header.chain(objects().map(|row| row.values().map(Value::to_string).collect())).collect();
    text::print(|out| text::table(&table, out).and_then(|()| writeln!(out, "\n{conclusion}")))
}

impl Lab {
    /// Runs `work` on all items in parallel, with a progress bar, and returns the results in the items' order.
    fn each<T: Sync, R: Send>(&self, items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
        let bar = progress::bar(items.len() as u64, self.quiet);
        let counted = |item| {
            let result = work(item);
            bar.inc(1);
            bar.set_message(format!(
                "{}/{} runs, {} left",
                bar.position(),
                items.len(),
                text::duration(bar.eta().as_secs_f64())
            ));
            result
        };
        self.pool.install(|| items.par_iter().with_max_len(1).map(counted).collect())
    }

    /// Makes a solver with the options that `choose` sets, and gives its default number of restarts too. It computes
    /// no lower bound, which no experiment shows.
    fn solver(&self, instance: &Arc<Instance>, choose: impl FnOnce(&mut Options)) -> (Solver, u32) {
        let mut options = Options::default();
        choose(&mut options);
        let (mut plan, restarts) = options.plan(instance).expect("the experiments' options are valid");
        plan.bound_steps = 0;
        (
            Solver::new(instance.clone(), &plan, self.kernel, &Unattended).expect("nothing stops the set-up"),
            restarts,
        )
    }
}

/// Computes the result that a job would have with each of the rising `budgets` of restarts, running each restart only
/// once. Each result comes from a finish that begins with the best `finalists` restarts within that budget.
fn results<const N: usize>(solver: &Solver, finalists: usize, budgets: [u32; N]) -> [Outcome; N] {
    let (mut results, mut next) = (Results::new(finalists), 1);
    budgets.map(|budget| {
        let end = u64::from(budget) + 1;
        results.merge(solver.run(std::mem::replace(&mut next, end)..end, &[], &Unattended));
        solver.finish(&results.tours().cloned().collect::<Vec<_>>(), &Unattended)
    })
}

/// The paper's random graph of this size and seed.
fn graph(cities: i64, seed: i64) -> Arc<Instance> {
    Arc::new(
        tspfarm_core::paper::random_graph(cities as usize, seed as u32)
            .expect("the paper's graphs are valid"),
    )
}

/// The mean, to the nearest whole number, as the paper gives it.
fn mean(values: impl Iterator<Item = i64>) -> i64 {
    let (sum, count) = values.fold((0, 0), |(sum, count), value| (sum + value, count + 1));
    (sum + count / 2) / count.max(1)
}

/// By how many per cent one figure is above another, to two decimals.
fn percent_above(figure: i64, reference: i64) -> f64 {
    (1e4 * (figure as f64 / reference as f64 - 1.0)).round() / 1e2
}
