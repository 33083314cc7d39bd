//! Finds the sites that have passed their `max_gap`, without a scan in each slot.
//!
//! A missed gap is announced when it happens, and not at the next look, because a site that no
//! camera is left to see may never get one.

use std::collections::BTreeSet;

use slotd_sdk::Slot;
use slotd_sdk::patrol::SiteIx;

use crate::patrol::spec::Site;

#[derive(Clone, Debug, Default)]
pub(super) struct Deadlines {
    /// The last slot for a look at each site that has a `max_gap` and is not overdue.
    by_site: Vec<Option<Slot>>,
    /// The same deadlines, the earliest first.
    queue: BTreeSet<(Slot, SiteIx)>,
    /// The sites whose present wait has been announced. They are kept by id, to outlast an apply.
    overdue: BTreeSet<String>,
}

impl Deadlines {
    /// Starts over for a new list of sites.
    pub fn reset(&mut self, sites: &[Site], waiting_since: &[Slot]) {
        self.overdue.retain(|id| sites.iter().any(|site| site.id == *id));
        self.by_site = vec![None; sites.len()];
        self.queue.clear();
        for (index, (site, &since)) in sites.iter().zip(waiting_since).enumerate() {
            self.update(SiteIx(index), site, since);
        }
    }

    /// This must be called whenever a site's `waiting_since` changes.
    pub fn update(&mut self, index: SiteIx, site: &Site, waiting_since: Slot) {
        if let Some(old) = self.by_site[index].take() {
            self.queue.remove(&(old, index));
        }
        if let Some(max_gap) = site.max_gap
            && !self.overdue.contains(&site.id)
        {
            let deadline = waiting_since + max_gap - 1;
            self.by_site[index] = Some(deadline);
            self.queue.insert((deadline, index));
        }
    }

    /// Starts a site's next wait after a look, and returns whether the last wait was announced already.
    pub fn record_look(&mut self, index: SiteIx, site: &Site, waiting_since: Slot) -> bool {
        let was_overdue = self.overdue.remove(&site.id);
        self.update(index, site, waiting_since);
        was_overdue
    }

    pub fn earliest(&self) -> Option<Slot> {
        self.queue.first().map(|&(deadline, _)| deadline)
    }

    /// Returns the sites whose deadlines lie before the frontier, in order, and marks them overdue.
    pub fn take_passed(&mut self, sites: &[Site], frontier: Slot) -> Vec<SiteIx> {
        let mut passed = Vec::new();
        while let Some(&(deadline, site)) = self.queue.first()
            && deadline < frontier
        {
            self.queue.pop_first();
            self.by_site[site] = None;
            self.overdue.insert(sites[site.0].id.clone());
            passed.push(site);
        }
        passed.sort();
        passed
    }
}
