//! Bounds what the rest of a window can save, by Lagrangian relaxation.
//!
//! Each look has a price. Every site buys the looks that suit it, as if it had a camera of its own,
//! and the camera sells those of the walk that earns most. A real plan is one in which they agree
//! and the prices cancel, so at any prices their gains add up to no less than it saves.

use slotd_bounds::Descent;

use super::window::Window;

/// Prices are listed by site, then slot. The tables have one more slot, for the end.
pub struct SavingBound {
    slots: usize,
    /// By site, its [`Seen`](super::window::Seen) and slot: what the site gains from that slot on.
    sites: Vec<f64>,
    /// By slot and site: what the camera earns if its next look is there, in that slot or later.
    toward: Vec<f64>,
    /// By slot and site: what it earns from that slot on, after a look there in the slot before.
    after: Vec<f64>,
}

impl SavingBound {
    pub fn new(window: &Window) -> Self {
        let slots = window.length + 1;
        let by_site = vec![0.0; slots * window.sites()];
        Self {
            slots,
            sites: vec![0.0; window.sites() * slots * slots],
            toward: by_site.clone(),
            after: by_site,
        }
    }

    /// The first guess at a price is what a look saves when all sites take turns at the rates of the square-root rule.
    pub fn first_prices(window: &Window) -> Descent {
        let sites = &window.problem.sites;
        let roots: f64 = sites.iter().map(|site| site.staleness_cost.sqrt()).sum();
        let fixed = sites.iter().map(|site| site.fixed_cost).sum::<f64>() / sites.len() as f64;
        let usual = fixed + roots * roots / 2.0;
        let by_slot = (0..window.length).map(|slot| {
            let fading = ((window.length - slot) as f64 / sites.len() as f64).min(1.0);
            (usual * fading, usual * fading.sqrt())
        });
        Descent::new(sites.iter().flat_map(|_| by_slot.clone()))
    }

    pub fn site_gain(&self, site: usize, seen: usize, slot: usize) -> f64 {
        self.sites[(site * self.slots + seen) * self.slots + slot]
    }

    pub fn camera_gain_after(&self, window: &Window, site: usize, slot: usize) -> f64 {
        self.after[slot * window.sites() + site]
    }

    /// Returns what the camera earns if each site's next look can be no sooner than `earliest`, and the
    /// site and slot of the look that it goes for.
    pub fn camera_gain(
        &self,
        window: &Window,
        earliest: impl Iterator<Item = usize>,
    ) -> (f64, Option<(usize, usize)>) {
        let mut best = (0.0, None);
        for (site, slot) in earliest.enumerate().filter(|&(_, slot)| slot < window.length) {
            let earned = self.toward[slot * window.sites() + site];
            if earned > best.0 {
                best = (earned, Some((site, slot)));
            }
        }
        best
    }

    /// Fills the tables for these prices, by dynamic programming from the last slot back.
    pub fn fill(&mut self, window: &Window, prices: &[f64]) {
        self.fill_sites(window, prices);
        self.fill_camera(window, prices);
    }

    fn fill_sites(&mut self, window: &Window, prices: &[f64]) {
        let length = window.length;
        let slots = self.slots;
        for (site, table) in self.sites.chunks_mut(slots * slots).enumerate() {
            // This is what the site can gain after a look in each slot, less that look's price.
            let mut net_gain_after = vec![0.0; length];
            for seen in (0..slots).rev() {
                let mut best = 0.0_f64;
                for slot in (seen..length).rev() {
                    best = best.max(window.saving(site, seen, slot) + net_gain_after[slot]);
                    table[seen * slots + slot] = best;
                }
                if let Some(slot) = seen.checked_sub(1) {
                    net_gain_after[slot] = best - prices[site * length + slot];
                }
            }
        }
    }

    fn fill_camera(&mut self, window: &Window, prices: &[f64]) {
        let sites = window.sites();
        let length = window.length;
        for slot in (0..length).rev() {
            for site in 0..sites {
                let now = slot * sites + site;
                let next = now + sites;
                let looking = prices[site * length + slot] + self.after[next];
                self.toward[now] = looking.max(self.toward[next]);
            }
            for site in 0..sites {
                let earliest = window.delays(site).iter().map(|&delay| slot + delay as usize);
                self.after[slot * sites + site] = self.camera_gain(window, earliest).0;
            }
        }
    }

    /// Returns the bound at these prices. `excess` becomes the subgradient: how many more of each look
    /// are bought than sold.
    pub fn evaluate(&mut self, window: &Window, prices: &[f64], excess: &mut [f32]) -> f64 {
        self.fill(window, prices);
        let sites = window.sites();
        let length = window.length;
        for site in 0..sites {
            let mut seen = 0;
            for slot in 0..length {
                if self.site_gain(site, seen, slot) > self.site_gain(site, seen, slot + 1) {
                    excess[site * length + slot] += 1.0;
                    seen = slot + 1;
                }
            }
        }
        let (earned, mut next) = self.camera_gain(window, window.earliest.iter().copied());
        while let Some((site, slot)) = next {
            // The camera earns as much by looking later, so its look is not in this slot.
            if self.toward[slot * sites + site] == self.toward[(slot + 1) * sites + site] {
                next = Some((site, slot + 1));
                continue;
            }
            excess[site * length + slot] -= 1.0;
            let earliest = window.delays(site).iter().map(|&delay| slot + 1 + delay as usize);
            next = self.camera_gain(window, earliest).1;
        }
        earned + (0..sites).map(|site| self.site_gain(site, 0, 0)).sum::<f64>()
    }
}
