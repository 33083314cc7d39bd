//! The most that the rest of a stretch can save.
//!
//! Each look has a price. Every site buys the looks that suit it, as if it had a camera of its own,
//! and the camera sells those of the walk that earns most. A real plan is one in which they agree
//! and the prices cancel, so at any prices their gains add up to no less than it saves.

use slotd_bounds::Descent;

use super::Stretch;

/// Prices are listed by site, then slot. The tables have one more slot, for the end.
pub struct Prospects {
    slots: usize,
    /// By site, its [`Seen`](super::Seen) and slot: what the site gains from that slot on.
    sites: Vec<f64>,
    /// By slot and site: what the camera earns if its next look is there, in that slot or later.
    toward: Vec<f64>,
    /// By slot and site: what it earns from that slot on, after a look there in the slot before.
    after: Vec<f64>,
}

impl Prospects {
    pub fn new(stretch: &Stretch) -> Self {
        let (sites, slots) = (stretch.sites(), stretch.length + 1);
        let by_site = vec![0.0; slots * sites];
        let sites = vec![0.0; sites * slots * slots];
        Self { slots, sites, toward: by_site.clone(), after: by_site }
    }

    /// What a look saves when all sites take turns at the rates of the square-root rule.
    pub fn first_prices(stretch: &Stretch) -> Descent {
        let sites = &stretch.problem.sites;
        let roots: f64 = sites.iter().map(|site| site.staleness_cost.sqrt()).sum();
        let fixed = sites.iter().map(|site| site.fixed_cost).sum::<f64>() / sites.len() as f64;
        let usual = fixed + roots * roots / 2.0;
        let by_slot = (0..stretch.length).map(|slot| {
            let fading = ((stretch.length - slot) as f64 / sites.len() as f64).min(1.0);
            (usual * fading, usual * fading.sqrt())
        });
        Descent::new(sites.iter().flat_map(|_| by_slot.clone()))
    }

    pub fn site(&self, site: usize, seen: usize, slot: usize) -> f64 {
        self.sites[(site * self.slots + seen) * self.slots + slot]
    }

    pub fn after(&self, stretch: &Stretch, site: usize, slot: usize) -> f64 {
        self.after[slot * stretch.sites() + site]
    }

    /// What the camera earns if each site's next look can be no sooner than `earliest`, and the
    /// look that it goes for.
    pub fn camera(
        &self,
        stretch: &Stretch,
        earliest: impl Iterator<Item = usize>,
    ) -> (f64, Option<(usize, usize)>) {
        let mut best = (0.0, None);
        for (site, slot) in earliest.enumerate().filter(|&(_, slot)| slot < stretch.length) {
            let earned = self.toward[slot * stretch.sites() + site];
            if earned > best.0 {
                best = (earned, Some((site, slot)));
            }
        }
        best
    }

    pub fn fill(&mut self, stretch: &Stretch, prices: &[f64]) {
        let (sites, length, slots) = (stretch.sites(), stretch.length, self.slots);
        for (site, table) in self.sites.chunks_mut(slots * slots).enumerate() {
            // What a look in each slot leads to, less its price.
            let mut sequels = vec![0.0; length];
            for seen in (0..slots).rev() {
                let mut best = 0.0_f64;
                for slot in (seen..length).rev() {
                    best = best.max(stretch.saving(site, seen, slot) + sequels[slot]);
                    table[seen * slots + slot] = best;
                }
                if let Some(slot) = seen.checked_sub(1) {
                    sequels[slot] = best - prices[site * length + slot];
                }
            }
        }
        for slot in (0..length).rev() {
            for site in 0..sites {
                let (now, next) = (slot * sites + site, (slot + 1) * sites + site);
                let looking = prices[site * length + slot] + self.after[next];
                self.toward[now] = looking.max(self.toward[next]);
            }
            for site in 0..sites {
                let earliest = stretch.delays(site).iter().map(|&delay| slot + delay as usize);
                self.after[slot * sites + site] = self.camera(stretch, earliest).0;
            }
        }
    }

    /// The bound at these prices. `excess` becomes how many more of each look are bought than sold.
    pub fn weigh(&mut self, stretch: &Stretch, prices: &[f64], excess: &mut [f32]) -> f64 {
        self.fill(stretch, prices);
        let (sites, length) = (stretch.sites(), stretch.length);
        for site in 0..sites {
            let mut seen = 0;
            for slot in 0..length {
                if self.site(site, seen, slot) > self.site(site, seen, slot + 1) {
                    excess[site * length + slot] += 1.0;
                    seen = slot + 1;
                }
            }
        }
        let (earned, mut next) = self.camera(stretch, stretch.earliest.iter().copied());
        while let Some((site, slot)) = next {
            if self.toward[slot * sites + site] == self.toward[(slot + 1) * sites + site] {
                next = Some((site, slot + 1));
                continue;
            }
            excess[site * length + slot] -= 1.0;
            let earliest = stretch.delays(site).iter().map(|&delay| slot + 1 + delay as usize);
            next = self.camera(stretch, earliest).1;
        }
        earned + (0..sites).map(|site| self.site(site, 0, 0)).sum::<f64>()
    }
}
