//! The result of reading a file: an instance, and warnings about what looked unintended in it.

use tspfarm_core::Instance;

use crate::{Remedy, error::Quoted, route::Pending};

/// An instance, with what a user should know about how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The instance. Its description says how the input was understood.
    pub instance: Instance,
    /// Warnings for the user about what looks unintended in the input, or had to be guessed.
    pub warnings: Vec<String>,
    /// The remedies of each warning, in the order of `warnings`.
    remedies: Vec<Vec<Remedy>>,
    /// What the reader has found out about the route, until that is settled.
    #[doc(hidden)]
    pub pending: Pending,
}

/// A message about something doubtful in an input that could still be read, with the settings that would change it.
#[derive(Clone, Debug)]
pub(crate) struct Warning {
    text: String,
    remedies: Vec<Remedy>,
}

impl Warning {
    pub(crate) fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), remedies: Vec::new() }
    }

    /// Adds a setting that would change what the warning is about.
    pub(crate) fn or_give(mut self, remedy: Remedy) -> Self {
        self.remedies.push(remedy);
        self
    }
}

impl Loaded {
    #[doc(hidden)]
    pub fn new(instance: Instance) -> Self {
        Self { instance, warnings: Vec::new(), remedies: Vec::new(), pending: Pending::default() }
    }

    /// The remedies for the warning at this index: settings, any of which would change what it is about.
    pub fn remedies(&self, warning: usize) -> &[Remedy] {
        self.remedies.get(warning).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn warn(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        for Warning { text, remedies } in warnings {
            self.warnings.push(text);
            self.remedies.push(remedies);
        }
        self
    }

    /// Notes how many seconds one unit of a matrix's costs is, if they are times.
    pub(crate) fn timed_in(mut self, seconds: Option<f64>) -> Self {
        self.pending.seconds_per_cost = seconds;
        self
    }

    /// Adds to the description of how the input was understood.
    pub(crate) fn note(self, note: &str) -> Self {
        // A table's list of the columns that were left out has commas of its own, so it stays last.
        let own = self.instance.description();
        let (before, left_out) = own.split_at(own.find(", left out: ").unwrap_or(own.len()));
        let description = format!("{before}, {note}{left_out}");
        Self { instance: self.instance.with_description(description.trim_start_matches(", ")), ..self }
    }

    /// Names in the description the parts of the input that were left out. `kind` is what one is called, such as "key".
    pub(crate) fn without<'a>(self, kind: &str, names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut names = names.into_iter();
        let shown: Vec<_> = names.by_ref().take(8).map(|name| Quoted::up_to(40, name).to_string()).collect();
        match (shown.len(), shown.join(", "), names.count()) {
            (0, ..) => self,
            (1, name, _) => self.note(&format!("{kind} {name} left out")),
            (_, names, 0) => self.note(&format!("{kind}s {names} left out")),
            (_, names, more) => self.note(&format!("{kind}s {names} and {more} more left out")),
        }
    }

    /// Changes the instance, and keeps the warnings.
    pub(crate) fn map<E>(self, change: impl FnOnce(Instance) -> Result<Instance, E>) -> Result<Self, E> {
        Ok(Self { instance: change(self.instance)?, ..self })
    }
}
