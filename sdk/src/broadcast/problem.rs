//! The sensors, and what a gap between two pages costs them.

use serde::{Deserialize, Serialize};

use crate::units::index;
use crate::{CycleLengths, Duty, Feature, Rows, Slot, Span, above};

index! {
    /// A sensor's index in [`Problem::sensors`].
    SensorIx
}

index! {
    /// A channel's number, from 0.
    ChannelIx
}

/// A whole plan: one repeating row of slots for each channel.
pub type Plan = Rows<SensorIx>;

/// The channels and the sensors that share them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// How many pages can be on air at once.
    pub channels: usize,
    /// The sensors, each of which must be served. Where a strategy has a tie, the first one wins.
    pub sensors: Vec<Sensor>,
    /// The duty cycle and the blackouts of each channel. It is empty if no channel has any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub channel_limits: Vec<ChannelLimits>,
}

/// When a channel may be on air.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChannelLimits {
    /// The cap on its time on air.
    pub duty: Option<Duty>,
    /// The slots in which it must be silent.
    pub blackouts: Vec<Span>,
}

/// A page that is fixed in advance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pin {
    /// The channel on which it is sent.
    pub channel: ChannelIx,
    /// Its first slot.
    pub start: Slot,
    /// The slots from one start to the next, if it repeats.
    pub every: Option<u64>,
}

impl Pin {
    /// A page on `channel` from `start`, which repeats if `every` is given.
    pub fn new(channel: ChannelIx, start: Slot, every: Option<u64>) -> Self {
        Self { channel, start, every }
    }

    /// The span that covers `slots` slots from each of the pin's starts.
    pub fn span(&self, slots: u64) -> Span {
        Span::new(self.start..self.start + slots, self.every)
    }
}

impl Problem {
    /// A problem with these sensors on one channel.
    pub fn new(sensors: Vec<Sensor>) -> Self {
        Self { channels: 1, sensors, channel_limits: Vec::new() }
    }

    /// The channel's duty cycle, if it has one.
    pub fn duty(&self, channel: ChannelIx) -> Option<Duty> {
        self.channel_limits.get(channel.0)?.duty
    }

    /// The slots in which the channel must be silent.
    pub fn blackouts(&self, channel: ChannelIx) -> &[Span] {
        self.channel_limits.get(channel.0).map_or(&[], |limits| &limits.blackouts)
    }

    /// The length of the longest page, or 1 if there are no sensors.
    pub fn longest_page(&self) -> u64 {
        self.sensors.iter().map(|sensor| sensor.page_slots).max().unwrap_or(1)
    }

    /// The slots for which a page takes up a channel: its own, and any silence for the duty cycle.
    /// The caller passes the [`longest_page`](Self::longest_page), since finding it takes a scan.
    pub fn busy_slots(&self, page_slots: u64, channel: ChannelIx, longest_page: u64) -> u64 {
        match self.duty(channel) {
            Some(duty) => duty.slots_with_silence(page_slots, longest_page),
            None => page_slots,
        }
    }

    /// The most channels that can be on air at once on average, given duty cycles and blackouts.
    pub fn capacity(&self) -> f64 {
        (0..self.channels).map(|channel| self.usable_share(ChannelIx(channel))).sum()
    }

    /// The share of all slots in which the channel can be on air in the long run.
    fn usable_share(&self, channel: ChannelIx) -> f64 {
        // A blackout that comes only once takes no share of an endless plan.
        let mut blacked_out = 0.0;
        for blackout in self.blackouts(channel) {
            if let Some(every) = blackout.every {
                blacked_out += blackout.slots() as f64 / every as f64;
            }
        }
        let duty_share = self.duty(channel).map_or(1.0, |duty| duty.share());
        duty_share.min(1.0 - blacked_out)
    }

    /// The cycle lengths that suit the blackouts and the [bookings](Sensor::bookings).
    pub fn lengths(&self) -> CycleLengths {
        let blackouts = self.channel_limits.iter().flat_map(|limits| &limits.blackouts).copied();
        let booked_pages = self
            .sensors
            .iter()
            .flat_map(|sensor| sensor.bookings().map(|pin| pin.span(sensor.page_slots)));
        CycleLengths::of(blackouts.chain(booked_pages))
    }

    /// The features that a strategy needs for this problem.
    pub(super) fn features(&self) -> Vec<Feature> {
        let channels = &self.channel_limits;
        let mut features = Feature::used([
            (Feature::CHANNELS, self.channels > 1),
            (Feature::DUTY_CYCLE, channels.iter().any(|channel| channel.duty.is_some())),
            (Feature::BLACKOUTS, channels.iter().any(|channel| !channel.blackouts.is_empty())),
        ]);
        for feature in self.sensors.iter().flat_map(Sensor::features) {
            if !features.contains(&feature) {
                features.push(feature);
            }
        }
        features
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
    /// p: the cost of each slot of staleness. It is above 0.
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
    /// A repeating slot that the host has reserved to keep its `max_gap`. A draft must page the
    /// sensor in that slot, so no other sensor can be promised it. A whole plan need not.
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
        self.hear_chance = if hear_chance < 1.0 { Some(hear_chance) } else { None };
        self
    }

    /// What a lossy link adds to the cost per slot of any plan: `[staleness, listening]`.
    pub fn base_costs(&self) -> [f64; 2] {
        let Some(hear_chance) = self.hear_chance else {
            return [0.0, 0.0];
        };
        let miss_chance = 1.0 - hear_chance;
        let staleness = -self.popularity * miss_chance / (2.0 - hear_chance);
        let listening = self.listen_cost * miss_chance / hear_chance;
        [staleness, listening]
    }

    /// The sum of the [`base_costs`](Self::base_costs).
    pub fn base_cost(&self) -> f64 {
        self.base_costs().iter().sum()
    }

    /// The pages that are fixed in advance for it: its pins and its turn.
    pub fn bookings(&self) -> impl Iterator<Item = &Pin> {
        self.pins.iter().chain(&self.turn)
    }

    /// The cost of `gap` slots from the end of one page to the end of the next.
    pub fn gap_cost(&self, gap: u64) -> f64 {
        let staleness = self.popularity * gap as f64 * (gap as f64 + 1.0) / 2.0;
        // Between two pages the sensor listens on or reboots, whichever costs less.
        let listening_on = self.listen_cost * gap.saturating_sub(self.page_slots) as f64;
        let energy = self.listen_cost * self.page_slots as f64 + listening_on.min(self.reboot_cost);
        staleness + energy + self.base_cost() * gap as f64
    }

    /// Whether it is cheaper to sleep than to listen for `idle` slots between two pages.
    pub fn sleeps_through(&self, idle: u64) -> bool {
        above(self.listen_cost * idle as f64, self.reboot_cost)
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
