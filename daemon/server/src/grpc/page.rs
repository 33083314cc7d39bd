//! Paged lists. A token is the key of the last item sent, so a change between pages neither
//! repeats nor skips any other item.

use slotd_engine::Refusal;
use tonic::Status;

use super::status;

pub struct Page {
    /// The items wanted have keys after this.
    pub after: String,
    size: usize,
}

impl Page {
    pub fn new(page_size: i32, page_token: String) -> Result<Self, Status> {
        let size = match page_size {
            ..0 => {
                let refusal = Refusal::invalid("page_size", page_size, "use 0 or more");
                return Err(status::refused(refusal));
            }
            0 => 100,
            size => size.min(1000) as usize,
        };
        Ok(Self { after: page_token, size })
    }

    /// How many items it takes to fill the page and to tell whether there is another page.
    pub fn lookahead(&self) -> usize {
        self.size + 1
    }

    /// Takes items with their keys, and returns this page of them and the token for the next.
    pub fn cut<T>(&self, items: impl Iterator<Item = (impl Into<String>, T)>) -> (Vec<T>, String) {
        let (mut keys, mut items): (Vec<_>, Vec<_>) = items.take(self.lookahead()).unzip();
        if items.len() <= self.size {
            return (items, String::new());
        }
        items.pop();
        (items, keys.swap_remove(self.size - 1).into())
    }
}
