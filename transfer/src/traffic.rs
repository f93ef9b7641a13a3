//! Counting what a rank sends and receives.

use std::ops::Sub;

/// What one rank has sent and received so far. Subtract an earlier count for the cost of a call.
/// Each piece of a split message counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Point-to-point messages sent, those of [`notify`](crate::Comm::notify) included.
    pub messages_sent: u64,
    /// Their bytes.
    pub bytes_sent: u64,
    /// Point-to-point messages received.
    pub messages_received: u64,
    /// Their bytes.
    pub bytes_received: u64,
    /// Messages of broadcasts, gathers and reductions, sent or received.
    pub collective_messages: u64,
    /// Their bytes.
    pub collective_bytes: u64,
    /// Operations of either kind, at each of which a rank may have to wait for others.
    pub rounds: u64,
}

impl Sub for Traffic {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            messages_sent: self.messages_sent - earlier.messages_sent,
            bytes_sent: self.bytes_sent - earlier.bytes_sent,
            messages_received: self.messages_received - earlier.messages_received,
            bytes_received: self.bytes_received - earlier.bytes_received,
            collective_messages: self.collective_messages - earlier.collective_messages,
            collective_bytes: self.collective_bytes - earlier.collective_bytes,
            rounds: self.rounds - earlier.rounds,
        }
    }
}
