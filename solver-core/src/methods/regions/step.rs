//! One step of a job in regions: its tasks, and what their results make of the tour.
//!
//! The tasks are numbered on from those of the step before. First comes a population for each region of each layer.
//! Each layer's regions are spliced into a tour. If the layers are several, one more task then merges their tours.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
    time::Duration,
};

use rangemap::RangeSet;

use super::{Atlas, FIXED_TEAMS, region::Region, schedule::Schedule, splice::splice};
use crate::{Costs, Instance, Plan, Ranked, Tour, search::random::Rng};

/// The most cities in the tours of a merge, which travel in one message.
const MERGED_CITIES: usize = 8_000_000;

/// Where a job in regions stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// The tour that this step's regions are cut from.
    pub tour: Tour,
    /// Step 0 makes the first tour, and round `r` ends with step `2r`.
    pub step: u32,
    /// How many threads the regions were cut for.
    pub width: u32,
    /// How many of those threads can share one population.
    pub team: u32,
    /// How many times its regions cover the cities.
    pub layers: u32,
    /// The earlier steps' work, counted as the sum of their populations. Populations and regions grow with it.
    pub effort: u64,
    /// The further effort that the time limit has room for, once a round has been timed.
    pub room: Option<u64>,
    /// The number of the step's first task.
    pub first: u64,
    /// How many restarts the earlier steps have completed: one population on a region or the whole each.
    pub restarts: u64,
    /// How many merges of layers the earlier steps have completed.
    pub merges: u64,
    /// Whether this step's restarts are over, and their merge is running.
    pub is_merging: bool,
    /// The tours of its completed tasks, as they came. Only [`Rounds::recall`](crate::rounds::Rounds::recall) brings them back.
    pub results: Vec<Ranked>,
}

impl Sweep {
    /// A job's first step, with no work done.
    pub fn new(tour: Tour) -> Self {
        Self {
            tour,
            step: 0,
            width: FIXED_TEAMS,
            team: 1,
            layers: 1,
            effort: 0,
            room: None,
            first: 1,
            restarts: 0,
            merges: 0,
            is_merging: false,
            results: Vec::new(),
        }
    }

    /// The same step and counts, with no work done on the step, and this `tour` and `first` task.
    pub(crate) fn anew(&self, tour: Tour, first: u64) -> Self {
        let (step, effort, merges) = (self.step, self.effort, self.merges);
        Self { step, effort, first, restarts: self.restarts_so_far(), merges, ..Self::new(tour) }
    }

    /// How many restarts the job has completed, those of this step included. The first tour is none.
    pub fn restarts_so_far(&self) -> u64 {
        self.restarts.saturating_add(if self.step == 0 { 0 } else { self.results.len() as u64 })
    }

    /// How many teams the regions were cut for.
    pub(crate) fn teams(&self) -> u32 {
        (self.width / self.team.max(1)).max(1)
    }
}

/// What one task of a step works on.
pub(crate) struct Piece {
    /// A region as an instance, or the job's own instance.
    pub(crate) instance: Arc<Instance>,
    /// Which of the step's tasks has that region, if it is one.
    pub(crate) region: Option<usize>,
    pub(crate) plan: Plan,
    /// The cost of the best tour of `instance` so far.
    pub(crate) best_cost: i64,
    /// The tour to improve on, if the step builds on the last one.
    pub(crate) start: Option<Tour>,
    /// The tours to merge, if the task is the step's merge.
    pub(crate) merged: Vec<Tour>,
}

/// A step's tasks, which all follow from its [`Sweep`], and what they have shown so far.
#[derive(Clone)]
pub(crate) struct Step {
    pub(crate) atlas: Arc<Atlas>,
    schedule: Schedule,
    tasks: Vec<Task>,
    /// The tasks of each layer, and after them the merge once it has begun.
    layers: Vec<Range<usize>>,
    /// The tours of the layers, the shortest first, once they are being merged.
    merged: Vec<Tour>,
    /// The tours of `merged`, as tours of the merge's own instance.
    input: Vec<Tour>,
    /// The numbers of the tasks that have a result.
    pub(crate) done: RangeSet<u64>,
    /// Whether a region has shown a tour since [`Self::shown_tour`].
    pub(crate) has_news: bool,
}

#[derive(Clone)]
struct Task {
    /// The task's region, or `None` if it has the whole instance.
    region: Option<Arc<Region>>,
    /// The region as an instance with its tour, from when it is first asked for.
    part: Arc<OnceLock<(Arc<Instance>, Tour)>>,
    /// The best tour that the task has shown so far.
    shown: Option<Tour>,
    /// The tour that it ended with.
    result: Option<Tour>,
}

