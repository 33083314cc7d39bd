//! Messages between the host and a worker: a length, then that many bytes.

use std::io::{self, Read, Write};

const LARGEST_BYTES: usize = 1 << 30;

pub fn write(mut to: impl Write, message: &[u8]) -> io::Result<()> {
    let length = u32::try_from(message.len()).map_err(io::Error::other)?;
    // One write, so that the reader wakes once.
    to.write_all(&[&length.to_le_bytes(), message].concat())
}

pub fn read(mut from: impl Read) -> io::Result<Vec<u8>> {
    let mut length = [0; 4];
    from.read_exact(&mut length)?;
    let length = u32::from_le_bytes(length) as usize;
    if length > LARGEST_BYTES {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "a message is over 1 GiB"));
    }
    let mut message = vec![0; length];
    from.read_exact(&mut message)?;
    Ok(message)
}
