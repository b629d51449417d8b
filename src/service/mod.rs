//! The gRPC server and its client. Protobuf types stop here.

mod client;
mod convert;
pub mod load;
mod received;
mod rows;
mod server;
mod tokens;
mod units;

pub use client::{Client, ClientOptions, collect, posted};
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

const PRIORITY_KEY: &str = "eegdfa-priority";

const _: () = assert!(cfg!(target_endian = "little"), "packed samples are used as they arrive");
