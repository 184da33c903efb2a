//! The options of a job, which `solve` and `submit` share.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use tspfarm_core::{Choice, Initial, Instance, Options};
use tspfarm_proto::internal::v1;

use crate::{
    failure::Failure,
    input::{self, InputArgs},
    output::{Output, OutputArgs},
    text, values,
};

#[derive(clap::Args)]
pub(crate) struct JobArgs {
    #[command(flatten)]
    pub(crate) input: InputArgs,
    /// The input holds many instances, and each is solved with these options [default: if it is a folder, an array of
    /// three dimensions, JSON lines, or lines that end in `output` and a tour]
    #[arg(long, help_heading = "Problem")]
    batch: bool,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    pub(crate) output: OutputArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
struct SearchArgs {
    /// How to search; auto gives the best tour [default: hars, or auto where hars cannot take the problem]
    #[arg(long, ignore_case = true, value_parser = method())]
    method: Option<Choice>,
    /// Go on until the tour is proven to be the shortest, as --method proof does; for up to 10,000 cities
    #[arg(long)]
    prove: bool,
    /// How many restarts to run, or for regions rounds; 0 only polishes the start [default: 100 for hars, or as many as
    /// fit the time limit]
    #[arg(long, value_name = "N", value_parser = values::whole::<u32>)]
    restarts: Option<u32>,
    /// How long each restart searches: tries for hars [default: 3n²] and km, kicks for lk, the population for eax,
    /// and the largest for regions
    #[arg(long, value_name = "N", value_parser = values::whole::<u64>)]
    samples: Option<u64>,
    /// Failures in a row that end the finish: tries for hars [default: 5n(n-1)/8] and km, kicks for lk, generations
    /// for eax and regions
    #[arg(long, value_name = "N", value_parser = values::whole::<u64>)]
    limit: Option<u64>,
    /// For km: the edges drawn each time, from m to 64 [default: 3, or m]
    #[arg(long)]
    k: Option<u32>,
    /// For km: the edges changed, 2, 3 or 4 [default: 2]
    #[arg(long)]
    m: Option<u32>,
    /// Where restarts begin: input, random, nearest-neighbor, farthest-insertion, greedy, or a tour's file
    /// [default: input for hars and km; the others make their own]
    #[arg(long, value_name = "START")]
    initial: Option<PathBuf>,
    /// Picks a family of restarts; 0 is the paper's
    #[arg(long, value_name = "N", default_value = "0", value_parser = values::whole::<u64>)]
    seed: u64,
    /// End within this time, reading included, such as 90s or 2h
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    time_limit: Option<Duration>,
    /// End as soon as a tour is this short
    #[arg(long, value_name = "LENGTH", value_parser = values::finite, allow_negative_numbers = true)]
    target: Option<f64>,
}

/// The parser of `--method`, which also lists each method with its description in the help.
fn method() -> impl TypedValueParser<Value = Choice> {
    let values = Choice::NAMED.iter().map(|method| PossibleValue::new(method.name()).help(method.about()));
    let named =
        |name: String| Choice::NAMED.iter().copied().find(|method| method.name().eq_ignore_ascii_case(&name));
    PossibleValuesParser::new(values).map(move |name| named(name).unwrap_or_default())
}

/// A job that is ready to submit, and where its result goes.
pub(crate) struct Prepared {
    pub(crate) instance: Instance,
    pub(crate) options: Options,
    pub(crate) output: Output,
}

impl SearchArgs {
    /// The value of `--initial`, if it is a tour's file and not the name of a construction.
    fn initial_file(&self) -> Option<&Path> {
        self.initial.as_deref().filter(|initial| named_initial(initial).is_none())
    }

    /// Makes a job's options of the flags, and checks them.
    fn options(&self) -> Result<Options, Failure> {
        let Self { method, prove, restarts, samples, limit, k, m, ref initial, seed, time_limit, target } =
            *self;
        let mut asked = Options::default();
        asked.method = match method {
            None | Some(Choice::Auto | Choice::Proof) if prove => Choice::Proof,
            Some(other) if prove => {
                return Err(Failure::Input(format!(
                    "--prove has its own search, so leave out --method {}",
                    other.name()
                )));
            }
            _ => method.unwrap_or_default(),
        };
        asked.initial = initial.as_deref().map(|initial| named_initial(initial).unwrap_or(Initial::Input));
        (asked.restarts, asked.samples, asked.limit, asked.k, asked.m) = (restarts, samples, limit, k, m);
        (asked.seed, asked.time_limit, asked.target) = (seed, time_limit, target);
        // Check the options here as a coordinator would, to spare an upload that it would refuse.
        Options::try_from(&v1::JobOptions::from(&asked))
            .map_err(|error| Failure::Input(error.to_string()))?;
        Ok(asked)
    }
}

impl JobArgs {
    pub(crate) fn is_batch(&self) -> bool {
        self.batch || tspfarm_formats::batch::is_batch(&self.input.instance)
    }

    /// The options for each instance of a batch.
    pub(crate) fn batch_options(&self) -> Result<Options, Failure> {
        match self.search.initial_file() {
            Some(path) => Err(Failure::input(
                format!("--initial {}", path.display()),
                format!(
                    "a batch takes one of {}",
                    Initial::ALL.iter().map(|initial| initial.name()).collect::<Vec<_>>().join(", ")
                ),
            )),
            None => self.search.options(),
        }
    }

    /// Reads the instance and checks all that can be checked before the work starts.
    pub(crate) fn prepare(&self) -> Result<Prepared, Failure> {
        // If both fail, the input's error comes first, because it may explain the output's: a damaged batch is taken
        // for one instance, which cannot be saved in a batch's formats.
        let (mut instance, output) = match (self.input.load(), self.output.check(Some(&self.input.instance)))
        {
            (Err(input), Err(output)) => return Err(input.and(output)),
            (instance, output) => (instance?, output?),
        };
        output.check_suits(&instance)?;
        let (asked, &SearchArgs { samples, limit, .. }) = (self.search.options()?, &self.search);
        if let Some(path) = self.search.initial_file() {
            instance = with_tour(instance, path)?;
        }
        asked.plan(&instance).map_err(|error| Failure::Input(error.to_string()))?;
        if let Some(feature) =
            asked.fallback(&instance).filter(|_| !self.output.quiet && !instance.is_constrained())
        {
            let ignored = if samples.or(limit).is_some() { ", without --samples and --limit" } else { "" };
            text::tell(format_args!("note: hars cannot take {feature}, so this uses --method auto{ignored}"));
        }
        Ok(Prepared { instance, options: asked, output })
    }
}

/// The construction of a first tour that a value of `--initial` names, if it names one.
fn named_initial(given: &Path) -> Option<Initial> {
    let name = given.to_str()?.to_lowercase().replace("neighbour", "neighbor");
    Initial::ALL.iter().copied().find(|initial| initial.name() == name)
}

/// Gives an instance the starting tour that is in a file.
fn with_tour(instance: Instance, path: &Path) -> Result<Instance, Failure> {
    if path != Path::new("-") && !path.exists() {
        let names = Initial::ALL.iter().map(|initial| initial.name()).collect::<Vec<_>>().join(", ");
        return Err(Failure::input(
            format!("--initial {}", path.display()),
            format!("expected a tour's file, or one of {names}"),
        ));
    }
    let order = input::tour(path, &instance)?;
    instance.with_starting_tour(order).map_err(|error| Failure::input(path.display(), error))
}
