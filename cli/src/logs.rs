//! Sets up the logs, which go to standard error, from the flags for their level and format.

use std::io::{self, IsTerminal};

use clap::ValueEnum;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::{filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

#[derive(clap::Args)]
#[command(next_help_heading = "Logs")]
pub(crate) struct LogArgs {
    /// How log lines are written
    #[arg(long, env = "TSPFARM_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: Format,
    /// What to log: error, warn, info or debug, or a filter such as tspfarm_worker=debug
    #[arg(long, env = "TSPFARM_LOG", value_name = "LEVEL", default_value = "info", value_parser = filter)]
    log: Targets,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

/// Parses the value of `--log`: a level, or filters by target with commas between them.
fn filter(text: &str) -> Result<Targets, String> {
    let parts: Vec<&str> = text.split(',').map(str::trim).filter(|part| !part.is_empty()).collect();
    if parts.is_empty() {
        Ok(Targets::new())
    } else {
        parts.join(",").parse::<Targets>().map_err(|error| error.to_string())
    }
}

impl LogArgs {
    /// The log settings of a command that has no log flags: only errors, as text.
    pub(crate) fn errors_only() -> Self {
        Self { log_format: Format::Text, log: Targets::new().with_default(LevelFilter::ERROR) }
    }

    /// Installs the process's logger. It must be called at most once.
    pub(crate) fn start(&self) {
        // The HTTP/2 library's own logs hold headers, and so tokens.
        let filter = self.log.clone().with_targets([("h2", LevelFilter::OFF), ("hyper", LevelFilter::OFF)]);
        let logs = tracing_subscriber::fmt()
            .with_max_level(LevelFilter::TRACE)
            .with_writer(io::stderr)
            .log_internal_errors(false);
        match self.log_format {
            Format::Text => {
                logs.with_target(false).with_ansi(io::stderr().is_terminal()).finish().with(filter).init()
            }
            Format::Json => logs.json().flatten_event(true).finish().with(filter).init(),
        }
    }
}
