//! What a watch has seen, and the promises that it must show kept.

use slotd_proto::v1::event::Change;
use slotd_proto::v1::*;
use tonic::Streaming;

use super::in_time;

/// A watch that insists on revisions without gap or repeat.
pub struct Watch {
    pub stream: Streaming<Event>,
    pub seen: Vec<Event>,
}

impl Watch {
    pub async fn until<T>(&mut self, mut wanted: impl FnMut(&Event) -> Option<T>) -> T {
        in_time(async {
            loop {
                let event = self.stream.message().await.unwrap().unwrap();
                assert!(self.seen.last().is_none_or(|last| last.revision + 1 == event.revision));
                self.seen.push(event.clone());
                if let Some(found) = wanted(&event) {
                    return found;
                }
            }
        })
        .await
    }

    /// The next orders of a schedule that `pick` takes.
    pub async fn orders<T>(
        &mut self,
        count: usize,
        pick: impl Fn(commitment::Order) -> Option<T>,
    ) -> Vec<T> {
        let mut picked = Vec::new();
        while picked.len() < count {
            picked.push(self.until(|event| pick(committed(event)?.order.clone()?)).await);
        }
        picked
    }

    pub async fn looks(&mut self, count: usize) -> Vec<String> {
        self.orders(count, |order| {
            if let commitment::Order::Look(look) = order { Some(look.site) } else { None }
        })
        .await
    }

    pub async fn pages(&mut self, count: usize) -> Vec<PageOrder> {
        self.orders(count, |order| {
            if let commitment::Order::Page(page) = order { Some(page) } else { None }
        })
        .await
    }

    pub async fn strategy_started(&mut self, schedule: &str) -> event::StrategyStarted {
        self.until(|event| match &event.change {
            Some(Change::StrategyStarted(started)) if event.schedule == schedule => {
                Some(started.clone())
            }
            _ => None,
        })
        .await
    }

    /// Each page so far came within the slots that its sensor was promised, unless slots were
    /// missed, and nothing was committed twice.
    #[track_caller]
    pub fn assert_promises_kept(&self) {
        let mut promises = std::collections::HashMap::new();
        let mut free_from = std::collections::HashMap::new();
        for event in &self.seen {
            if let Some(Change::PromiseMissed(missed)) = &event.change {
                promises.remove(&missed.sensor);
            }
            let Some(made) = committed(event) else { continue };
            if let Some(commitment::Order::Page(page)) = &made.order {
                let promised = promises.insert(
                    page.sensor.clone(),
                    page.wake_slot..=page.latest_slot.unwrap_or(u64::MAX),
                );
                assert!(promised.is_none_or(|slots| slots.contains(&made.start_slot)), "{made:?}");
            }
            if !matches!(made.order, Some(commitment::Order::Download(_))) {
                assert!(
                    free_from.insert(&event.schedule, made.end_slot) <= Some(made.start_slot),
                    "{made:?}"
                );
            }
        }
    }

    #[track_caller]
    pub fn assert_no_missed_slot(&self) {
        assert!(
            !self.seen.iter().any(|event| matches!(event.change, Some(Change::SlotsMissed(_))))
        );
        self.assert_promises_kept();
    }
}

pub fn committed(event: &Event) -> Option<&Commitment> {
    if let Some(Change::Committed(commitment)) = &event.change { Some(commitment) } else { None }
}
