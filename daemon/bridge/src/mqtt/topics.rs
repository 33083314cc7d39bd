//! slotd's own topics, with each id inside one level.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use slotd_proto::v1::commitment::Order;

pub struct Topics {
    /// The prefix and the schedule.
    root: String,
}

/// Escapes, as in a URL, what would end the level or be a wildcard, and what a broker may refuse.
pub fn level(id: &str) -> String {
    let escaped = id.chars().map(|letter| {
        let is_noncharacter =
            matches!(letter, '\u{fdd0}'..='\u{fdef}') || letter as u32 & 0xfffe == 0xfffe;
        match "/+#%".contains(letter) || letter.is_control() || is_noncharacter {
            true => utf8_percent_encode(&letter.to_string(), NON_ALPHANUMERIC).to_string(),
            false => letter.to_string(),
        }
    });
    escaped.collect()
}

/// A prefix may have several levels, but no wildcard.
pub fn check_prefix(prefix: &str) -> Result<String, &'static str> {
    let is_plain = prefix.split('/').all(|part| !part.is_empty() && level(part) == part);
    is_plain.then(|| prefix.into()).ok_or("use topic levels without +, # or %, as in site/slotd")
}

impl Topics {
    pub fn new(prefix: &str, schedule: &str) -> Self {
        Self { root: format!("{prefix}/{}", level(schedule)) }
    }

    pub fn bridge(&self) -> String {
        format!("{}/bridge", self.root)
    }

    pub fn order(&self, order: &Order) -> String {
        let (item, verb) = self.item_and_verb(order);
        format!("{item}/{verb}")
    }

    pub fn cancelled(&self, order: &Order) -> String {
        format!("{}/cancelled", self.item_and_verb(order).0)
    }

    pub fn status(&self, job: &str) -> String {
        format!("{}/jobs/{}/status", self.root, level(job))
    }

    /// The filter for this verb on any item of a collection.
    pub fn any(&self, collection: &str, verb: &str) -> String {
        format!("{}/{collection}/+/{verb}", self.root)
    }

    /// A topic's collection, id and verb.
    pub fn parse<'a>(&self, topic: &'a str) -> Option<(&'a str, String, &'a str)> {
        let levels: Vec<_> = topic.strip_prefix(&self.root)?.split('/').collect();
        let ["", collection, id, verb] = levels[..] else { return None };
        Some((collection, percent_decode_str(id).decode_utf8_lossy().into(), verb))
    }

    fn item_and_verb(&self, order: &Order) -> (String, &'static str) {
        let (collection, id, verb) = match order {
            Order::Page(page) => ("sensors", &page.sensor, "page"),
            Order::Look(look) => ("cameras", &look.camera, "look"),
            Order::Move(turn) => ("cameras", &turn.camera, "move"),
            Order::Download(download) => ("access_points", &download.access_point, "download"),
        };
        (format!("{}/{collection}/{}", self.root, level(id)), verb)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_id_stays_inside_its_level_and_comes_back_whole() {
        let (topics, id) = (Topics::new("site/slotd", "a/b"), "ö/+#%2F\0\u{ffff} x");
        let topic = topics.status(id);
        assert_eq!(topic, "site/slotd/a%2Fb/jobs/ö%2F%2B%23%252F%00%EF%BF%BF x/status");
        assert_eq!(topics.parse(&topic), Some(("jobs", id.into(), "status")));
        assert_eq!(topics.parse("site/slotd/a%2Fbc/jobs/x/put"), None);
    }
}
