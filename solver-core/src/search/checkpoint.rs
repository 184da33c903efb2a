//! Checkpoints: a search's state as bytes, from which any machine can resume it and reach the same result as an
//! uninterrupted run.
//!
//! The bytes have crossed a network, so all that is read is checked. A search that cannot use them starts afresh.

use std::time::Duration;

use super::graph::Graph;
use crate::{Control, Instance, Outcome, Tour, model::tour::inverse};

/// Counts that are read must be below this, so that adding to one cannot overflow.
const LARGEST_COUNT: u64 = 1 << 62;

/// A checkpoint's first byte, which says what kind of search wrote it.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    /// A search by `hars` or `km`.
    Sampling = 1,
    /// Chained Lin-Kernighan.
    Chain,
    /// A population under edge assembly crossover.
    Population,
    /// The first search of [`in_two_steps`], whose own checkpoint follows.
    FirstStep,
    /// The second search of [`in_two_steps`]. The first one's outcome follows, and then the second's own checkpoint.
    SecondStep,
}

/// Gives the control the checkpoint that `write` produces, if it wants one. Nothing is saved after a stop, because a
/// step that was cut short would not lead to the same result.
pub(crate) fn save(control: &dyn Control, kind: Kind, write: impl FnOnce(&mut Writer)) {
    if control.wants_checkpoint() && !control.should_stop() {
        let mut writer = Writer(vec![kind as u8]);
        write(&mut writer);
        control.save(writer.0);
    }
}

/// Parses the control's checkpoint with `read`. Returns `None` if there is none of this kind, or if it is malformed.
pub(crate) fn load<'a, T>(
    control: &'a dyn Control,
    kind: Kind,
    read: impl FnOnce(&mut Reader<'a>) -> Option<T>,
) -> Option<T> {
    read(&mut Reader(control.checkpoint().strip_prefix(&[kind as u8])?))
}

/// Builds the bytes of a checkpoint.
pub(crate) struct Writer(Vec<u8>);

impl Writer {
    /// Writes numbers with seven bits to a byte (LEB128), so that small ones are short.
    pub(crate) fn numbers<const N: usize>(&mut self, numbers: [u64; N]) {
        for mut number in numbers {
            while number >= 0x80 {
                self.0.push(number as u8 | 0x80);
                number >>= 7;
            }
            self.0.push(number as u8);
        }
    }

    /// Writes a permutation as its runs of consecutive numbers, rising or falling. Each run is the jump from the end of
    /// the previous run, and a length.
    pub(crate) fn order(&mut self, order: &[u32]) {
        let mut last = 0;
        for run in order.chunk_by(|a, b| a.abs_diff(*b) == 1) {
            let (first, end) = (run[0], run[run.len() - 1]);
            let signed = |size: usize, is_falling: bool| (size as u64) << 1 | u64::from(is_falling);
            self.numbers([
                signed(first.abs_diff(last) as usize, first < last),
                signed(run.len() - 1, end < first),
            ]);
            last = end;
        }
    }

    /// Writes several similar tours compactly. The others are written as positions in the `first`, which takes a byte
    /// or so for each edge in which they differ from it.
    pub(crate) fn orders<'a>(&mut self, first: &[u32], others: impl ExactSizeIterator<Item = &'a [u32]>) {
        self.order(first);
        self.numbers([others.len() as u64]);
        let places = inverse(first);
        others.for_each(|order| {
            self.order(&order.iter().map(|&node| places[node as usize]).collect::<Vec<_>>())
        });
    }
}

