//! Parsers for the values of flags.

use std::{num::NonZeroU32, time::Duration};

use tspfarm_core::Kernel;

/// Parses a time such as `90s` or `1h 30m`. A bare number is seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let parsed = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    let ten_years = Duration::from_secs(3650 * 86_400);
    parsed
        .filter(|time| *time <= ten_years)
        .ok_or("expected a time such as 90s, 10m or 2h, up to ten years".into())
}

/// Parses a whole number, which may be written `1_000_000` or `1e6`.
pub(crate) fn whole<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let digits = text.replace('_', "");
    let scientific =
        || digits.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && (0.0..1e19).contains(value));
    let value = digits.parse::<u64>().ok().or_else(|| scientific().map(|value| value as u64));
    let most = u64::MAX >> (64 - 8 * size_of::<T>());
    value.and_then(|value| value.try_into().ok()).ok_or(format!("expected a whole number from 0 to {most}"))
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("expected a number".into())
}

pub(crate) fn threads(text: &str) -> Result<NonZeroU32, String> {
    text.parse().ok().filter(|threads: &NonZeroU32| threads.get() <= 4096).ok_or("expected 1 to 4096".into())
}

/// Parses the name of a kernel that this processor can run.
pub(crate) fn kernel(text: &str) -> Result<Kernel, String> {
    let available = Kernel::available();
    let names: Vec<_> = available.iter().map(Kernel::to_string).collect();
    let place = names.iter().position(|name| name.eq_ignore_ascii_case(text));
    place.map(|place| available[place]).ok_or(format!("this processor can run {}", names.join(", ")))
}

/// Parses a job's number. The word `last` gives 0, which stands for the latest job.
pub(crate) fn job_id(text: &str) -> Result<u64, String> {
    match text.parse() {
        Ok(id @ 1..) => Ok(id),
        _ if text == "last" => Ok(0),
        _ => Err("expected a job's number, or \"last\"".into()),
    }
}
