//! The sensors, and what a gap between two pages costs them.

use serde::{Deserialize, Serialize};

use crate::units::index;
use crate::{CycleLengths, Duty, Feature, Slot, Span};

index! {
    /// A sensor's place in [`Problem::sensors`].
    SensorIx
}

index! {
    /// A channel's number, from 0.
    ChannelIx
}

/// The channels and the sensors that share them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// How many pages can be on air at once.
    pub channels: usize,
    /// Every one must be served. Ties go to the first.
    pub sensors: Vec<Sensor>,
    /// For each channel, or empty if none has any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub channel_limits: Vec<ChannelLimits>,
}

/// When a channel may be on air.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChannelLimits {
    /// For how long.
    pub duty: Option<Duty>,
    /// When it may not.
    pub blackouts: Vec<Span>,
}

/// A page that is fixed in advance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pin {
    /// Where it is sent.
    pub channel: ChannelIx,
    /// Its first slot.
    pub start: Slot,
    /// The slots from one start to the next, if it repeats.
    pub every: Option<u64>,
}

impl Pin {
    /// This pin.
    pub fn new(channel: ChannelIx, start: Slot, every: Option<u64>) -> Self {
        Self { channel, start, every }
    }

    /// So many slots from each of its starts.
    pub fn span(&self, slots: u64) -> Span {
        Span::new(self.start..self.start + slots, self.every)
    }
}

impl Problem {
    /// These sensors on one channel.
    pub fn new(sensors: Vec<Sensor>) -> Self {
        Self { channels: 1, sensors, channel_limits: Vec::new() }
    }

    /// The channel's limit on time on air.
    pub fn duty(&self, channel: ChannelIx) -> Option<Duty> {
        self.channel_limits.get(channel.0)?.duty
    }

    /// When the channel is not available.
    pub fn blackouts(&self, channel: ChannelIx) -> &[Span] {
        self.channel_limits.get(channel.0).map_or(&[], |limits| &limits.blackouts)
    }

    /// The slots of the longest page; at least 1.
    pub fn longest_page(&self) -> u64 {
        self.sensors.iter().map(|sensor| sensor.page_slots).max().unwrap_or(1)
    }

    /// The slots for which a page takes up a channel: its own, and any silence for the duty cycle.
    /// The caller keeps the [`longest_page`](Self::longest_page), which takes a pass to find.
    pub fn busy_slots(&self, page_slots: u64, channel: ChannelIx, longest_page: u64) -> u64 {
        self.duty(channel)
            .map_or(page_slots, |duty| duty.slots_with_silence(page_slots, longest_page))
    }

    /// The most pages that can be on air in the mean slot.
    pub fn capacity(&self) -> f64 {
        let of_channel = |channel| {
            let blackouts = self.blackouts(channel).iter();
            let lost = blackouts.filter_map(|it| Some(it.slots() as f64 / it.every? as f64));
            (1.0 - lost.sum::<f64>()).min(self.duty(channel).map_or(1.0, |duty| duty.share()))
        };
        (0..self.channels).map(ChannelIx).map(of_channel).sum()
    }

    /// The lengths of cycle that suit the blackouts and the [bookings](Sensor::bookings).
    pub fn lengths(&self) -> CycleLengths {
        let booked =
            self.sensors.iter().flat_map(|it| it.bookings().map(|pin| pin.span(it.page_slots)));
        CycleLengths::of(
            self.channel_limits.iter().flat_map(|it| &it.blackouts).copied().chain(booked),
        )
    }

    /// The index of each sensor, in order.
    pub fn sensor_indices(&self) -> impl Iterator<Item = SensorIx> + Clone + use<> {
        (0..self.sensors.len()).map(SensorIx)
    }
}

/// A battery sensor that waits for its page.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sensor {
    /// Its name.
    pub id: String,
    /// p: the cost of each slot of staleness. Above 0.
    pub popularity: f64,
    /// λ: the cost of each slot with the radio on.
    pub listen_cost: f64,
    /// σ: the cost of switching the radio off and on again.
    pub reboot_cost: f64,
    /// ℓ: the length of its page.
    pub page_slots: u64,
    /// The longest allowed distance between two of its pages.
    pub max_gap: Option<u64>,
    /// How it wakes from sleep.
    pub wake: Wake,
    /// The pages that an operator has fixed, all on one channel.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pins: Vec<Pin>,
    /// The pages that the host has set aside to keep its `max_gap`. A draft must have them, so that
    /// no promise can get in their way; a whole plan need not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub turn: Option<Pin>,
    /// h: its chance of hearing a page, if that is below 1. The three costs already allow for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hear_chance: Option<f64>,
}

/// How a sensor wakes from sleep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Wake {
    /// By its own timer, so it needs a promise.
    #[default]
    Scheduled,
    /// By a wake-up radio, so it can be paged in any slot.
    OnDemand,
}

impl Sensor {
    /// A sensor with a page of one slot and no energy costs.
    pub fn new(id: impl Into<String>, popularity: f64) -> Self {
        Self {
            id: id.into(),
            popularity,
            listen_cost: 0.0,
            reboot_cost: 0.0,
            page_slots: 1,
            max_gap: None,
            wake: Wake::Scheduled,
            pins: Vec::new(),
            turn: None,
            hear_chance: None,
        }
    }

    /// The same sensor on a link that loses pages. It then waits longer for news, and listens on
    /// whenever it has missed its order to sleep.
    pub fn lossy(mut self, hear_chance: f64) -> Self {
        self.popularity *= (2.0 - hear_chance) / hear_chance;
        self.listen_cost *= hear_chance;
        self.reboot_cost *= hear_chance;
        Self { hear_chance: Some(hear_chance).filter(|&chance| chance < 1.0), ..self }
    }

    /// What a lossy link adds to the cost of staleness and of listening in each slot of any plan.
    pub fn base_costs(&self) -> [f64; 2] {
        self.hear_chance.map_or([0.0; 2], |h| {
            [-self.popularity * (1.0 - h) / (2.0 - h), self.listen_cost * (1.0 - h) / h]
        })
    }

    /// The sum of the [`base_costs`](Self::base_costs).
    pub fn base_cost(&self) -> f64 {
        self.base_costs().iter().sum()
    }

    /// Its pins and its turn.
    pub fn bookings(&self) -> impl Iterator<Item = &Pin> {
        self.pins.iter().chain(&self.turn)
    }

    /// The cost of `gap` slots from the end of one page to the end of the next.
    pub fn gap_cost(&self, gap: u64) -> f64 {
        let staleness = self.popularity * gap as f64 * (gap as f64 + 1.0) / 2.0;
        let between = self.listen_cost * gap.saturating_sub(self.page_slots) as f64;
        let energy = self.listen_cost * self.page_slots as f64 + between.min(self.reboot_cost);
        staleness + energy + self.base_cost() * gap as f64
    }

    /// Whether it is cheaper to sleep than to listen for `idle` slots between two pages.
    pub fn sleeps_through(&self, idle: u64) -> bool {
        crate::above(self.listen_cost * idle as f64, self.reboot_cost)
    }

    /// The features that a strategy needs for this sensor.
    pub fn features(&self) -> Vec<Feature> {
        Feature::used([
            (Feature::PAGE_SLOTS, self.page_slots > 1),
            (Feature::MAX_GAP, self.max_gap.is_some()),
            (Feature::PINS, !self.pins.is_empty()),
        ])
    }
}
