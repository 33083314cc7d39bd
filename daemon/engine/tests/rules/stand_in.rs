//! A small strategy of each kind, simple enough that a test can say by hand what it will do.

use slotd_engine::read_reply;
use slotd_sdk::abi::{Entry, Request, Session, encode};
use slotd_sdk::broadcast::{self, Broadcast, ChannelIx, Page, SensorIx};
use slotd_sdk::delivery::{self, Delivery};
use slotd_sdk::patrol::{self, Patrol};
use slotd_sdk::{About, Call, Decline, KindName, Params, Slot, Strategy, best};
use slotd_testkit::Worker;

pub type Rig = slotd_testkit::Rig<StandIn>;

const NAME: &str = "stand-in";

/// The strategies below, behind the same messages as a plugin.
pub struct StandIn(Session);

impl Worker for StandIn {
    fn start(kind: KindName, name: &str, _: &[(&str, &str)]) -> Self {
        let entries = vec![Entry::of::<Pages>(), Entry::of::<Looks>(), Entry::of::<Downloads>()];
        let mut session = Session::new(entries);
        let start: Request = Request::Start { kind, name: name.into(), params: Params::default() };
        read_reply::<()>(&session.answer(&encode(&start))).unwrap();
        Self(session)
    }

    fn fallback(_: KindName) -> String {
        NAME.into()
    }

    fn call(&mut self, request: &[u8]) -> Vec<u8> {
        self.0.answer(request)
    }
}

/// Sends the page that is due, or else the one with the largest wait times the root of its
/// popularity. Each page promises the slot in which this rule will next choose its sensor.
struct Pages;

impl Strategy for Pages {
    type Kind = Broadcast;

    fn about() -> About {
        About::new(NAME, "")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<broadcast::Draft, Decline> {
        let mut live = call.live.clone();
        let mut pages = Vec::new();
        for slot in (call.from.0..call.until.0).map(Slot) {
            let Some(sensor) = choose_sensor(&live, slot) else { continue };
            let mut page = Page::new(sensor, slot);
            page.next = next_turn(live.clone(), &page);
            live.send(&page);
            pages.push(page);
        }
        Ok(pages)
    }
}

fn choose_sensor(live: &broadcast::Live, slot: Slot) -> Option<SensorIx> {
    if slot < live.channels()[0].free_from {
        return None;
    }
    let problem = live.problem();
    let awake = problem.sensor_indices().filter(|&sensor| live.state(sensor).promise().is_none());
    let scored = awake.map(|sensor| {
        let waited = slot.since(live.state(sensor).waiting_since);
        (sensor, (1 + waited) as f64 * problem.sensors[sensor].popularity.sqrt())
    });
    live.due(ChannelIx(0), slot).or_else(|| best(scored))
}

/// Runs the rule on from `page` until it chooses the same sensor again.
fn next_turn(mut live: broadcast::Live, page: &Page) -> Option<Slot> {
    live.send(page);
    for slot in (1..1000).map(|ahead| page.start + ahead) {
        match choose_sensor(&live, slot) {
            Some(sensor) if sensor == page.sensor => return Some(slot),
            Some(sensor) => live.send(&Page::new(sensor, slot)),
            None => {}
        }
    }
    None
}

/// Looks at the site with the largest wait times the root of its staleness cost, for each slot
/// that it takes to get there.
struct Looks;

impl Strategy for Looks {
    type Kind = Patrol;

    fn about() -> About {
        About::new(NAME, "")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<patrol::Draft, Decline> {
        let problem = call.live.problem();
        Ok(call.live.walk(call.until, |state, camera| {
            let visible =
                problem.site_indices().filter(|&site| problem.cameras[camera].can_see(site));
            best(visible.map(|site| {
                let waited = state.waited(site, state.earliest(problem, camera, site).slot);
                let urgency = (1 + waited) as f64 * problem.sites[site].staleness_cost.sqrt();
                (site, urgency / (1 + state.delay(problem, camera, site)) as f64)
            }))
        }))
    }
}

/// Takes the jobs by weight, and gives each the first free slots of its first window with room.
struct Downloads;

impl Strategy for Downloads {
    type Kind = Delivery;

    fn about() -> About {
        About::new(NAME, "")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<delivery::Draft, Decline> {
        let mut jobs = Vec::from_iter(call.live.jobs());
        jobs.sort_by(|(_, left), (_, right)| right.weight.total_cmp(&left.weight));
        let mut air = call.live.committed_air();
        let mut placed = Vec::new();
        for (&index, job) in jobs {
            let mut candidates = job.windows.iter().flat_map(|window| {
                let starts = window.release.max(call.from).0..window.deadline.0;
                starts.map(move |start| window.at(index, Slot(start)))
            });
            let free = candidates.find(|&download| {
                job.fits(&download)
                    && air.clashes(download).next().is_none()
                    && air.excess(download).is_none()
            });
            if let Some(download) = free {
                air.insert(download);
                placed.push(download);
            }
        }
        Ok(call.live.redraft(placed))
    }
}
