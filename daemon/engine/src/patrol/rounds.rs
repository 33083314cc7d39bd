//! Finds rounds that keep every `max_gap`, or tells why there may be none.
//!
//! Sites join a round tightest first, where their detour is least. Any site that this leaves waiting
//! too long gets another look.

use slotd_sdk::Slot;
use slotd_sdk::patrol::{Camera, Problem, Rounds, SiteIx};

use crate::Conflict;

/// The places that are tried for a site, and the most looks that are added to mend the gaps.
const PLACES: usize = 6;
const MENDS: usize = 32;

/// For the slots from `from` on: rounds if any site has a `max_gap`, and the first conflict if there is
/// one. The camera that a conflict falls to then has its gaps stretched, and the others keep theirs.
pub(crate) fn find_rounds(problem: &Problem, from: Slot) -> (Option<Rounds>, Option<Conflict>) {
    let sites = &problem.sites;
    let needy = problem.site_indices().filter(|&site| sites[site].needs_visits());
    let (mut order, unseen): (Vec<_>, Vec<_>) =
        needy.partition(|&site| problem.cameras.iter().any(|it| it.can_see(site)));
    order.sort_by_key(|&site| sites[site].max_gap.unwrap_or(u64::MAX));
    let mut conflict = (!unseen.is_empty() && problem.horizon.is_none()).then(|| {
        Conflict::proven(
            unseen.iter().map(|&site| &sites[site].id),
            "no camera has a line of sight",
        )
    });
    if sites.iter().all(|site| site.max_gap.is_none()) {
        return (None, conflict);
    }
    let mut rounds = Rounds::new(vec![Vec::new(); problem.cameras.len()], vec![None; sites.len()]);
    let longest_delays = Vec::from_iter(problem.cameras.iter().map(Camera::longest_delay));
    for (placed, &site) in order.iter().enumerate() {
        let seeing = problem.camera_indices().filter(|&it| problem.cameras[it].can_see(site));
        let mut pins = problem.cameras.iter().flat_map(|camera| &camera.pins);
        let max_gap = sites[site].max_gap.filter(|&gap| {
            !pins.any(|(it, span)| *it == site && span.every.is_some_and(|every| every <= gap))
        });
        let offers = seeing.clone().filter_map(|index| {
            let camera = &problem.cameras[index];
            let gap = max_gap
                .map(|gap| gap.saturating_sub(held_up(camera, longest_delays[index], gap, from)));
            rounds.gaps[site] = gap;
            let looks = joined(camera, &rounds.looks[index], site, &rounds.gaps)?;
            Some((*slots(camera, &looks).last()?, index, looks, gap))
        });
        if let Some((_, camera, looks, gap)) = offers.min_by_key(|it| it.0) {
            (rounds.looks[camera], rounds.gaps[site]) = (looks, gap);
            continue;
        }
        let limited = order[..placed].iter().filter(|&&it| sites[it].max_gap.is_some());
        let unproven =
            || Conflict::unproven([&site].into_iter().chain(limited).map(|&it| &sites[it].id));
        conflict.get_or_insert_with(|| disproof(problem, site, from).unwrap_or_else(unproven));
        rounds.gaps[site] = max_gap;
        if let Some(camera) = seeing.min_by_key(|&it| rounds.looks[it].len()) {
            rounds.looks[camera] =
                stretched(&problem.cameras[camera], &rounds.looks[camera], site, &mut rounds.gaps);
        }
    }
    (Some(rounds), conflict)
}

/// Lengthens the round's gaps, tightest first, until the site can join.
fn stretched(
    camera: &Camera,
    looks: &[SiteIx],
    site: SiteIx,
    gaps: &mut [Option<u64>],
) -> Vec<SiteIx> {
    loop {
        if let Some(looks) = joined(camera, looks, site, gaps) {
            return looks;
        }
        let own = || looks.iter().chain([&site]);
        let least = own().filter_map(|it| gaps[it.0]).min().map_or(0, |gap| gap + gap / 2 + 1);
        own().for_each(|it| gaps[it.0] = gaps[it.0].map(|gap| gap.max(least)));
    }
}

/// The most that blackouts and pins can hold a camera up within any gap. A move may have to wait for a
/// blackout, and for a pin there are also the moves to it and from it.
fn held_up(camera: &Camera, longest_delay: u64, gap: u64, from: Slot) -> u64 {
    let blackouts = camera.blackouts.iter().map(|&it| (it, it.slots() + longest_delay));
    let losses = blackouts
        .chain(camera.pins.iter().map(|&(_, it)| (it, it.slots() + 3 * longest_delay + 1)));
    let repeating = losses
        .clone()
        .filter_map(|(it, lost)| Some(lost.saturating_mul((gap + lost).div_ceil(it.every?))));
    let once = losses.filter(|(it, _)| it.every.is_none() && it.end > from);
    let near = |first: Slot| {
        once.clone()
            .filter(|(it, lost)| it.end >= first && it.end <= first + gap + *lost)
            .map(|it| it.1)
            .sum::<u64>()
    };
    repeating.fold(once.clone().map(|(it, _)| near(it.end)).max().unwrap_or(0), u64::saturating_add)
}

