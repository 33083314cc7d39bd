//! Carries duty cycles from a deleted schedule to a new one of the same name, whose radios are the
//! same ones.

use std::time::Duration;

use slotd_sdk::{KindName, Slot};

use super::{AnyItems, Schedule};
use crate::airtime::Transmission;
use crate::clock::Now;
use crate::commitment::CommitmentId;
use crate::ledger::Ledger;

/// The air time that a schedule's radios have used, in a form that needs no slot numbers.
#[derive(Clone, Debug)]
pub struct SpentAirtime {
    kind: KindName,
    measured: Now,
    radios: Vec<SpentByRadio>,
}

#[derive(Clone, Debug)]
struct SpentByRadio {
    radio: String,
    on_air: Duration,
    period: Duration,
}

impl Schedule {
    /// What a [successor](Self::create_after) must count towards its duty cycles.
    pub fn spent_airtime(&self) -> SpentAirtime {
        let header = &self.ledger.header;
        let length = |slots| header.clock.begins(Slot(slots)).since(header.clock.start);
        // A channel has been silent long enough after all its pages but the last.
        let most_slots = match &self.items {
            AnyItems::Sensors(sensors) => sensors.open_problem().longest_page(),
            AnyItems::Sites(_) | AnyItems::Jobs(_) => u64::MAX,
        };
        let mut radios = Vec::new();
        for usage in self.duty_uses() {
            // The air time that this schedule has inherited counts in full from its start.
            let is_inherited = |past: &&Transmission| past.commitment.0 > header.last_commitment;
            let inherited = self.ledger.airtime.transmissions().filter(is_inherited);
            let own = inherited.filter(|past| past.radio == usage.radio);
            let ahead: u64 = own.map(|past| past.slots.end.since(header.next_slot)).sum();
            let used_slots = most_slots.min(usage.used_slots + ahead);
            if used_slots == 0 {
                continue;
            }
            radios.push(SpentByRadio {
                radio: usage.radio,
                on_air: length(used_slots),
                period: length(usage.duty.period_slots),
            });
        }
        SpentAirtime { kind: header.kind, measured: self.ledger.now, radios }
    }
}

impl SpentAirtime {
    /// Whether any of it still counts.
    pub fn counts_at(&self, now: Now) -> bool {
        self.radios_at(now).next().is_some()
    }

    fn radios_at(&self, now: Now) -> impl Iterator<Item = &SpentByRadio> {
        let elapsed = now.elapsed_since(self.measured).unwrap_or_default();
        self.radios.iter().filter(move |spent| elapsed < spent.period)
    }

    /// A new schedule has no slots before 0, so the air time counts as its radios' first use.
    pub(super) fn enter_in(&self, ledger: &mut Ledger) {
        if self.kind != ledger.header.kind {
            return;
        }
        for (number, spent) in (0..).zip(self.radios_at(ledger.now)) {
            let end = Slot(ledger.header.clock.slots_in(spent.on_air));
            ledger.airtime.insert(Transmission {
                // No commitment gets such an id.
                commitment: CommitmentId(u64::MAX - number),
                radio: spent.radio.clone(),
                slots: Slot(0)..end,
                mode: String::new(),
                kept_until: end + ledger.header.clock.slots_in(spent.period),
            });
        }
    }
}
