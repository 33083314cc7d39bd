//! The search's one move: put a job somewhere, eject what is in its way, and find those new places.

use fastrand::Rng;
use slotd_anneal::{Anneal, MAX_LOSS_IN_TEMPERATURES, Temperatures, accepts};

use super::board::{Board, Mark};
use super::clashes::{over_duty, rivals};
use super::line::{Entry, Opening};

pub const MOVES_A_STEP: usize = 16;

/// The first and the last temperature, as shares of the usual weight.
const TEMPERATURES: Temperatures = Temperatures { hot: 0.05, cold: 0.008 };

/// How many of a move's ejected jobs may eject others in their turn.
const CHAIN: usize = 3;

/// The most ways of an ejected job, and the most starts of a way, that are looked at.
const WAYS: usize = 12;
const STARTS: usize = 24;

/// The share of the moves that lose weight after which jobs are offered the room, and how many.
const REFILLED: f64 = 0.2;
const OFFERS: usize = 16;

/// The share of the moves that take any start of their way, and not its cheapest.
const ANYWHERE: f64 = 0.2;

/// A place for an entry.
struct Spot {
    entry: Entry,
    opening: Opening,
    /// The jobs that must go for the duty cycle.
    surplus: Vec<u32>,
}

#[derive(Clone)]
pub struct Mover {
    pub board: Board,
    pub random: Rng,
    /// The jobs that moves begin with.
    pub focus: Vec<u32>,
    /// For each access point, the open jobs with a way through it.
    pub wanted_by: Vec<Vec<u32>>,
    /// What the temperatures are shares of.
    pub scale: f64,
    /// The share of the temperatures that there is time to cool from.
    pub heat: f64,
    /// Whether the best plan is the one of most worth, and not simply the heaviest.
    pub running: bool,
    /// Whether the starts that are tried in a long window are its first, and not any.
    is_eager: bool,
    ejected: Vec<u32>,
}

impl Anneal for Mover {
    fn step(&mut self, progress: f64) {
        let temperature = self.scale * self.heat * TEMPERATURES.at(progress);
        for _ in 0..if self.focus.is_empty() { 0 } else { MOVES_A_STEP } {
            let [first, second] =
                [(); 2].map(|()| self.focus[self.random.usize(..self.focus.len())]);
            let is_served = self.board.jobs[first as usize].placed.is_some();
            self.shake(if is_served { second } else { first }, temperature);
        }
    }
}

impl Mover {
    pub fn new(board: Board, running: bool) -> Self {
        let (random, focus, ejected) = (Rng::with_seed(0), Vec::new(), Vec::new());
        let wanted_by = vec![Vec::new(); board.lines.len()];
        Self {
            board,
            random,
            focus,
            wanted_by,
            scale: 0.0,
            heat: 1.0,
            running,
            is_eager: false,
            ejected,
        }
    }

    /// Serves those of the jobs that add weight, the most worth for their air time first.
    pub fn fill(&mut self, mut jobs: Vec<u32>) {
        let density = |&job: &u32| {
            let ways = &self.board.jobs[job as usize].ways;
            ways.first().map_or(0.0, |way| way.worth / way.length as f64)
        };
        jobs.sort_by(|a, b| density(b).total_cmp(&density(a)));
        let rounds = [true, false].map(|is_eager| jobs.iter().map(move |&job| (is_eager, job)));
        for (is_eager, job) in rounds.into_iter().flatten() {
            self.is_eager = is_eager;
            if self.board.jobs[job as usize].placed.is_none() {
                let before = self.board.tally.weight;
                if let Some(spot) = self.best_spot(job, usize::MAX, true) {
                    self.take(spot, f64::INFINITY);
                }
                self.board.end_move(self.board.tally.weight > before);
            }
        }
        self.board.mark(Mark::Best);
    }

    fn shake(&mut self, job: u32, temperature: f64) {
        let ways = self.board.jobs[job as usize].ways.len();
        let way = self.random.usize(..ways);
        self.board.lift(job);
        let anywhere = self.random.f64() < ANYWHERE;
        let spot = self.spot(job, way as u32, f64::INFINITY, if anywhere { 1 } else { STARTS });
        let keep = spot.is_some_and(|spot| {
            let (ap, weight) = (self.board.way(&spot.entry).ap, self.board.tally.weight);
            self.take(spot, MAX_LOSS_IN_TEMPERATURES * temperature);
            if self.board.tally.weight < weight && self.random.f64() < REFILLED {
                self.refill(ap);
            }
            accepts(self.board.loss(), temperature, &mut self.random)
        });
        self.board.end_move(keep);
        let (now, best) = (self.board.tally, self.board.tally_at(Mark::Best));
        let rounding = 1e-9 * self.scale;
        let is_better = match self.running {
            true => {
                let told = self.board.tally_at(Mark::Told);
                now.worth > best.worth + rounding && now.weight > told.weight - rounding
            }
            false => now.weight > best.weight + rounding,
        };
        if is_better {
            self.board.mark(Mark::Best);
        }
    }

