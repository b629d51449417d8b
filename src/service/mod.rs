//! The gRPC server and its client. Protobuf types stop here.

mod client;
mod convert;
pub mod load;
mod received;
mod server;
mod tokens;
mod units;

pub use client::{Client, ClientOptions, collect, recording_message};
pub use server::{Server, ServerOptions};
pub use units::{Seconds, Size};

/// The messages and stubs of `proto/`.
#[allow(missing_docs, clippy::large_enum_variant, reason = "generated")]
pub mod proto {
    tonic::include_proto!("eegdfa.v1");

    /// The compiled `.proto` files, comments included.
    pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
}

named_enum! {
    /// Which calls a server attends to first.
    pub enum Priority {
        /// Someone is waiting for the answer
        Interactive = "interactive",
        /// Takes the time that interactive calls leave
        Bulk = "bulk",
    }
}

/// The metadata key by which a call names its priority.
const PRIORITY_KEY: &str = "eegdfa-priority";

/// Has glibc keep freed buffers of up to this size for the next message.
///
/// It gives them back to the system unless it has seen a larger block freed, and faulting their pages in again costs
/// about as much as analysing them.
fn reuse_freed_buffers(up_to_bytes: u64) {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(up_to_bytes as usize)));
}

const _: () = assert!(cfg!(target_endian = "little"), "packed samples are used as they arrive");
