//! When to try a failed call again.

use std::time::Duration;

/// The waits between attempts at a failing call. They double from 50 ms to 3 s, and each is shortened at random so that
/// a thousand workers do not return at once.
#[derive(Debug, Default)]
pub struct Backoff {
    failures: u32,
}

impl Backoff {
    /// Counts a failure, and returns how long to wait before the next attempt.
    pub fn next_wait(&mut self) -> Duration {
        self.failures = (self.failures + 1).min(7);
        Duration::from_millis(25 << self.failures)
            .min(Duration::from_secs(3))
            .mul_f64(0.5 + fastrand::f64() / 2.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_grow_to_a_ceiling_and_differ() {
        let mut backoff = Backoff::default();
        let waits: Vec<_> = (0..100).map(|_| backoff.next_wait()).collect();
        assert!(waits[0] <= Duration::from_millis(50));
        assert!(waits[10..].iter().all(|wait| (1500..=3000).contains(&wait.as_millis())));
        assert_ne!(waits[98], waits[99]);
    }
}
