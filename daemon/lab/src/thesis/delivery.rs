//! The experiments of chapter 4, on deliveries. Each varies the number of jobs.

use slotd_sdk::delivery::Interference;

use super::experiment::{Context, Experiment};
use super::figure::Figure;
use super::sweep::Method::{self, Offline, Online};
use super::sweep::Sweep;
use crate::generate::{Layout, Vehicles};

pub const EXPERIMENTS: &[Experiment] = &[
    Experiment { numbers: &["4.4"], run: |context| EXACT_BY_POWER.run(context, Layout::SINGLE) },
    Experiment {
        numbers: &["4.5", "4.6"],
        run: |context| EXACT_BY_POWER.run(context, line(3, 110.0)),
    },
    Experiment { numbers: &["4.7"], run: |context| EXACT_BY_RATE.run(context, Layout::SINGLE) },
    Experiment { numbers: &["4.8"], run: |context| ALL_BY_RATE.run(context, line(9, 90.0)) },
    Experiment { numbers: &["4.9"], run: |context| ALL_BY_RATE.run(context, line(9, 30.0)) },
    Experiment { numbers: &["4.10"], run: |context| ALL_BY_RATE.run(context, grid(3, 90.0)) },
    Experiment { numbers: &["4.11"], run: |context| ALL_BY_RATE.run(context, grid(3, 30.0)) },
    Experiment { numbers: &["4.12"], run: |context| ALL_BY_POWER.run(context, Layout::SINGLE) },
    Experiment { numbers: &["4.13"], run: |context| ALL_BY_POWER.run(context, line(3, 110.0)) },
];

/// A comparison of strategies that the thesis repeats on several layouts.
struct Study {
    control: Control,
    /// The x axis has this number of jobs, and its multiples up to five times.
    fewest_jobs: u32,
    /// The budget of a search.
    steps: u64,
    methods: &'static [Method],
}

/// What an access point can choose for each download.
#[derive(Clone, Copy)]
enum Control {
    Power,
    Rate,
}

const EXACT_BY_POWER: Study = Study {
    control: Control::Power,
    fewest_jobs: 8,
    steps: 200_000,
    methods: &[Offline("exact"), Offline("exact powers=max"), Offline("exact powers=min")],
};

const ALL_BY_POWER: Study = Study {
    methods: &[
        Offline("exact powers=max"),
        Offline("exact powers=min"),
        Offline("two-phase"),
        Offline("two-phase powers=max"),
        Offline("two-phase powers=min"),
    ],
    ..EXACT_BY_POWER
};

const EXACT_BY_RATE: Study = Study {
    control: Control::Rate,
    fewest_jobs: 20,
    steps: 200_000,
    methods: &[
        Offline("exact"),
        Offline("exact rates=max-ratio"),
        Offline("exact rates=max"),
        Offline("exact rates=min"),
    ],
};

const ALL_BY_RATE: Study = Study {
    control: Control::Rate,
    fewest_jobs: 100,
    steps: 1000,
    methods: &[
        Offline("exact"),
        Offline("exact rates=max-ratio"),
        Offline("m-admission"),
        Offline("m-admission rates=max-ratio"),
        Offline("two-phase"),
        Offline("two-phase rates=max-ratio"),
        // Run online, `global-admission` is the thesis's Centralized-Online.
        Online("global-admission"),
        Online("global-admission rates=max-ratio"),
    ],
};

impl Study {
    /// Returns two figures: the weight delivered, and the time taken.
    fn run(&self, context: &Context, layout: Layout) -> anyhow::Result<Vec<Figure>> {
        let trials = context.trials.unwrap_or(20);
        let job_counts = (1..=5).map(|multiple| multiple * self.fewest_jobs);
        let sweep = Sweep { trials, ..Sweep::new(job_counts, self.steps, self.methods) };
        let means = sweep.run(context, |jobs, random| {
            Vehicles { jobs: jobs as u32, ..self.control.vehicles() }.generate(layout, random)
        })?;
        let control = self.control.name();
        let title = format!("{control} control, {}, mean of {trials}", describe(layout));
        Ok(vec![
            Figure::new(&title, "jobs", "weight delivered", vec![means.values]),
            Figure::new(&title, "jobs", "seconds to solve", vec![means.seconds]),
        ])
    }
}

impl Control {
    fn name(self) -> &'static str {
        match self {
            Self::Power => "power",
            Self::Rate => "rate",
        }
    }

    fn vehicles(self) -> Vehicles {
        match self {
            Self::Power => Vehicles {
                rates_mbps: vec![1.0],
                powers: vec![100.0, 125.0, 150.0, 175.0, 200.0],
                interference: Interference::Disk,
                ..Vehicles::default()
            },
            Self::Rate => Vehicles::default(),
        }
    }
}

fn line(access_points: u16, spacing_m: f64) -> Layout {
    Layout::Line { access_points, spacing_m }
}

fn grid(side: u16, spacing_m: f64) -> Layout {
    Layout::Grid { side, spacing_m }
}

fn describe(layout: Layout) -> String {
    match layout {
        Layout::Grid { side: 1, .. } => "one access point".into(),
        Layout::Grid { side, spacing_m } => {
            format!("{side} × {side} access points {spacing_m} m apart")
        }
        Layout::Line { access_points, spacing_m } => {
            format!("a convoy and {access_points} access points {spacing_m} m apart")
        }
    }
}
