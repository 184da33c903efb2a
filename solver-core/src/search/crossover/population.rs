//! A population of tours, and the loop that evolves it generation by generation.
//!
//! A generation crosses its pairs in *waves*. Within a wave, every pair sees the population as it was at the start, and
//! has its own random numbers. So a wave can run on any number of threads, with the same result. On a small instance,
//! waves of a single pair give shorter tours, because members no longer all drop a rare edge at once.

use std::ops::Range;

use super::{
    champion::Champion,
    crossing::{Change, Style, Workspace},
    entropy::Entropy,
    member::Member,
};
use crate::{
    Control,
    search::{
        checkpoint::{self, Kind},
        control::NodeTour,
        random::Rng,
        space::SearchSpace,
        team::Team,
        union::Census,
    },
};

/// The champion is crossed with each of this many first founders (the members of generation 0). After those it has most
/// of what founders can give.
const FIRST_FOUNDERS: usize = 16;
/// After the [`FIRST_FOUNDERS`], the champion is crossed with only every nth founder, to save time.
const FOUNDER_STRIDE: usize = 8;
/// In the first stage, a generation is *quiet* if it takes fewer than one child for this many members. A run of quiet
/// generations ends the stage.
const QUIET_RATIO_SINGLES: u64 = 10;
/// In the second stage, of blocks, a generation is *quiet* if it takes fewer than one child for this many members.
const QUIET_RATIO_BLOCKS: u64 = 100;
/// A population of at least this many members, on at most [`EARLY_MAX_NODES`], finds its best tour early, so its stages
/// end sooner.
const EARLY_MIN_MEMBERS: usize = 60;
/// The most nodes on which a population of [`EARLY_MIN_MEMBERS`] or more ends its stages sooner.
const EARLY_MAX_NODES: u64 = 700;
/// Replaces [`QUIET_RATIO_SINGLES`] for a large population on few nodes, so that its first stage ends sooner.
const EARLY_QUIET_RATIO_SINGLES: u64 = 2;
/// Replaces [`QUIET_RATIO_BLOCKS`] for a large population on few nodes, so that its second stage ends sooner.
const EARLY_QUIET_RATIO_BLOCKS: u64 = 3;
/// Beyond this many nodes, the number of children that a quiet generation may take grows in proportion to the nodes.
const QUIET_NODES: u64 = 2000;
/// A stage ends after this many quiet generations in a row, in which few members changed. Waiting longer seldom gains.
const QUIET_GENERATIONS: u64 = 3;

/// Tours that evolve together by edge assembly crossover, and the champion that collects their gains.
pub(crate) struct Population<'a> {
    space: &'a SearchSpace,
    control: &'a dyn Control,
    members: Vec<Member>,
    champion: Champion<'a>,
    /// One workspace for each thread, and at least one.
    workspaces: Vec<Workspace>,
    /// The moves evaluated so far: the children tried, and the tries that went into the founders.
    tries: u64,
    /// The children that members have taken so far.
    conversions: u64,
    /// How far the evolution has come, or `None` until the first generation has ended.
    course: Option<Course>,
    /// The edges of the founders, once the evolution has begun.
    founders: Census,
    /// The edges of the last generation, once the evolution has ended.
    survivors: Census,
}

/// What a population leaves when it ends: its best tour, and the edges of its first and last generations. Crossover
/// loses good edges by chance and leaves others unused, so those edges can often shorten the tour further.
pub(crate) struct Legacy {
    /// The shortest of the members and the champion.
    pub(crate) best: NodeTour,
    /// How many members the population had.
    pub(crate) members: usize,
    /// The edges of the founders.
    pub(crate) founders: Census,
    /// The edges of the last generation.
    pub(crate) survivors: Census,
}

