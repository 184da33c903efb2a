//! The generations of one population.
//!
//! A generation crosses its pairs in *waves*. Within one, every pair sees the population as it was at the start, and has
//! its own random numbers. So a wave can run on any number of threads, with the same result. Waves of a single pair
//! give shorter tours, because members no longer all drop a rare edge at once.
//!
//! A population's members are poor until late. Beside them is therefore a *champion*, which takes every gain that it
//! can from one member after another. It is the best tour at any moment, and no member takes from it.

use std::ops::Range;

use super::{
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
    },
};

/// The champion is crossed with each of this many first founders (the members of generation 0). After those it has most
/// of what founders can give.
const FIRST_FOUNDERS: usize = 16;
/// After the [`FIRST_FOUNDERS`], the champion is crossed with only every nth founder, to save time.
const FOUNDER_STRIDE: usize = 8;
/// How many members the champion is crossed with once the evolution has ended.
const LAST_DONORS: usize = 32;
/// A generation of single cycles is *quiet* if it takes fewer than one child for this many members.
const QUIET_RATIO_SINGLES: u64 = 10;
/// A generation of blocks is *quiet* if it takes fewer than one child for this many members.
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
/// The fewest members for which the block stage is run on more than [`QUIET_NODES`] nodes, if waves are single pairs.
/// With fewer, blocks gain less than their time would elsewhere.
const BLOCK_MEMBERS: usize = 20;
/// A stage ends after this many quiet generations in a row, in which few members changed. Waiting longer seldom gains.
const QUIET_GENERATIONS: u64 = 3;
/// The share of its children that the champion takes by blocks, which overlap too much to take all.
const CHAMPION_BLOCK_SHARE: f64 = 0.1;

/// Tours that evolve together by edge assembly crossover, and the champion that collects their gains.
pub(crate) struct Population<'a> {
    space: &'a SearchSpace,
    control: &'a dyn Control,
    members: Vec<Member>,
    /// The best tour so far. It takes from the members, and is not one of them.
    champion: Member,
    /// One workspace for each thread.
    workspaces: Vec<Workspace>,
    /// The moves evaluated so far: the children tried, and the tries that went into the founders.
    tries: u64,
    /// The children that members have taken so far.
    conversions: u64,
    /// How far the evolution has come, or `None` until the first generation has ended.
    course: Option<Course>,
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
            champion: first.clone(),
            members: vec![first],
            workspaces: Vec::new(),
            tries,
            conversions: 0,
            course: None,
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
            let member = |order| Member::new(&space.graph, order);
            let (champion, members) = (member(champion), orders.into_iter().map(member).collect());
            let course = (is_evolving > 0).then_some(Course { stage, failures, quiet });
            *rng = Rng(bits);
            Some(Self {
                space,
                control,
                members,
                champion,
                workspaces: Vec::new(),
                tries,
                conversions,
                course,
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
            writer.orders(&self.champion.order, self.members.iter().map(|member| &member.order[..]));
        });
    }

    /// Whether a generation has run, after which no founders may be added.
    pub(crate) fn is_evolving(&self) -> bool {
        self.course.is_some()
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    /// Adds a founder, with the tries that went into making it.
    pub(crate) fn add(&mut self, (member, tries): (Member, u64), rng: &mut Rng) {
        self.members.push(member);
        self.tries += tries;
        if self.len() <= FIRST_FOUNDERS || self.len().is_multiple_of(FOUNDER_STRIDE) {
            self.feed_champion(self.len() - 1, false, rng);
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
        let threads = self.control.threads().min(self.len()).min(wave);
        self.workspaces.resize_with(threads, || Workspace::new(self.space.graph.nodes));
        let team = Team::new(threads);
        let Course { mut stage, mut failures, mut quiet } = self.course.unwrap_or_default();
        let nodes = self.space.graph.nodes as u64;
        let stages = if wave == 1 && nodes > QUIET_NODES && self.len() < BLOCK_MEMBERS { 1 } else { 2 };
        let ratios = if self.len() >= EARLY_MIN_MEMBERS && nodes <= EARLY_MAX_NODES {
            [EARLY_QUIET_RATIO_SINGLES, EARLY_QUIET_RATIO_BLOCKS]
        } else {
            [QUIET_RATIO_SINGLES, QUIET_RATIO_BLOCKS]
        };
        while stage < stages && !self.control.should_stop() {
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
            self.feed_champion(best, false, rng);
            self.feed_champion(0, false, rng);
            self.course = Some(Course { stage, failures, quiet });
            self.save(rng);
        }
        for member in 0..self.len().min(LAST_DONORS) {
            self.feed_champion(member, member % 2 == 1, rng);
        }
        self.feed_champion(self.best_member(), true, rng);
    }

    /// Runs one wave: crosses each member in the range with the next member. Returns how many children were taken.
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
        let pairs = wave.clone().zip(&mut changes).take_while(|_| !control.should_stop());
        team.for_each(&mut self.workspaces, pairs, |workspace, (i, change)| {
            let parents = [&members[i], &members[(i + 1) % members.len()]];
            *change = workspace.cross(space, parents, style, &mut Rng::new(seed, i as u32), control);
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

    fn best_member(&self) -> usize {
        (0..self.len()).min_by_key(|&member| self.members[member].cost).unwrap_or(0)
    }

    /// Crosses the champion with one member, taking whatever shortens it, and shows the result to the control.
    fn feed_champion(&mut self, member: usize, in_blocks: bool, rng: &mut Rng) {
        let (space, control, member) = (self.space, self.control, &self.members[member]);
        if control.should_stop() {
            return;
        }
        if self.workspaces.is_empty() {
            self.workspaces.push(Workspace::new(space.graph.nodes));
        }
        // The better of the two takes from the other.
        let former =
            (member.cost < self.champion.cost).then(|| std::mem::replace(&mut self.champion, member.clone()));
        let (workspace, style) = (
            &mut self.workspaces[0],
            Style { entropy: None, share: if in_blocks { CHAMPION_BLOCK_SHARE } else { 1.0 }, in_blocks },
        );
        let change =
            workspace.cross(space, [&self.champion, former.as_ref().unwrap_or(member)], style, rng, control);
        workspace.apply(&mut self.champion, &change);
        self.tries += change.tries;
        space.show(self.champion.cost, || self.champion.order.clone(), control);
    }

    /// Ends the population, and returns the shortest of its members and its champion.
    pub(crate) fn into_best(self) -> NodeTour {
        let Self { champion, members, tries, conversions, control, .. } = self;
        let best = members
            .into_iter()
            .fold(champion, |best, member| if member.cost < best.cost { member } else { best });
        NodeTour { order: best.order, cost: best.cost, tries, conversions, complete: !control.should_stop() }
    }
}