    /// Offers what room a move has left on an access point to a few jobs that have none.
    fn refill(&mut self, ap: usize) {
        for _ in 0..self.wanted_by[ap].len().min(OFFERS) {
            let job = self.wanted_by[ap][self.random.usize(..self.wanted_by[ap].len())];
            if self.board.jobs[job as usize].placed.is_none()
                && let Some(spot) = self.best_spot(job, WAYS, false)
            {
                self.place(spot);
            }
        }
        // Those that it disturbed on other access points stay out, and the move pays for them.
        self.ejected.clear();
    }

    /// Gives up on the ejected once no places for them could bring the loss under `most_loss`.
    fn take(&mut self, spot: Spot, most_loss: f64) {
        assert!(self.ejected.is_empty(), "jobs are left over from another move");
        self.place(spot);
        let mut turns = 0;
        while let Some(job) = self.ejected.pop() {
            turns += 1;
            if let Some(spot) = self.best_spot(job, WAYS, turns <= CHAIN) {
                self.place(spot);
            }
            let best = self.ejected.iter().map(|&job| self.board.jobs[job as usize].ways[0].worth);
            if self.board.loss() - best.sum::<f64>() > most_loss {
                self.ejected.clear();
            }
        }
    }

    fn place(&mut self, Spot { entry, opening, surplus }: Spot) {
        let (way, known) = (self.board.way(&entry), self.ejected.len());
        let ap = way.ap;
        self.ejected.extend(rivals(&self.board, &entry).map(|rival| rival.job));
        for &rival in &self.ejected[known..] {
            self.board.lift(rival);
        }
        for place in opening.ejected.clone().rev() {
            self.ejected.push(self.board.remove(ap, place));
        }
        self.board.insert(opening.ejected.start, entry);
        surplus.iter().for_each(|&job| self.board.lift(job));
        self.ejected.extend(surplus);
    }

    /// The spot that gains most among so many of the job's ways.
    fn best_spot(&mut self, job: u32, most_ways: usize, may_eject: bool) -> Option<Spot> {
        let ways = self.board.jobs[job as usize].ways.len();
        let (mut best, mut gain) = (None, 0.0);
        for way in 0..ways {
            let worth = self.board.jobs[job as usize].ways[way].worth;
            if worth <= gain {
                break;
            }
            if ways > most_ways && self.random.usize(..ways) >= most_ways {
                continue;
            }
            let spot = self.spot(job, way as u32, worth - gain, STARTS);
            if let Some(spot) = spot.filter(|spot| {
                may_eject || spot.opening.ejected.is_empty() && spot.surplus.is_empty()
            }) {
                (gain, best) = (worth - spot.opening.cost, Some(spot));
            }
        }
        best
    }

    /// The cheapest of so many neighbouring starts of a way, if it costs less than `most`.
    fn spot(&mut self, job: u32, way: u32, mut most: f64, starts: usize) -> Option<Spot> {
        let entry = self.board.entry(job, way, None);
        if entry.first > entry.last {
            return None;
        }
        if self.board.way(&entry).is_rigid() {
            return self.pinned_spot(&entry, most, starts);
        }
        let line = &self.board.lines[self.board.way(&entry).ap];
        let places = line.places(entry.first, entry.last);
        let spare = if self.is_eager { 0 } else { places.len().saturating_sub(starts) };
        let from = places.start + self.random.usize(..=spare);
        let mut best = None;
        for place in from..places.end.min(from + starts) {
            if let Some(opening) = line.opening(place, &entry, most) {
                (most, best) = (opening.cost, Some(opening));
            }
        }
        best.map(|opening| Spot { entry, opening, surplus: Vec::new() })
    }

    /// The same for a rigid way. It tries each start at which a clash has ended.
    fn pinned_spot(&mut self, free: &Entry, mut most: f64, starts: usize) -> Option<Spot> {
        let (board, mut best) = (&self.board, None);
        let line = &board.lines[board.way(free).ap];
        let is_short = free.last - free.first < free.length * starts as i64;
        let from_first = starts > 1 && (is_short || self.is_eager);
        let drawn = self.random.i64(free.first - free.length / 2..=free.last + free.length / 2);
        let mut start = if from_first { free.first } else { drawn.clamp(free.first, free.last) };
        for _ in 0..starts {
            let entry = board.entry(free.job, free.way, Some(start));
            let place = line.places(start, start).start;
            let mut next = line.entries.get(place).map_or(i64::MAX, Entry::end);
            let mut cost = free.haste * (start - free.first) as f64;
            for rival in rivals(board, &entry) {
                next = next.min(rival.end());
                cost +=
                    if rival.safe_until < entry.safe_until { rival.worth } else { f64::INFINITY };
            }
            if let Some(mut opening) = line.opening(place, &entry, most - cost) {
                opening.cost += cost;
                let surplus = over_duty(board, &entry, &mut opening, most);
                // The next few starts would fill much the same period.
                if surplus.as_ref().is_none_or(|jobs| !jobs.is_empty()) {
                    let period = board.way(free).duty.map_or(0, |duty| duty.period_slots as i64);
                    next = start + (period / 8).max(1).min((free.last - start).max(1));
                }
                if let Some(surplus) = surplus {
                    let is_free = opening.cost <= free.haste * (start - free.first) as f64;
                    (most, best) = (opening.cost, Some(Spot { entry, opening, surplus }));
                    next = if is_free { i64::MAX } else { next };
                }
            }
            if next > free.last {
                break;
            }
            start = next;
        }
        best
    }
}
