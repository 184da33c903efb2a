//! The `tspfarm` command, for its binary and for the Python package: arguments and presentation only.
//!
//! Each subcommand is a module of `commands`, with its own arguments. The modules beside it are what they share:
//! reading an instance (`input`), the options of a job (`job_args`), reaching a coordinator (`dial`), and
//! showing a job (`estimate`, `progress`, `summary`, `output`) or a `batch`.

mod batch;
mod commands;
mod dial;
mod estimate;
mod failure;
mod input;
mod job_args;
mod logs;
mod output;
mod progress;
mod read_args;
mod route_args;
mod schedule;
mod signals;
mod summary;
mod text;
mod values;

use std::{ffi::OsString, time::Instant};

use clap::{Parser, Subcommand};

use crate::{
    commands::{
        backup, completions, coordinator, credentials, evaluate, generate, health, job, paper, solve, submit,
        worker, workers,
    },
    failure::Failure,
};

/// A distributed restart farm for the travelling salesman problem.
#[derive(Parser)]
#[command(name = "tspfarm", version, max_term_width = 110, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// The text that ends `tspfarm --help`.
const EXAMPLES: &str = "\
Examples:
  tspfarm solve random:100:1 --restarts 5000
  tspfarm solve stops.csv --method auto --time-limit 10s --output tour.csv
  tspfarm coordinator &  tspfarm worker &  tspfarm submit cities.tsp --restarts 1e6

Exit codes: 0 done, 2 bad input or usage, 1 other failure, 130 interrupted.";

#[derive(Subcommand)]
enum Command {
    /// Solve an instance or a batch on this machine, with all its cores
    Solve(Box<solve::Args>),
    /// Run a farm's coordinator, which keeps the jobs and hands out their restarts
    Coordinator(coordinator::Args),
    /// Compute for a coordinator
    Worker(worker::Args),
    /// Solve an instance or a batch on a farm
    Submit(Box<submit::Args>),
    /// Look at and manage a farm's jobs
    Job(job::Args),
    /// List a farm's workers
    Workers(workers::Args),
    /// Copy a running coordinator's store to a file
    Backup(backup::Args),
    /// Create tokens and certificates for a new farm
    Credentials(credentials::Args),
    /// Print the length of a tour
    Evaluate(Box<evaluate::Args>),
    /// Print one of the paper's graphs as a TSPLIB file
    Generate(generate::Args),
    /// Repeat the paper's experiments, beside its published figures
    Paper(paper::Args),
    /// Exit with 0 if a coordinator is serving, for container health checks
    Health(health::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

/// Runs a command line, the program's name first, and returns its exit code. It may also end the process itself.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let began = Instant::now();
    let result = match Cli::parse_from(arguments).command {
        Command::Solve(args) => block_on(solve::run(*args, began)),
        Command::Coordinator(args) => block_on(coordinator::run(args)),
        Command::Worker(args) => block_on(worker::run(args)),
        Command::Submit(args) => block_on(submit::run(*args, began)),
        Command::Job(args) => block_on(job::run(args)),
        Command::Workers(args) => block_on(workers::run(args)),
        Command::Backup(args) => block_on(backup::run(args)),
        Command::Credentials(args) => credentials::run(&args),
        Command::Evaluate(args) => evaluate::run(&args),
        Command::Generate(args) => generate::run(&args),
        Command::Paper(args) => paper::run(&args),
        Command::Health(args) => block_on(health::run(args)),
        Command::Completions(args) => completions::run(&args),
    };
    let (message, code) = result.map_or_else(Failure::into_parts, |()| (None, 0));
    message.iter().for_each(|message| text::tell(format_args!("error: {message}")));
    code
}

/// Runs an async command on a runtime with one thread. That is enough, because computing and disk writes have their own
/// threads.
fn block_on(command: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_all().build().map_err(|error| Failure::other("cannot start", error))?;
    let result = runtime.block_on(command);
    runtime.shutdown_background();
    result
}