/// The unread bytes of a checkpoint. Each method returns `None` if they are malformed.
pub(crate) struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    /// Reads a number that may use all 64 bits, such as a generator's state.
    pub(crate) fn bits(&mut self) -> Option<u64> {
        let last = self.0.iter().take(10).position(|byte| byte & 0x80 == 0)?;
        Some(
            self.0
                .split_off(..=last)?
                .iter()
                .rev()
                .fold(0, |value, byte| value << 7 | u64::from(byte & 0x7F)),
        )
    }

    /// Reads `N` counts, each below [`LARGEST_COUNT`].
    pub(crate) fn counts<const N: usize>(&mut self) -> Option<[u64; N]> {
        let mut counts = [0; N];
        for count in &mut counts {
            *count = self.bits().filter(|&count| count < LARGEST_COUNT)?;
        }
        Some(counts)
    }

    /// Reads what [`Writer::order`] wrote: `n` numbers below `n`. The caller must check that none repeats.
    fn order(&mut self, n: usize) -> Option<Vec<u32>> {
        let (mut order, mut last) = (Vec::with_capacity(n), 0);
        let step = |from: u32, by: u64| {
            let size = (by >> 1) as i64;
            u32::try_from(i64::from(from) + if by & 1 == 1 { -size } else { size })
                .ok()
                .filter(|&to| (to as usize) < n)
        };
        while order.len() < n {
            let [jump, length] = self.counts()?;
            let first = step(last, jump)?;
            last = step(first, length)?;
            if last < first { order.extend((last..=first).rev()) } else { order.extend(first..=last) }
        }
        (order.len() == n).then_some(order)
    }

    /// Reads an order of cities, and checks that it is a tour of the instance.
    pub(crate) fn tour(&mut self, instance: &Instance) -> Option<Tour> {
        Tour::new(instance, self.order(instance.cities())?).ok()
    }

    /// Reads an order of nodes, and checks that it is a tour of the graph.
    pub(crate) fn nodes(&mut self, graph: &Graph) -> Option<Vec<u32>> {
        self.order(graph.nodes).filter(|order| graph.admits(order))
    }

    /// Reads the tours that [`Writer::orders`] wrote: the first, and at most `most` others.
    pub(crate) fn orders(&mut self, graph: &Graph, most: usize) -> Option<(Vec<u32>, Vec<Vec<u32>>)> {
        let (first, [count]) = (self.nodes(graph)?, self.counts().filter(|&[count]| count <= most as u64)?);
        let other = |_| {
            let order: Vec<u32> =
                self.order(graph.nodes)?.into_iter().map(|place| first[place as usize]).collect();
            graph.admits(&order).then_some(order)
        };
        let others = (0..count).map(other).collect::<Option<_>>()?;
        Some((first, others))
    }
}

/// Runs the search `first`, and then `second` on its outcome, with checkpoints that can resume either. The result is
/// the second's, with the tries and conversions of both.
pub(crate) fn in_two_steps(
    instance: &Instance,
    control: &dyn Control,
    first: impl FnOnce(&dyn Control) -> Outcome,
    second: impl FnOnce(&Outcome, &dyn Control) -> Outcome,
) -> Outcome {
    let saved = load(control, Kind::SecondStep, |reader| {
        let ([tries, conversions], tour) = (reader.counts()?, reader.tour(instance)?);
        Some((Outcome { tour, tries, conversions, complete: true }, reader.0))
    });
    let (before, resumed) = saved.unwrap_or_else(|| {
        let resumed = load(control, Kind::FirstStep, |reader| Some(reader.0)).unwrap_or_default();
        (first(&Step { outer: control, before: None, resumed }), &[])
    });
    let after = second(&before, &Step { outer: control, before: Some(&before), resumed });
    Outcome {
        tries: before.tries + after.tries,
        conversions: before.conversions + after.conversions,
        ..after
    }
}

/// The [`Control`] that [`in_two_steps`] gives each of its searches. It marks their checkpoints with the step.
struct Step<'a> {
    outer: &'a dyn Control,
    /// The first step's outcome, if this is the second step.
    before: Option<&'a Outcome>,
    /// This step's own part of the checkpoint to resume from. Empty if there is none.
    resumed: &'a [u8],
}

impl Control for Step<'_> {
    fn should_stop(&self) -> bool {
        self.outer.should_stop()
    }

    fn wants_tour(&self, cost: i64) -> bool {
        self.outer.wants_tour(cost)
    }

    fn show(&self, tour: Tour) {
        self.outer.show(tour);
    }

    fn threads(&self) -> usize {
        self.outer.threads()
    }

    fn stand_in_for_team(&self, threads: usize, do_piece: &mut dyn FnMut() -> bool) -> bool {
        self.outer.stand_in_for_team(threads, do_piece)
    }

    fn time_left(&self) -> Option<Duration> {
        self.outer.time_left()
    }

    fn wants_checkpoint(&self) -> bool {
        self.outer.wants_checkpoint()
    }

    fn save(&self, checkpoint: Vec<u8>) {
        let mut writer = Writer(vec![self.before.map_or(Kind::FirstStep, |_| Kind::SecondStep) as u8]);
        if let Some(before) = self.before {
            writer.numbers([before.tries, before.conversions]);
            writer.order(before.tour.order());
        }
        self.outer.save([writer.0, checkpoint].concat());
    }

    fn checkpoint(&self) -> &[u8] {
        self.resumed
    }
}