impl Step {
    /// Lays out the sweep's step, and if that has nothing to do the next one.
    pub(crate) fn new(
        atlas: Arc<Atlas>,
        plan: &Plan,
        time_limit: Option<Duration>,
        sweep: &mut Sweep,
    ) -> Self {
        let Some(schedule) = Schedule::of(atlas.instance(), plan, sweep, time_limit) else {
            sweep.step += 1;
            return Self::new(atlas, plan, time_limit, sweep);
        };
        let (tasks, layers, merged, input, done) = Default::default();
        let mut step = Self { atlas, schedule, tasks, layers, merged, input, done, has_news: false };
        sweep.layers = sweep.layers.min(step.schedule.layers_for(u32::MAX));
        step.widen(sweep, sweep.teams());
        step
    }

    /// Adds layers until there is a task for each of the `teams`.
    pub(crate) fn widen(&mut self, sweep: &mut Sweep, teams: u32) {
        if !self.merged.is_empty() {
            return;
        }
        sweep.layers = sweep.layers.max(self.schedule.layers_for(teams));
        for number in self.layers.len()..sweep.layers as usize {
            let mut rng = Rng::new(!self.schedule.plan.seed ^ (number as u64) << 32, sweep.step);
            let only = self
                .schedule
                .around_long_edges
                .map(|count| self.atlas.around_long_edges(&sweep.tour, count, &mut rng));
            let regions = match (self.schedule.regions, only) {
                (1, None) => Vec::new(),
                (count, only) => {
                    Region::all(&sweep.tour, &self.atlas.cut(count, only.as_deref(), &mut rng), count)
                }
            };
            self.add_layer(regions);
        }
    }

    fn add_layer(&mut self, regions: Vec<Region>) {
        let whole = regions.is_empty().then_some(None);
        let task = |region| Task { region, part: Arc::default(), shown: None, result: None };
        let first = self.tasks.len();
        self.tasks.extend(regions.into_iter().map(|region| Some(Arc::new(region))).chain(whole).map(task));
        self.layers.push(first..self.tasks.len());
    }

    /// The numbers of the tasks that can run now.
    pub(crate) fn tasks(&self, sweep: &Sweep) -> Range<u64> {
        let end = sweep.first + self.tasks.len() as u64;
        if self.merged.is_empty() { sweep.first..end } else { end - 1..end }
    }

    pub(crate) fn is_over(&self, sweep: &Sweep) -> bool {
        self.done.gaps(&self.tasks(sweep)).next().is_none()
    }

    pub(crate) fn effort(&self) -> u64 {
        self.schedule.effort
    }

    /// Goes on from the layers to their merge, and says whether there is one to go on to.
    pub(crate) fn begin_merging(&mut self, sweep: &mut Sweep) -> bool {
        if self.layers.len() == 1 || !self.merged.is_empty() {
            return false;
        }
        self.merged =
            self.layers.iter().map(|layer| self.splice(sweep, layer.clone(), |task| &task.result)).collect();
        self.merged.sort_by_key(Tour::cost);
        self.merged.truncate((MERGED_CITIES / sweep.tour.order().len()).max(2));
        // Workers may have the instance itself at hand. Otherwise only the cities where the tours differ are sent.
        let is_whole =
            self.tasks[0].region.is_none() || matches!(self.atlas.instance().costs(), Costs::Matrix(_));
        let region = (!is_whole).then(|| Region::of_differences(&sweep.tour, &self.merged));
        self.add_layer(region.flatten().into_iter().collect());
        let merge = &self.tasks[self.tasks.len() - 1];
        let inside = |other: &Tour| match &merge.region {
            Some(region) => region.restrict(&self.part(sweep, merge).0, &sweep.tour, other),
            None => other.clone(),
        };
        self.input = self.merged.iter().map(inside).collect();
        sweep.is_merging = true;
        true
    }

    /// The best of the tours that are being merged.
    pub(crate) fn best_layer(&self) -> Option<&Tour> {
        self.merged.first()
    }

