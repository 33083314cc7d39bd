//! The framing of messages between the host and a worker: a little-endian `u32` length, and then
//! that many bytes.

use std::io::{self, Read, Write};

/// A longer message is refused, so that a corrupt length cannot make the reader allocate 4 GiB.
const LARGEST_MESSAGE_BYTES: usize = 1 << 30;

pub fn write(mut socket: impl Write, message: &[u8]) -> io::Result<()> {
    let length = u32::try_from(message.len()).map_err(io::Error::other)?;
    // The length and the message go in one write, so that the reader is woken only once.
    socket.write_all(&[&length.to_le_bytes(), message].concat())
}

pub fn read(mut socket: impl Read) -> io::Result<Vec<u8>> {
    let mut prefix = [0; size_of::<u32>()];
    socket.read_exact(&mut prefix)?;
    let length = u32::from_le_bytes(prefix) as usize;
    if length > LARGEST_MESSAGE_BYTES {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "a message is over 1 GiB"));
    }
    let mut message = vec![0; length];
    socket.read_exact(&mut message)?;
    Ok(message)
}