/// The slot of each look, and then the round's length.
fn slots(camera: &Camera, looks: &[SiteIx]) -> Vec<u64> {
    let mut slots = vec![0];
    for (&from, &to) in looks.iter().zip(looks.iter().cycle().skip(1)) {
        slots.push(slots[slots.len() - 1] + 1 + camera.delays[from][to]);
    }
    slots
}

/// What it adds to look at a site after the look in this place.
fn detour(camera: &Camera, looks: &[SiteIx], place: usize, site: SiteIx) -> i64 {
    let (from, to) = (looks[place % looks.len()], looks[(place + 1) % looks.len()]);
    (1 + camera.delays[from][site] + camera.delays[site][to]) as i64
        - camera.delays[from][to] as i64
}

fn joined(
    camera: &Camera,
    looks: &[SiteIx],
    site: SiteIx,
    gaps: &[Option<u64>],
) -> Option<Vec<SiteIx>> {
    let mut places = Vec::from_iter(0..looks.len());
    places.sort_by_key(|&place| detour(camera, looks, place, site));
    let places =
        places.into_iter().take(PLACES).map(|place| place + 1).chain(looks.is_empty().then_some(0));
    places.into_iter().find_map(|place| {
        mended(camera, [&looks[..place], &[site], &looks[place..]].concat(), gaps)
    })
}

fn mended(camera: &Camera, mut looks: Vec<SiteIx>, gaps: &[Option<u64>]) -> Option<Vec<SiteIx>> {
    for _ in 0..MENDS {
        let (count, slots) = (looks.len(), slots(camera, &looks));
        let slot = |place: usize| slots[place % count] + (place / count) as u64 * slots[count];
        let mut lasts = vec![None; gaps.len()];
        let waits = (0..2 * count).filter_map(|end| {
            Some((gaps[looks[end % count].0]?, lasts[looks[end % count]].replace(end)?, end))
        });
        let Some((gap, start, end)) =
            waits.filter(|&(gap, start, end)| slot(end) - slot(start) > gap).min()
        else {
            return Some(looks);
        };
        let site = looks[start % count];
        let arrival = |place: usize| slot(place) + 1 + camera.delays[looks[place % count]][site];
        let in_time = (start + 1..end).filter(|&place| arrival(place) - slot(start) <= gap);
        let place = in_time.min_by_key(|&place| {
            let added = detour(camera, &looks, place, site);
            let too_long =
                (slot(end).saturating_add_signed(added) - arrival(place)).saturating_sub(gap);
            (too_long, added)
        })?;
        looks.insert(place % count + 1, site);
    }
    None
}

/// Why no endless patrol can serve this site along with the others, if that is plain to see.
fn disproof(problem: &Problem, site: SiteIx, from: Slot) -> Option<Conflict> {
    problem.horizon.is_none().then_some(())?;
    let loads = problem.sites.iter().filter_map(|it| Some((&it.id, 1.0 / it.max_gap? as f64)));
    if let Some(conflict) = Conflict::of_loads(loads.collect(), problem.cameras.len() as f64) {
        return Some(conflict);
    }
    let only_camera = |site| {
        let mut seeing = problem.cameras.iter().filter(|camera| camera.can_see(site));
        seeing.next().filter(|_| seeing.next().is_none())
    };
    let (camera, own) = (only_camera(site)?, &problem.sites[site]);
    let dark = camera
        .blackouts
        .iter()
        .filter_map(|it| it.next(from))
        .map(|it| it.end.since(it.start.max(from)))
        .max();
    if let Some(dark) = dark.filter(|&dark| own.max_gap.is_some_and(|gap| gap <= dark)) {
        return Some(Conflict::proven(
            [&own.id],
            format!("its only camera has a blackout of {dark} slots"),
        ));
    }
    let [there, back] = [true, false].map(|is_outward| shortest_trips(camera, site, is_outward));
    problem.site_indices().filter(|&it| it != site && problem.sites[it].needs_visits()).find_map(|index| {
        let (other, trip) = (&problem.sites[index], there[index] + back[index]);
        let gap = own.max_gap.into_iter().chain(other.max_gap).min().filter(|&gap| gap < trip)?;
        let proof = format!("their only camera needs {trip} slots to go from one to the other and back, and a max_gap is {gap}");
        only_camera(index).filter(|it| it.id == camera.id).map(|_| Conflict::proven([&own.id, &other.id], proof))
    })
}

/// The fewest slots from a look at this site to one at each other, or the other way.
fn shortest_trips(camera: &Camera, site: SiteIx, is_outward: bool) -> Vec<u64> {
    let span =
        |a: usize, b: usize| 1 + if is_outward { camera.delays[a][b] } else { camera.delays[b][a] };
    let mut trips = Vec::from_iter((0..camera.delays.len()).map(|other| span(site.0, other)));
    let mut open = Vec::from_iter((0..trips.len()).filter(|&it| camera.can_see(SiteIx(it))));
    while let Some(place) = (0..open.len()).min_by_key(|&place| trips[open[place]]) {
        let nearest = open.swap_remove(place);
        open.iter().for_each(|&it| trips[it] = trips[it].min(trips[nearest] + span(nearest, it)));
    }
    trips
}