    fn part<'a>(&self, sweep: &Sweep, task: &'a Task) -> &'a (Arc<Instance>, Tour) {
        task.part.get_or_init(|| {
            let Some(region) = &task.region else {
                return (self.atlas.instance().clone(), sweep.tour.clone());
            };
            let part = region.instance(self.atlas.instance(), &sweep.tour);
            let tour = Tour::measured(&part, part.own_order());
            (Arc::new(part), tour)
        })
    }

    /// The place in `tasks` of one that can run now.
    fn place(&self, sweep: &Sweep, number: u64) -> Option<usize> {
        self.tasks(sweep).contains(&number).then(|| (number - sweep.first) as usize)
    }

    /// What a task works on, if it can run now.
    pub(crate) fn piece(&self, sweep: &Sweep, number: u64) -> Option<Piece> {
        let place = self.place(sweep, number)?;
        let task = &self.tasks[place];
        let (instance, tour) = self.part(sweep, task);
        Some(Piece {
            instance: instance.clone(),
            region: task.region.as_ref().map(|_| place),
            plan: self.schedule.plan.clone(),
            best_cost: task.shown.as_ref().unwrap_or(tour).cost(),
            start: self.schedule.is_warm.then(|| tour.clone()),
            merged: self.input.clone(),
        })
    }

    /// Whether a task can run now, and has the job's own instance.
    pub(crate) fn is_on_whole(&self, sweep: &Sweep, number: u64) -> bool {
        self.place(sweep, number).is_some_and(|place| self.tasks[place].region.is_none())
    }

    /// Keeps a tour that a task has shown, if it is that task's best.
    pub(crate) fn offer(&mut self, sweep: &Sweep, number: u64, tour: &Tour) {
        let Some(place) = self.place(sweep, number) else { return };
        let task = &self.tasks[place];
        if tour.cost() < task.shown.as_ref().unwrap_or(&self.part(sweep, task).1).cost() {
            (self.tasks[place].shown, self.has_news) = (Some(tour.clone()), true);
        }
    }

    /// Takes a task's result, unless it has one.
    pub(crate) fn take(&mut self, sweep: &mut Sweep, result: &Ranked) -> bool {
        let number = u64::from(result.restart);
        let Some(place) = self.place(sweep, number).filter(|_| !self.done.contains(&number)) else {
            return false;
        };
        self.offer(sweep, number, &result.tour);
        self.tasks[place].result = Some(result.tour.clone());
        self.done.insert(number..number + 1);
        sweep.results.push(result.clone());
        true
    }

    /// The tour of the layer that has shown the most gain so far.
    pub(crate) fn shown_tour(&mut self, sweep: &Sweep) -> Tour {
        self.has_news = false;
        let change = |task: &Task| Some(task.shown.as_ref()?.cost() - self.part(sweep, task).1.cost());
        // The costs of a region may be in a finer unit than those of the whole.
        let length = |task: &Task| Some(change(task)? as f64 * self.part(sweep, task).0.cost_unit());
        let total = |layer: &Range<usize>| self.tasks[layer.clone()].iter().filter_map(length).sum::<f64>();
        let best = self.layers.iter().min_by(|a, b| total(a).total_cmp(&total(b)));
        self.splice(sweep, best.cloned().unwrap_or_default(), |task| &task.shown)
    }

    /// The tour that the step leaves, once it is over.
    pub(crate) fn result(&self, sweep: &Sweep) -> Tour {
        let last = self.splice(sweep, self.layers.last().cloned().unwrap_or_default(), |task| &task.result);
        self.best_layer().filter(|best| best.cost() < last.cost()).cloned().unwrap_or(last)
    }

    /// The sweep's tour, with the tour that `tour_of` gives for each of a layer's tasks spliced in. It is never longer.
    fn splice(&self, sweep: &Sweep, layer: Range<usize>, tour_of: impl Fn(&Task) -> &Option<Tour>) -> Tour {
        let changes = self.tasks[layer].iter().filter_map(|task| {
            let tour = tour_of(task).as_ref()?;
            Some((tour.cost() - self.part(sweep, task).1.cost(), task.region.as_deref(), tour))
        });
        let mut changes: Vec<_> = changes.filter(|&(change, ..)| change <= 0).collect();
        if let [(_, None, whole)] = changes[..] {
            return whole.clone();
        }
        changes.sort_by_key(|&(change, ..)| change);
        let parts: Vec<_> =
            changes.iter().filter_map(|&(_, region, tour)| Some((region?, tour.order()))).collect();
        // If joining the subtours costs all the gain, fewer regions may do better. One alone splits nothing.
        let counts =
            std::iter::successors(Some(parts.len()), |count| Some(count / 2)).take_while(|&count| count > 0);
        let mut spliced = counts.map(|count| splice(&self.atlas, &sweep.tour, &parts[..count]));
        // A region of a directed path may happen to be symmetric, and then turn a fixed edge round.
        let is_good = |tour: &Tour| {
            tour.cost() <= sweep.tour.cost() && self.atlas.instance().broken_rule(tour.order()).is_none()
        };
        spliced.find(is_good).unwrap_or_else(|| sweep.tour.clone())
    }
}