/// One piece of a wave's work, which one thread does.
enum Piece<'a, 'b> {
    /// Cross the champion with the two members at these indices, and add the children tried to the counter.
    Feeding(&'b mut Champion<'a>, [usize; 2], &'b mut u64),
    /// Work out the change that the member at this index takes from the next member.
    Pair(usize, &'b mut Change),
}

/// The counters that decide when a stage of the evolution ends.
#[derive(Clone, Copy, Default)]
struct Course {
    /// The stage: 0 while children are made of single cycles, and 1 while they are made of blocks.
    stage: u64,
    /// The generations in a row in which the best member did not improve, and at most half as many children were taken
    /// as there are members.
    failures: u64,
    /// The quiet generations in a row: those that took very few children.
    quiet: u64,
}

impl<'a> Population<'a> {
    /// Starts a population from its first member, and the tries that went into making that.
    pub(crate) fn new(
        space: &'a SearchSpace,
        (first, tries): (Member, u64),
        control: &'a dyn Control,
    ) -> Self {
        Self {
            space,
            control,
            champion: Champion { space, control, tour: first.clone() },
            members: vec![first],
            workspaces: vec![Workspace::new(space.graph.nodes)],
            tries,
            conversions: 0,
            course: None,
            founders: Census::default(),
            survivors: Census::default(),
        }
    }

    /// Restores a population, and `rng`, from the control's checkpoint. Returns `None` unless that holds a population
    /// of at most `most` members.
    pub(crate) fn resume(
        space: &'a SearchSpace,
        most: usize,
        rng: &mut Rng,
        control: &'a dyn Control,
    ) -> Option<Self> {
        checkpoint::load(control, Kind::Population, |reader| {
            let (bits, [tries, conversions, is_evolving, stage, failures, quiet]) =
                (reader.bits()?, reader.counts()?);
            let (champion, orders) =
                reader.orders(&space.graph, most).filter(|(_, orders)| !orders.is_empty())?;
            let founders = Census::read(reader, space.graph.nodes)?;
            let member = |order| Member::new(&space.graph, order);
            let champion = Champion { space, control, tour: member(champion) };
            let members = orders.into_iter().map(member).collect();
            let course = (is_evolving > 0).then_some(Course { stage, failures, quiet });
            *rng = Rng(bits);
            Some(Self {
                space,
                control,
                members,
                champion,
                workspaces: vec![Workspace::new(space.graph.nodes)],
                tries,
                conversions,
                course,
                founders,
                survivors: Census::default(),
            })
        })
    }

    /// Gives the control a checkpoint, if it wants one.
    pub(crate) fn save(&self, rng: &Rng) {
        checkpoint::save(self.control, Kind::Population, |writer| {
            let Course { stage, failures, quiet } = self.course.unwrap_or_default();
            writer.numbers([
                rng.0,
                self.tries,
                self.conversions,
                self.course.is_some().into(),
                stage,
                failures,
                quiet,
            ]);
            writer.orders(&self.champion.tour.order, self.members.iter().map(|member| &member.order[..]));
            self.founders.write(writer);
        });
    }

    /// Whether a generation has run, after which no founders may be added.
    pub(crate) fn is_evolving(&self) -> bool {
        self.course.is_some()
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    /// Adds a founder, with the tries that went into making it. The champion is crossed with some of the founders.
    pub(crate) fn add(&mut self, (member, tries): (Member, u64), rng: &mut Rng) {
        self.members.push(member);
        self.tries += tries;
        if self.len() <= FIRST_FOUNDERS || self.len().is_multiple_of(FOUNDER_STRIDE) {
            self.tries +=
                self.champion.feed(&self.members[self.members.len() - 1], &mut self.workspaces[0], rng);
        }
    }

    /// Runs both stages of the evolution. A stage ends after `patience` generations without a better member, or once
    /// few members still change. `wave` is the number of pairs in a wave, and `share` gives each generation's
    /// [`Style::share`].
    pub(crate) fn evolve(&mut self, patience: u64, wave: usize, rng: &mut Rng, share: impl Fn() -> f64) {
        if self.len() < 2 || self.control.should_stop() {
            return;
        }
        let mut entropy = Entropy::new(&self.members);
        if !self.is_evolving() {
            self.founders = entropy.census();
        }
        let threads = self.control.threads().min(self.len()).min(wave);
        self.workspaces.resize_with(threads, || Workspace::new(self.space.graph.nodes));
        let team = Team::new(threads, self.control);
        let Course { mut stage, mut failures, mut quiet } = self.course.unwrap_or_default();
        let nodes = self.space.graph.nodes as u64;
        let ratios = if self.len() >= EARLY_MIN_MEMBERS && nodes <= EARLY_MAX_NODES {
            [EARLY_QUIET_RATIO_SINGLES, EARLY_QUIET_RATIO_BLOCKS]
        } else {
            [QUIET_RATIO_SINGLES, QUIET_RATIO_BLOCKS]
        };
        while stage < 2 && !self.control.should_stop() {
            if failures >= patience || quiet >= QUIET_GENERATIONS {
                (stage, failures, quiet) = (stage + 1, 0, 0);
                continue;
            }
            let (least, count) = (self.members[self.best_member()].cost, self.len() as u64);
            let (share, pairs) = (share(), self.len());
            rng.shuffle(&mut self.members);
            let waves = (0..pairs).step_by(wave).map(|first| first..pairs.min(first.saturating_add(wave)));
            let taken: u64 =
                waves.map(|pairs| self.cross(pairs, &team, &mut entropy, share, stage == 1, rng)).sum();
            let best = self.best_member();
            // While most members still gain, the best will soon gain too.
            failures = if self.members[best].cost < least || 2 * taken > count { 0 } else { failures + 1 };
            quiet = if taken * ratios[stage as usize] * QUIET_NODES < count * nodes.max(QUIET_NODES) {
                quiet + 1
            } else {
                0
            };
            self.course = Some(Course { stage, failures, quiet });
            self.save(rng);
        }
        self.survivors = entropy.census();
        let best = self.best_member();
        self.tries += self.champion.feed(&self.members[best], &mut self.workspaces[0], rng);
    }

    /// Runs one wave: crosses each member in the range with the next member. Beside a generation's first wave, the
    /// champion takes from the best member and from the first. Returns how many children the members took.
    fn cross(
        &mut self,
        wave: Range<usize>,
        team: &Team,
        entropy: &mut Entropy,
        share: f64,
        in_blocks: bool,
        rng: &mut Rng,
    ) -> u64 {
        let (space, control, members, seed) = (self.space, self.control, &self.members, rng.next());
        let style = Style { entropy: Some(entropy), share, in_blocks };
        let mut changes: Vec<Change> = wave.clone().map(|_| Change::default()).collect();
        let donors = (wave.start == 0).then(|| [self.best_member(), 0]);
        let feeding = donors.map(|donors| Piece::Feeding(&mut self.champion, donors, &mut self.tries));
        let pairs = wave.clone().zip(&mut changes).map(|(first, change)| Piece::Pair(first, change));
        let pieces = feeding.into_iter().chain(pairs).take_while(|_| !control.should_stop());
        team.for_each(&mut self.workspaces, pieces, |workspace, piece| match piece {
            Piece::Feeding(champion, donors, tries) => {
                let mut rng = Rng::new(!seed, 0);
                *tries += donors
                    .map(|donor| champion.feed(&members[donor], workspace, &mut rng))
                    .iter()
                    .sum::<u64>();
            }
            Piece::Pair(first, change) => {
                let parents = [&members[first], &members[(first + 1) % members.len()]];
                *change = workspace.cross(space, parents, style, &mut Rng::new(seed, first as u32), control);
            }
        });
        for (member, change) in members[wave.clone()].iter().zip(&changes) {
            self.workspaces[0]
                .edges_of(member, change)
                .for_each(|(a, b, change)| entropy.count(a, b, change));
        }
        let changed = self.members[wave].iter_mut().zip(&changes).take_while(|_| !control.should_stop());
        team.for_each(&mut self.workspaces, changed, |workspace, (member, change)| {
            workspace.apply(member, change)
        });
        self.tries += changes.iter().map(|change| change.tries).sum::<u64>();
        let taken = changes.iter().map(|change| change.taken).sum();
        self.conversions += taken;
        taken
    }

    /// The index of the member with the least cost.
    fn best_member(&self) -> usize {
        (0..self.len()).min_by_key(|&member| self.members[member].cost).unwrap_or(0)
    }

    /// Ends the population, and returns its best tour with the edge counts of its first and last generations.
    pub(crate) fn end(self) -> Legacy {
        let Self { champion, members, tries, conversions, control, founders, survivors, .. } = self;
        let count = members.len();
        let best = members
            .into_iter()
            .fold(champion.tour, |best, member| if member.cost < best.cost { member } else { best });
        let Member { order, cost, .. } = best;
        let best = NodeTour { order, cost, tries, conversions, complete: !control.should_stop() };
        Legacy { best, members: count, founders, survivors }
    }
}
