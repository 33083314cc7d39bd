//! Code written against the released names keeps building, and gets the same answers.

#![allow(deprecated)]

use slotd_bounds::cycle::{Rota, Search, Tour};
use slotd_bounds::delivery::{self, Choice, Grain, Relaxation, Wish};
use slotd_bounds::{Descent, Periods, TooLarge, broadcast, patrol};
use slotd_sdk::broadcast::Sensor;
use slotd_sdk::delivery::{
    AccessPoint, Air, ApIx, Job, JobIx, Live, Mode, ModeIx, Network, Window,
};
use slotd_sdk::patrol::{Camera, Site};
use slotd_sdk::{Budget, Slot};

fn network() -> Network {
    let mut network = Network::default();
    network.access_points = vec![AccessPoint::new("ap", 0.0, 0.0)];
    network.modes = vec![Mode::new("mode", 0.0)];
    network
}

fn window() -> Window {
    Window::new(ApIx(0), ModeIx(0), Slot(0)..Slot(2), 2)
}

/// Two items whose gaps cost their square.
struct TwoItems;

impl Rota for TwoItems {
    fn items(&self) -> usize {
        2
    }

    fn usual_gaps(&self) -> Vec<f64> {
        vec![2.0; 2]
    }

    fn ages(&self, _item: usize) -> bool {
        true
    }

    fn gap_cost(&self, _item: usize, gap: u64) -> f64 {
        gap.pow(2) as f64
    }

    fn least_growth(&self, item: usize, gap: u64, slots: u64) -> f64 {
        self.gap_cost(item, gap + slots) - self.gap_cost(item, gap)
    }

    fn delays(&self) -> Option<&[Vec<u64>]> {
        None
    }
}

#[test]
fn a_rota_can_be_implemented_and_searched() {
    let mut search = Search::new(TwoItems);
    search.run(&mut Budget::Steps(1000).start());
    assert_eq!(search.optimum().map(|tour| tour.slots().len()), Some(2));
    assert_eq!(search.bound(), 4.0);
}

#[test]
fn wishes_have_a_grain_and_a_relaxation() {
    let wishes = [Wish { job: JobIx(7), weight: 0.5, windows: vec![window()] }];
    assert_eq!(Grain::of(&wishes).round_down(1.2), 1.0);

    let relaxation = Relaxation::new(&wishes, &Air::new(&network()));
    let Choice { wish, download, share: _ } = relaxation.choices().next().unwrap();
    assert_eq!(wishes[wish].job, download.job);
}

#[test]
fn every_broadcast_and_patrol_name_keeps_its_signature() {
    let sensors = slotd_sdk::broadcast::Problem::new(vec![Sensor::new("sensor", 1.0)]);
    let _: f64 = broadcast::bound(&sensors);
    let _: Vec<f64> = broadcast::gaps(&sensors);
    let _: (f64, Vec<f64>) = broadcast::targets(&sensors, Some(0.0));
    let Periods { periods, cost } = broadcast::periods(&sensors);
    assert_eq!(periods, [1.0]);
    assert_eq!(cost, 1.0);

    let camera = Camera::new("camera", vec![vec![0]]);
    let sites = slotd_sdk::patrol::Problem::new(vec![Site::new("site", 1.0, 1.0)], vec![camera]);
    let _: f64 = patrol::bound(&sites);
    let _: Periods = patrol::periods(&sites);
    let _: Result<String, TooLarge> = patrol::program(&sites, 1).map(|text| text.to_string());

    let mut kept = None;
    let search = Search::resume(&mut kept, &sensors, Budget::Steps(100));
    let tour = Tour::new(vec![Some(0)], Rota::items(&sites));
    assert_eq!(search.best(), Some(&tour));
    assert_eq!(tour.from(tour.join(|_item| 0)).next(), Some(Some(0)));
}

#[test]
fn every_delivery_name_keeps_its_signature() {
    let job = Job::new("job", 2.0, vec![window()]);
    let problem = slotd_sdk::delivery::Problem::new(network(), vec![job]);
    assert_eq!(delivery::bound(&problem), 2.0);
    assert_eq!(delivery::bound_of_open(&Live::of(&problem), Slot(0)), 2.0);
    let _: Result<String, TooLarge> = delivery::program(&problem).map(|text| text.to_string());

    let air = Air::of(&problem);
    let wishes: Vec<Wish> = Wish::all(&problem, &air);
    assert_eq!(wishes[0].windows, delivery::useful_windows(&air, [window()]));
    assert_eq!(wishes[0].instances(), 1);
    assert!(Grain::of(&wishes).above(0.0) > 1.9);

    let mut relaxation = Relaxation::new(&wishes, &air);
    relaxation.require(0);
    relaxation.tighten(Descent::COLD, 10, |_bound| true);
    relaxation.retain(|choice| choice.wish == 0);
    relaxation.retain_worth(1.0);
    assert!(relaxation.requires(0) && relaxation.work() > 0);
    assert!((relaxation.bound() - 2.0).abs() < 1e-9);
}

#[test]
fn a_descent_keeps_its_methods() {
    let mut descent = Descent::new([(3.0, 1.0)]);
    descent.round(Descent::COLD, 1);
    let _: f32 = descent.step(|_index| 0.0, |prices: &[f64], _overbooked: &mut [f32]| prices[0]);
    assert_eq!(descent.prices(), [3.0]);
    assert_eq!(descent.value(), 3.0);
}
