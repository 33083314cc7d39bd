//! The names of slotd's own topics: `PREFIX/SCHEDULE/COLLECTION/ID/VERB`.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use slotd_proto::v1::commitment::Order;

/// Builds and parses the topics of one schedule.
#[derive(Clone)]
pub struct Topics {
    /// The prefix and the schedule, with which every topic begins.
    root: String,
}

/// The levels of a topic that is about one item, such as `jobs/7/cancel`.
#[derive(Debug, PartialEq)]
pub struct ItemTopic<'a> {
    pub collection: &'a str,
    /// The item's id, with its escapes undone.
    pub id: String,
    pub verb: &'a str,
}

impl Topics {
    pub fn new(prefix: &str, schedule: &str) -> Self {
        Self { root: format!("{prefix}/{}", escape_level(schedule)) }
    }

    /// Names the topic that says whether the bridge is online.
    pub fn presence(&self) -> String {
        format!("{}/bridge", self.root)
    }

    pub fn order(&self, order: &Order) -> String {
        let verb = match order {
            Order::Page(_) => "page",
            Order::Look(_) => "look",
            Order::Move(_) => "move",
            Order::Download(_) => "download",
        };
        self.device_topic(order, verb)
    }

    pub fn cancellation(&self, order: &Order) -> String {
        self.device_topic(order, "cancelled")
    }

    pub fn job_status(&self, job: &str) -> String {
        self.item_topic("jobs", job, "status")
    }

    /// Makes the filter for a verb on any item of a collection.
    pub fn filter(&self, collection: &str, verb: &str) -> String {
        format!("{}/{collection}/+/{verb}", self.root)
    }

    /// Returns `None` if the topic is not about an item of this schedule.
    pub fn parse<'a>(&self, topic: &'a str) -> Option<ItemTopic<'a>> {
        let below_root = topic.strip_prefix(&self.root)?.strip_prefix('/')?;
        let levels: Vec<_> = below_root.split('/').collect();
        let [collection, escaped_id, verb] = levels[..] else { return None };
        let id = percent_decode_str(escaped_id).decode_utf8_lossy().into();
        Some(ItemTopic { collection, id, verb })
    }

    /// Names a topic of the device that carries out the order.
    fn device_topic(&self, order: &Order, verb: &str) -> String {
        match order {
            Order::Page(page) => self.item_topic("sensors", &page.sensor, verb),
            Order::Look(camera_order) | Order::Move(camera_order) => {
                self.item_topic("cameras", &camera_order.camera, verb)
            }
            Order::Download(download) => {
                self.item_topic("access_points", &download.access_point, verb)
            }
        }
    }

    fn item_topic(&self, collection: &str, id: &str, verb: &str) -> String {
        format!("{}/{collection}/{}/{verb}", self.root, escape_level(id))
    }
}

/// Percent-encodes an id as far as is needed to keep it inside one level of a topic.
pub fn escape_level(id: &str) -> String {
    let mut level = String::new();
    for character in id.chars() {
        if needs_escape(character) {
            level.extend(utf8_percent_encode(&character.to_string(), NON_ALPHANUMERIC));
        } else {
            level.push(character);
        }
    }
    level
}

fn needs_escape(character: char) -> bool {
    let is_syntax = matches!(character, '/' | '+' | '#' | '%');
    // MQTT lets a broker refuse control characters and Unicode's noncharacters.
    let is_noncharacter =
        matches!(character, '\u{fdd0}'..='\u{fdef}') || character as u32 & 0xfffe == 0xfffe;
    is_syntax || character.is_control() || is_noncharacter
}

/// Parses a flag's topic prefix, which may have several levels but no wildcard.
pub fn check_prefix(prefix: &str) -> Result<String, &'static str> {
    if prefix.split('/').any(|level| level.is_empty() || level.contains(needs_escape)) {
        return Err("use topic levels without +, # or %, as in site/slotd");
    }
    Ok(prefix.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_id_stays_inside_its_level_and_comes_back_whole() {
        let topics = Topics::new("site/slotd", "a/b");
        let id = "ö/+#%2F\0\u{ffff} x";
        let topic = topics.job_status(id);
        assert_eq!(topic, "site/slotd/a%2Fb/jobs/ö%2F%2B%23%252F%00%EF%BF%BF x/status");
        assert_eq!(
            topics.parse(&topic),
            Some(ItemTopic { collection: "jobs", id: id.into(), verb: "status" })
        );
        assert_eq!(topics.parse("site/slotd/a%2Fbc/jobs/x/put"), None);
    }
}
