//! Packs: many small records stored under one key, each prefixed with its length.
//!
//! sled copies a page for each key that is written, and frees none of the copies until the whole
//! batch is applied. A commit's time and memory therefore grow with its number of keys, and hardly
//! with its bytes.

use prost::Message;
use prost::encoding::{decode_varint, encoded_len_varint};

use super::database::CHUNK_BYTES;

/// Encodes records into packs, in order, and gives each pack with the number of its records.
///
/// A pack fits into one chunk of the database, unless it holds a single record that is longer.
pub fn pack<'a, M: Message + 'a>(
    records: impl IntoIterator<Item = &'a M>,
) -> Vec<(usize, Vec<u8>)> {
    let mut packs = Vec::new();
    let mut count = 0;
    let mut bytes = Vec::new();
    for record in records {
        if count > 0 && bytes.len() + packed_len(record) > CHUNK_BYTES {
            packs.push((count, std::mem::take(&mut bytes)));
            count = 0;
        }
        record.encode_length_delimited(&mut bytes).expect("a vector grows as needed");
        count += 1;
    }
    if count > 0 {
        packs.push((count, bytes));
    }
    packs
}

/// The bytes that a record takes in a pack, with its length prefix.
fn packed_len(record: &impl Message) -> usize {
    let length = record.encoded_len();
    encoded_len_varint(length as u64) + length
}

/// The records of a pack, still encoded, or `None` if the pack ends in the middle of a record.
pub fn unpack(mut pack: &[u8]) -> Option<Vec<&[u8]>> {
    let mut records = Vec::new();
    while !pack.is_empty() {
        let length = usize::try_from(decode_varint(&mut pack).ok()?).ok()?;
        records.push(pack.split_off(..length)?);
    }
    Some(records)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_in_order_and_only_a_long_one_outgrows_a_chunk() {
        let records = [2000, 2000, 100, 9000, 0, 1].map(|length| "x".repeat(length));
        let packs = pack(&records);
        let counts: Vec<_> = packs.iter().map(|(count, _)| *count).collect();
        assert_eq!(counts, [2, 1, 1, 2]);

        let encoded = packs.iter().flat_map(|(_, bytes)| unpack(bytes).unwrap());
        let decoded = encoded.map(|bytes| String::decode(bytes).unwrap());
        assert!(decoded.eq(records));

        let (_, long_pack) = &packs[2];
        assert_eq!(unpack(&long_pack[..CHUNK_BYTES]), None);
    }
}
