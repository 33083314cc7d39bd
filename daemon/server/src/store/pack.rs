//! Many small records under one key.
//!
//! sled copies a page for each key that is written, and frees none of the copies until the batch is
//! in. So a commit's time and memory go with its keys, and hardly with its bytes.

use prost::Message;
use prost::encoding::{decode_varint, encoded_len_varint};

use super::database::CHUNK_BYTES;

/// Each pack with the number of its records. One is longer than a chunk only if it has one record.
pub fn pack<'a, M: Message + 'a>(
    records: impl IntoIterator<Item = &'a M>,
) -> Vec<(usize, Vec<u8>)> {
    let mut packs = Vec::<(usize, Vec<u8>)>::new();
    for record in records {
        let length = record.encoded_len();
        let length = length + encoded_len_varint(length as u64);
        let open = packs.pop_if(|(_, bytes)| bytes.len() + length <= CHUNK_BYTES);
        let (count, mut bytes) = open.unwrap_or_default();
        record.encode_length_delimited(&mut bytes).expect("a vector grows");
        packs.push((count + 1, bytes));
    }
    packs
}

/// The records of a pack, still encoded. `None` if it is torn.
pub fn unpack(mut pack: &[u8]) -> Option<Vec<&[u8]>> {
    let mut records = Vec::new();
    while !pack.is_empty() {
        let length = decode_varint(&mut pack).ok()?;
        records.push(pack.split_off(..usize::try_from(length).ok()?)?);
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
        assert_eq!(Vec::from_iter(packs.iter().map(|(count, _)| *count)), [2, 1, 1, 2]);
        let unpacked = packs.iter().flat_map(|(_, bytes)| unpack(bytes).unwrap());
        assert!(unpacked.map(|bytes| String::decode(bytes).unwrap()).eq(records));
        assert_eq!(unpack(&packs[2].1[..CHUNK_BYTES]), None);
    }
}
