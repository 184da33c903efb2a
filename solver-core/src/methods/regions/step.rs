//! One step of a job in regions: its tasks, and what their results make of the tour.
//!
//! A *layer* is one way to cut the cities into regions. A step first has a task for each region of each layer, which
//! runs a population. Each layer's regions are spliced into a tour. If the layers are several, one more task then
//! merges their tours. Task numbers go on from those of the step before.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
    time::Duration,
};

use rangemap::RangeSet;

use super::{Atlas, FIXED_TEAMS, region::Region, schedule::Schedule, splice::splice};
use crate::{Costs, Instance, Plan, Ranked, Tour, search::random::Rng};

/// The most cities in all the tours of one merge together, because they travel in one message.
const MERGED_CITIES: usize = 8_000_000;

/// The saved progress of a job in regions: its current tour and step, and all that is needed to lay out that step's
/// tasks again.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// The tour that this step's regions are cut from.
    pub tour: Tour,
    /// The number of the current step. Step 0 makes the first tour, and round `r` ends with step `2r`.
    pub step: u32,
    /// How many threads the regions were cut for.
    pub width: u32,
    /// How many of the `width` threads can share one population.
    pub team: u32,
    /// How many layers the step has. Each is a different way to cut the cities into regions.
    pub layers: u32,
    /// The earlier steps' work, counted as the sum of their populations' sizes. Later populations and regions grow with
    /// it.
    pub effort: u64,
    /// How much more `effort` fits in the time limit, at the last round's pace. `None` until a round has been timed.
    pub room: Option<u64>,
    /// The number of the step's first task.
    pub first: u64,
    /// How many restarts the earlier steps have completed. Each is one population, on a region or on the whole
    /// instance.
    pub restarts: u64,
    /// How many merges of layers the earlier steps have completed.
    pub merges: u64,
    /// Whether this step's restarts are over, and their merge is running.
    pub is_merging: bool,
    /// The tours of this step's completed tasks, in the order that they came. When a job is loaded, only
    /// [`Rounds::recall`](crate::rounds::Rounds::recall) restores them.
    pub results: Vec<Ranked>,
}

impl Sweep {
    /// The sweep of a new job: at step 0, with this starting tour and no work done.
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

    /// A sweep that begins the current step afresh from `tour`, with its tasks numbered from `first`. It keeps the
    /// job's counts of effort, restarts and merges.
    pub(crate) fn anew(&self, tour: Tour, first: u64) -> Self {
        let (step, effort, merges) = (self.step, self.effort, self.merges);
        Self { step, effort, first, restarts: self.restarts_so_far(), merges, ..Self::new(tour) }
    }

    /// How many restarts the job has completed, those of this step included. The tasks of step 0 do not count.
    pub fn restarts_so_far(&self) -> u64 {
        self.restarts.saturating_add(if self.step == 0 { 0 } else { self.results.len() as u64 })
    }

    /// How many teams of threads the regions were cut for. Each team runs one population at a time.
    pub(crate) fn teams(&self) -> u32 {
        (self.width / self.team.max(1)).max(1)
    }
}

/// What one task of a step works on.
pub(crate) struct Piece {
    /// A region as an instance, or the job's own instance.
    pub(crate) instance: Arc<Instance>,
    /// The task's index in the step if it works on a region, or `None` if it has the whole instance.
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
    /// Each layer's range of indices in `tasks`. Once the merge has begun, it is one more entry at the end.
    layers: Vec<Range<usize>>,
    /// The tours of the layers, the shortest first, once they are being merged.
    merged: Vec<Tour>,
    /// The tours of `merged`, as tours of the merge's own instance.
    input: Vec<Tour>,
    /// The numbers of the tasks that have a result.
    pub(crate) done: RangeSet<u64>,
    /// Whether a task has reported a shorter tour since the last call of [`Self::shown_tour`].
    pub(crate) has_news: bool,
}

/// One task of a step, with the tours that it has reported.
#[derive(Clone)]
struct Task {
    /// The task's region, or `None` if it has the whole instance.
    region: Option<Arc<Region>>,
    /// The task's instance and its starting tour, which are built when first needed.
    part: Arc<OnceLock<(Arc<Instance>, Tour)>>,
    /// The best tour that the task has shown so far.
    shown: Option<Tour>,
    /// The task's final tour, once it has completed.
    result: Option<Tour>,
}

impl Step {
    /// Lays out the tasks of the step that the sweep is at. If the schedule leaves that step out, it moves the sweep on
    /// to the next.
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

    /// Adds as many layers as so many `teams` of threads can run at once, unless the merge has begun.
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

    /// Adds a layer with a task for each region, or with one task on the whole instance if there are no regions.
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

    /// Whether all the tasks that can run now have a result.
    pub(crate) fn is_over(&self, sweep: &Sweep) -> bool {
        self.done.gaps(&self.tasks(sweep)).next().is_none()
    }

    /// What this step adds to [`Sweep::effort`].
    pub(crate) fn effort(&self) -> u64 {
        self.schedule.effort
    }

    /// Splices each layer into a tour, and adds the task that merges those tours. Returns false, and does nothing, if
    /// there is only one layer or the merge has begun already.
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

    /// A task's instance and its starting tour, which are built on the first call.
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

    /// The index in `tasks` of the task with this number, if it can run now.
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

    /// Records a task's result. Returns false if the task has one already, or cannot run now.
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

    /// The best whole tour that can be had mid-step: it splices in the tours reported so far by the layer that has
    /// gained most.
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
