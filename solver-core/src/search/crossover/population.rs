//! The generations of one population.
//!
//! A generation crosses its pairs in *waves*. Within one, every pair sees the population as it was at the start, and has
//! its own random numbers. So a wave can run on any number of threads, with the same result. Waves of a single pair
//! give shorter tours, because members no longer all drop a rare edge at once.
//!
//! A population's members are poor until late. Beside them is therefore a *champion*, which takes every gain that it
//! can from one member after another. It is the best tour at any moment, and no parent.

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

/// The champion takes from each of the first founders, and then from one in so many: it soon has all that they can
/// give, and each look costs a crossing.
const FIRST_FOUNDERS: usize = 16;
const FOUNDER_STRIDE: usize = 8;
/// The members that the champion takes from at the end.
const LAST_DONORS: usize = 32;
/// A generation is quiet if fewer than one member in so many changes: by single cycles, and by blocks. A few in a row
/// end the stage early. Waiting longer seldom gains.
const QUIET_RATIOS: [u64; 2] = [10, 100];
/// A population of so many members on so few nodes has its best tour even sooner.
const SOON_DONE: (usize, u64) = (60, 700);
const SOON_QUIET_RATIOS: [u64; 2] = [2, 3];
/// A larger instance counts as several of this size, each of which would have to be quiet.
const QUIET_NODES: u64 = 2000;
/// In a smaller population of a large instance, blocks gain less than their time would elsewhere.
const BLOCK_MEMBERS: usize = 20;
const QUIET_GENERATIONS: u64 = 3;
/// The share of its children that the champion takes by blocks, which overlap too much to take all.
const CHAMPION_BLOCK_SHARE: f64 = 0.1;

pub(crate) struct Population<'a> {
    space: &'a SearchSpace,
    control: &'a dyn Control,
    members: Vec<Member>,
    champion: Member,
    workspaces: Vec<Workspace>,
    tries: u64,
    conversions: u64,
    /// None until the first generation.
    course: Option<Course>,
}

/// How the evolution stands.
#[derive(Clone, Copy, Default)]
struct Course {
    /// Single cycles are stage 0, and blocks stage 1.
    stage: u64,
    /// The generations in a row without a better member, and those that were quiet.
    failures: u64,
    quiet: u64,
}

impl<'a> Population<'a> {
    /// Takes the first member, and the tries that went into it.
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

    /// The population of the control's checkpoint, if it has one of up to `most` members. That also sets `rng`.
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

    pub(crate) fn is_evolving(&self) -> bool {
        self.course.is_some()
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn add(&mut self, (member, tries): (Member, u64), rng: &mut Rng) {
        self.members.push(member);
        self.tries += tries;
        if self.len() <= FIRST_FOUNDERS || self.len().is_multiple_of(FOUNDER_STRIDE) {
            self.feed_champion(self.len() - 1, false, rng);
        }
    }

    /// Runs generations until both stages have gone `patience` of them without a better member, or have no change
    /// left to make. `share` is asked before each. A `wave` has so many pairs.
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
        let ratios =
            if self.len() >= SOON_DONE.0 && nodes <= SOON_DONE.1 { SOON_QUIET_RATIOS } else { QUIET_RATIOS };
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

    /// Each of these members takes from the next. Returns how many children were taken.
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

    pub(crate) fn into_best(self) -> NodeTour {
        let Self { champion, members, tries, conversions, control, .. } = self;
        let best = members
            .into_iter()
            .fold(champion, |best, member| if member.cost < best.cost { member } else { best });
        NodeTour { order: best.order, cost: best.cost, tries, conversions, complete: !control.should_stop() }
    }
}
