//! The `slotd.v1` gRPC API: messages, clients and servers generated from `slotd/v1/*.proto`.

/// Package `slotd.v1`.
#[allow(clippy::large_enum_variant, reason = "generated code")]
pub mod v1 {
    tonic::include_proto!("slotd.v1");
}

/// The encoded `FileDescriptorSet` of the API, for reflection.
pub const DESCRIPTOR: &[u8] = tonic::include_file_descriptor_set!("descriptor");

/// The largest message that the daemon and its own clients accept.
pub const MAX_MESSAGE_BYTES: usize = 64 << 20;
