//! The best tour of a population at any moment.
//!
//! A population's members are poor tours until late in its evolution. So a separate tour, the *champion*, is crossed
//! with one member after another and takes every gain that it can. No member takes edges from the champion.

use super::{
    crossing::{Style, Workspace},
    member::Member,
};
use crate::{
    Control,
    search::{random::Rng, space::SearchSpace},
};

/// A tour that collects the gains of a population's members.
pub(super) struct Champion<'a> {
    pub(super) space: &'a SearchSpace,
    pub(super) control: &'a dyn Control,
    pub(super) tour: Member,
}

impl Champion<'_> {
    /// Crosses the champion with a member, takes whatever shortens it, and shows the result to the control. Returns how
    /// many children it tried.
    pub(super) fn feed(&mut self, member: &Member, workspace: &mut Workspace, rng: &mut Rng) -> u64 {
        let Self { space, control, tour } = self;
        if control.should_stop() {
            return 0;
        }
        // The better of the two takes from the other.
        let former = (member.cost < tour.cost).then(|| std::mem::replace(tour, member.clone()));
        let style = Style { entropy: None, share: 1.0, in_blocks: false };
        let change = workspace.cross(space, [tour, former.as_ref().unwrap_or(member)], style, rng, *control);
        workspace.apply(tour, &change);
        space.show(tour.cost, || tour.order.clone(), *control);
        change.tries
    }
}
