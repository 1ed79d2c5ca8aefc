//! The sizes past which a file is refused.

/// Channels in one capture, counting each bit of a vector.
pub const CHANNELS: usize = 1 << 18;
/// Channels in a file that stores every sample of every channel.
pub const SAMPLED_CHANNELS: usize = 1024;
/// Bits in one vector.
pub const VECTOR_BITS: usize = 1 << 16;
/// Bytes in one line, or in one word of a VCD.
pub const LINE_BYTES: usize = 1 << 20;
/// Bytes in a channel's name, with its scopes.
pub const NAME_BYTES: usize = 1024;
/// Bytes before the first sample.
pub const HEADER_BYTES: usize = 16 << 20;
/// Blank bytes in a row.
pub const BLANK_BYTES: usize = 16 << 20;
/// Bytes that one block of an FST file unpacks to.
pub const FST_BLOCK_BYTES: u64 = 256 << 20;
