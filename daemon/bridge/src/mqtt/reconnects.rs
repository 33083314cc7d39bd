//! Learns from how connections to the broker end, since MQTT 3.1.1 never gives a reason.

use std::time::Duration;

use rumqttc::{ConnectionError, StateError};

/// A broker that is silent for twice this long is given up.
const KEEP_ALIVE: Duration = Duration::from_secs(5);

const MAX_KEEP_ALIVE: Duration = Duration::from_mins(10);

/// A client that has been thrown off a broker usually tries again within this time.
const BRIEF_CONNECTION: Duration = Duration::from_mins(1);

/// A restart of the broker closes one connection, but not so many in a row.
const CLOSED_UNTIL_SUSPECT: u32 = 3;

/// How far a connection got before it ended.
#[derive(Default)]
pub struct ConnectionRecord {
    /// How long it lasted, if the broker accepted it.
    pub lasted: Option<Duration>,
    pub has_answered_ping: bool,
}

pub struct ReconnectHistory {
    /// How many connections in a row the broker has accepted, and closed again soon after.
    closed_in_a_row: u32,
    keep_alive: Duration,
}

impl ReconnectHistory {
    pub fn new() -> Self {
        Self { closed_in_a_row: 0, keep_alive: KEEP_ALIVE }
    }

    pub fn record(&mut self, connection: &ConnectionRecord, error: &ConnectionError) {
        let was_silent = matches!(error, ConnectionError::MqttState(StateError::AwaitPingResp));
        let was_brief = connection.lasted.is_some_and(|lasted| lasted < BRIEF_CONNECTION);
        self.closed_in_a_row =
            if was_brief && !was_silent { self.closed_in_a_row.saturating_add(1) } else { 0 };

        // On a slow link, the answer to a ping can be stuck behind one large message. The broker
        // starts each connection with that message again, so it must be given time to get through.
        self.keep_alive = if was_silent && !connection.has_answered_ping {
            MAX_KEEP_ALIVE.min(2 * self.keep_alive)
        } else {
            KEEP_ALIVE
        };
    }

    /// A broker closes a client's connection when another connects with the same id. Two clients
    /// that both reconnect then throw each other off for ever.
    pub fn suggests_shared_client_id(&self) -> bool {
        self.closed_in_a_row >= CLOSED_UNTIL_SUSPECT
    }

    /// Returns the keep-alive interval for the next connection.
    pub fn keep_alive(&self) -> Duration {
        self.keep_alive
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLOSED: ConnectionError = ConnectionError::MqttState(StateError::ConnectionAborted);
    const SILENT: ConnectionError = ConnectionError::MqttState(StateError::AwaitPingResp);

    fn lasting(seconds: u64) -> ConnectionRecord {
        ConnectionRecord { lasted: Some(Duration::from_secs(seconds)), has_answered_ping: false }
    }

    #[test]
    fn a_broker_that_keeps_restarting_is_not_taken_for_a_shared_client_id() {
        let mut history = ReconnectHistory::new();
        for _ in 0..5 {
            history.record(&lasting(1), &CLOSED);
            assert!(!history.suggests_shared_client_id());
            history.record(&ConnectionRecord::default(), &ConnectionError::NetworkTimeout);
        }
        for _ in 0..3 {
            history.record(&lasting(1), &CLOSED);
        }
        assert!(history.suggests_shared_client_id());
    }

    #[test]
    fn a_message_that_holds_up_every_ping_is_given_more_time_at_each_try() {
        let mut history = ReconnectHistory::new();
        history.record(&lasting(10), &SILENT);
        history.record(&lasting(20), &SILENT);
        assert_eq!(history.keep_alive(), 4 * KEEP_ALIVE);
        history.record(&ConnectionRecord { has_answered_ping: true, ..lasting(900) }, &SILENT);
        assert_eq!(history.keep_alive(), KEEP_ALIVE);
    }
}
