//! Finds a *round* for each camera: a cycle of looks that keeps every `max_gap`.
//!
//! The method is cheapest insertion with repair. Sites join a round tightest first, where their
//! detour is least. Any site that this leaves waiting too long gets another look. A strategy may
//! leave the round whenever it could still return to it in time, so the gaps always hold.

use slotd_sdk::patrol::{Camera, CameraIx, Problem, Rounds, SiteIx};
use slotd_sdk::{Slot, Span};

use super::proof::prove_conflict;
use crate::conflict::Conflict;

/// How many positions in a round are tried for a site.
const POSITIONS_TRIED: usize = 6;

/// The most looks that are added to repair the gaps after one insertion.
const MAX_REPAIRS: usize = 32;

pub(crate) struct FoundRounds {
    /// There are rounds if any site has a `max_gap`.
    pub rounds: Option<Rounds>,
    /// The first conflict. The camera that it falls to has its gaps stretched, while the other
    /// cameras keep theirs.
    pub conflict: Option<Conflict>,
}

/// Finds rounds for the slots from `from` on.
pub(crate) fn find_rounds(problem: &Problem, from: Slot) -> FoundRounds {
    let sites = &problem.sites;
    let needy = problem.site_indices().filter(|&site| sites[site].needs_visits());
    let (mut order, unseen): (Vec<_>, Vec<_>) =
        needy.partition(|&site| problem.cameras.iter().any(|camera| camera.can_see(site)));
    let mut conflict = None;
    if !unseen.is_empty() && problem.horizon.is_none() {
        let ids = unseen.iter().map(|&site| &sites[site].id);
        conflict = Some(Conflict::proven(ids, "no camera has a line of sight"));
    }
    if sites.iter().all(|site| site.max_gap.is_none()) {
        return FoundRounds { rounds: None, conflict };
    }

    order.sort_by_key(|&site| sites[site].max_gap.unwrap_or(u64::MAX));
    let mut builder = RoundBuilder::new(problem, from);
    for (position, &site) in order.iter().enumerate() {
        if builder.try_add(site) {
            continue;
        }
        if conflict.is_none() {
            let earlier =
                order[..position].iter().filter(|&&earlier| sites[earlier].max_gap.is_some());
            let ids = [&site].into_iter().chain(earlier).map(|&named| &sites[named].id);
            conflict =
                prove_conflict(problem, site, from).or_else(|| Some(Conflict::unproven(ids)));
        }
        builder.add_by_stretching(site);
    }
    FoundRounds { rounds: Some(builder.rounds), conflict }
}

struct RoundBuilder<'a> {
    problem: &'a Problem,
    from: Slot,
    /// The longest delay of each camera.
    longest_delays: Vec<u64>,
    rounds: Rounds,
}

/// A camera's round with one more site in it.
struct Insertion {
    camera: CameraIx,
    looks: Vec<SiteIx>,
    length: u64,
    /// The gap that the round keeps for the new site.
    gap: Option<u64>,
}

impl<'a> RoundBuilder<'a> {
    fn new(problem: &'a Problem, from: Slot) -> Self {
        let longest_delays = problem.cameras.iter().map(Camera::longest_delay).collect();
        let rounds =
            Rounds::new(vec![Vec::new(); problem.cameras.len()], vec![None; problem.sites.len()]);
        Self { problem, from, longest_delays, rounds }
    }

    fn cameras_seeing(&self, site: SiteIx) -> impl Iterator<Item = CameraIx> + use<'a> {
        let problem = self.problem;
        problem.camera_indices().filter(move |&camera| problem.cameras[camera].can_see(site))
    }

    /// The site's `max_gap`, unless a pin repeats often enough to keep it.
    fn gap_to_keep(&self, site: SiteIx) -> Option<u64> {
        let max_gap = self.problem.sites[site].max_gap?;
        let mut pins = self.problem.cameras.iter().flat_map(|camera| &camera.pins);
        let is_kept_by_pin = pins.any(|(pinned, span)| {
            *pinned == site && span.every.is_some_and(|every| every <= max_gap)
        });
        (!is_kept_by_pin).then_some(max_gap)
    }

    /// Gives the site to the camera whose round is then the shortest. Returns whether any has room.
    fn try_add(&mut self, site: SiteIx) -> bool {
        let max_gap = self.gap_to_keep(site);
        let mut best: Option<Insertion> = None;
        for index in self.cameras_seeing(site) {
            let camera = &self.problem.cameras[index];
            // A round knows nothing of blackouts and pins, so it must keep a gap that is shorter
            // by the time that they can take.
            let lost = |gap| slots_lost(camera, self.longest_delays[index], gap, self.from);
            let gap = max_gap.map(|gap| gap.saturating_sub(lost(gap)));
            self.rounds.gaps[site] = gap;
            let Some(looks) = insert(camera, &self.rounds.looks[index], site, &self.rounds.gaps)
            else {
                continue;
            };
            let length = look_slots(camera, &looks)[looks.len()];
            if best.as_ref().is_none_or(|best| length < best.length) {
                best = Some(Insertion { camera: index, looks, length, gap });
            }
        }
        let Some(best) = best else { return false };
        self.rounds.looks[best.camera] = best.looks;
        self.rounds.gaps[site] = best.gap;
        true
    }

    /// Gives the site to the camera with the fewest looks, and lengthens that round's gaps by half,
    /// tightest first, until the site fits.
    fn add_by_stretching(&mut self, site: SiteIx) {
        self.rounds.gaps[site] = self.gap_to_keep(site);
        let least_busy =
            self.cameras_seeing(site).min_by_key(|&camera| self.rounds.looks[camera].len());
        let Some(camera) = least_busy else { return };
        let Rounds { looks, gaps, .. } = &mut self.rounds;
        loop {
            if let Some(longer) = insert(&self.problem.cameras[camera], &looks[camera], site, gaps)
            {
                looks[camera] = longer;
                return;
            }
            let members = looks[camera].iter().chain([&site]);
            let tightest = members.clone().filter_map(|member| gaps[member.0]).min();
            let least = tightest.map_or(0, |gap| gap + gap / 2 + 1);
            for member in members {
                gaps[member.0] = gaps[member.0].map(|gap| gap.max(least));
            }
        }
    }
}

