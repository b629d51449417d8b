//! A job's sums, while they are being added up.

use super::plan::Plan;
use super::powers::WindowList;
use super::tree::Node;

/// Windows of one size wait until there are this many, since powers are far cheaper to sum in bulk.
const LONGEST_LIST: usize = 1 << 12;

/// One sum for each series and size. If the plan has powers, it is their sums for each size, over all series.
pub(super) struct Totals<'a> {
    pub plan: &'a Plan,
    values: Vec<f64>,
    /// One for each size, if the plan has powers.
    lists: Vec<WindowList>,
}

impl<'a> Totals<'a> {
    pub fn new(plan: &'a Plan, series: usize) -> Self {
        Self::resumed(plan, vec![0.0; plan.sizes().len() * plan.powers().map_or(series, |powers| powers.width())])
    }

    /// Goes on from what [`Totals::into_values`] gave.
    pub fn resumed(plan: &'a Plan, values: Vec<f64>) -> Self {
        let lists = plan.powers().map_or(Vec::new(), |_| vec![WindowList::default(); plan.sizes().len()]);
        Self { plan, values, lists }
    }

    /// `place` is the size's among the plan's.
    #[inline]
    pub fn add_window(&mut self, series: usize, place: usize, window: &Node) {
        let Some(list) = self.lists.get_mut(place) else {
            let sizes = self.plan.sizes();
            return self.values[series * sizes.len() + place] += self.plan.detrending().term(sizes[place], window.rss);
        };
        list.rss.push(window.rss as f32);
        list.rises.push(window.rise as f32);
        if list.rss.len() >= LONGEST_LIST {
            self.add_list(place);
        }
    }

    /// What a kernel made of many windows: the total of their residual sums, or of the roots of those.
    pub fn add_total(&mut self, series: usize, place: usize, total: f64) {
        let sizes = self.plan.sizes();
        self.values[series * sizes.len() + place] += self.plan.detrending().kernel_scale(sizes[place]) * total;
    }

    /// The same if the plan has powers.
    pub fn add_powers(&mut self, place: usize, sums: &[f64]) {
        if let Some(powers) = self.plan.powers() {
            powers.add(&mut self.values[place * powers.width()..][..powers.width()], sums, 1.0);
        }
    }

    fn add_list(&mut self, place: usize) {
        if let Some(powers) = self.plan.powers() {
            let sums = &mut self.values[place * powers.width()..][..powers.width()];
            powers.add_list(sums, self.plan.sizes()[place], &mut self.lists[place]);
        }
    }

    pub fn into_values(mut self) -> Vec<f64> {
        (0..self.lists.len()).for_each(|place| self.add_list(place));
        self.values
    }
}