/// The most slots that blackouts and pins can take from a camera within any one gap.
fn slots_lost(camera: &Camera, longest_delay: u64, gap: u64, from: Slot) -> u64 {
    // A move may have to wait for a blackout. For a pin there are also the moves to it and from it.
    let blackouts = camera.blackouts.iter().map(|&span| (span, span.slots() + longest_delay));
    let pins = camera.pins.iter().map(|&(_, span)| (span, span.slots() + 3 * longest_delay + 1));

    let mut repeating_loss: u64 = 0;
    let mut single: Vec<(Span, u64)> = Vec::new();
    for (span, lost) in blackouts.chain(pins) {
        if let Some(every) = span.every {
            let repetitions = (gap + lost).div_ceil(every);
            repeating_loss = repeating_loss.saturating_add(lost.saturating_mul(repetitions));
        } else if span.end > from {
            single.push((span, lost));
        }
    }
    // Of those that happen once, only the ones that can fall within the same gap add up.
    let lost_in_gap_from = |first: Slot| -> u64 {
        let near =
            single.iter().filter(|&&(span, lost)| (first..=first + gap + lost).contains(&span.end));
        near.map(|(_, lost)| lost).sum()
    };
    let single_loss = single.iter().map(|(span, _)| lost_in_gap_from(span.end)).max().unwrap_or(0);
    repeating_loss.saturating_add(single_loss)
}

/// Returns the slot of each look, and after them the round's length.
fn look_slots(camera: &Camera, looks: &[SiteIx]) -> Vec<u64> {
    let mut slots = vec![0];
    for (&from, &to) in looks.iter().zip(looks.iter().cycle().skip(1)) {
        slots.push(slots[slots.len() - 1] + 1 + camera.delays[from][to]);
    }
    slots
}

/// The slots that a look at `site` adds when it follows the look at `position`.
fn detour(camera: &Camera, looks: &[SiteIx], position: usize, site: SiteIx) -> i64 {
    let from = looks[position % looks.len()];
    let to = looks[(position + 1) % looks.len()];
    (1 + camera.delays[from][site] + camera.delays[site][to]) as i64
        - camera.delays[from][to] as i64
}

/// Returns the round with `site` in it, if all of its gaps can still be kept.
fn insert(
    camera: &Camera,
    looks: &[SiteIx],
    site: SiteIx,
    gaps: &[Option<u64>],
) -> Option<Vec<SiteIx>> {
    if looks.is_empty() {
        return repair(camera, vec![site], gaps);
    }
    let mut positions: Vec<_> = (0..looks.len()).collect();
    positions.sort_by_key(|&position| detour(camera, looks, position, site));
    positions.into_iter().take(POSITIONS_TRIED).find_map(|position| {
        let (before, after) = looks.split_at(position + 1);
        repair(camera, [before, &[site], after].concat(), gaps)
    })
}

/// Two looks at one site that are too far apart. Positions run on into a second lap of the round.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BrokenGap {
    allowed: u64,
    start: usize,
    end: usize,
}

/// Adds looks until every gap is kept, the tightest first. It gives up if a gap cannot be split.
fn repair(camera: &Camera, mut looks: Vec<SiteIx>, gaps: &[Option<u64>]) -> Option<Vec<SiteIx>> {
    for _ in 0..MAX_REPAIRS {
        let count = looks.len();
        let slots = look_slots(camera, &looks);
        let slot =
            |position: usize| slots[position % count] + (position / count) as u64 * slots[count];
        let Some(BrokenGap { allowed, start, end }) = tightest_broken_gap(&looks, gaps, slot)
        else {
            return Some(looks);
        };

        // The new look must come in time after the first. Best, it leaves the second in time too.
        let site = looks[start % count];
        let arrival =
            |position: usize| slot(position) + 1 + camera.delays[looks[position % count]][site];
        let in_time =
            (start + 1..end).filter(|&position| arrival(position) - slot(start) <= allowed);
        let best = in_time.min_by_key(|&position| {
            let added = detour(camera, &looks, position, site);
            let second_gap = slot(end).saturating_add_signed(added) - arrival(position);
            (second_gap.saturating_sub(allowed), added)
        })?;
        looks.insert(best % count + 1, site);
    }
    None
}

fn tightest_broken_gap(
    looks: &[SiteIx],
    gaps: &[Option<u64>],
    slot: impl Fn(usize) -> u64,
) -> Option<BrokenGap> {
    let mut last_look = vec![None; gaps.len()];
    let mut tightest = None;
    for (end, site) in looks.iter().chain(looks).enumerate() {
        if let Some(allowed) = gaps[site.0]
            && let Some(start) = last_look[site.0].replace(end)
            && slot(end) - slot(start) > allowed
        {
            let broken = BrokenGap { allowed, start, end };
            if tightest.as_ref().is_none_or(|tightest| broken < *tightest) {
                tightest = Some(broken);
            }
        }
    }
    tightest
}
