//! The server's settings, as flags and `EEGDFA_*` variables.

use std::net::SocketAddr;
use std::path::PathBuf;

use crate::service::units::{GIB, MIB, Seconds, Size};
use crate::{ErrorCode, Result};

/// Where a server listens, whom it lets in, and how much it takes on.
#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ServerOptions {
    /// The address for gRPC; port 0 takes a free one
    #[arg(long, env = "EEGDFA_LISTEN", value_name = "HOST:PORT", default_value_t = Self::default().listen, value_parser = address)]
    pub listen: SocketAddr,
    /// Serve Prometheus's /metrics, and /ready for probes, over plain HTTP at this address
    #[arg(long, env = "EEGDFA_METRICS_LISTEN", value_name = "HOST:PORT", value_parser = address)]
    pub metrics_listen: Option<SocketAddr>,

    /// The server's certificate chain, in PEM
    #[arg(long, env = "EEGDFA_TLS_CERT", value_name = "FILE", requires = "tls_key", help_heading = "Access")]
    pub tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, env = "EEGDFA_TLS_KEY", value_name = "FILE", requires = "tls_cert", help_heading = "Access")]
    pub tls_key: Option<PathBuf>,
    /// Require client certificates that these authorities signed, in PEM
    #[arg(long, env = "EEGDFA_CLIENT_CA", value_name = "FILE", requires = "tls_cert", help_heading = "Access")]
    pub client_ca: Option<PathBuf>,
    /// Require one of these bearer tokens, one to a line; SIGHUP reads them again. EEGDFA_SERVER_TOKEN adds one
    #[arg(long, env = "EEGDFA_TOKEN_FILE", value_name = "FILE", help_heading = "Access")]
    pub token_file: Option<PathBuf>,
    /// A token besides those in the file. It has no flag, because other users can read a command line.
    #[arg(skip = std::env::var("EEGDFA_SERVER_TOKEN").ok())]
    pub token: Option<String>,
    /// Listen beyond loopback even without TLS and authentication
    #[arg(long, env = "EEGDFA_INSECURE", value_parser = clap::builder::BoolishValueParser::new(), help_heading = "Access")]
    pub insecure: bool,

    /// Memory for samples and results, over all clients
    #[arg(long, env = "EEGDFA_MAX_MEMORY", value_name = "SIZE", default_value_t = Self::default().max_memory, help_heading = "Limits")]
    pub max_memory: Size,
    /// Largest gRPC message, in either direction
    #[arg(long, env = "EEGDFA_MAX_MESSAGE_SIZE", value_name = "SIZE", default_value_t = Self::default().max_message_size, help_heading = "Limits")]
    pub max_message_size: Size,
    /// Largest upload, or streamed recording under a whole-recording preset
    #[arg(long, env = "EEGDFA_MAX_FILE_SIZE", value_name = "SIZE", default_value_t = Self::default().max_file_size, help_heading = "Limits")]
    pub max_file_size: Size,
    /// Room for those in TMPDIR, over all clients
    #[arg(long, env = "EEGDFA_MAX_DISK", value_name = "SIZE", default_value_t = Self::default().max_disk, help_heading = "Limits")]
    pub max_disk: Size,
    /// Most recordings in one Analyze call
    #[arg(long, env = "EEGDFA_MAX_RECORDINGS", value_name = "N", default_value_t = Self::default().max_recordings, help_heading = "Limits")]
    pub max_recordings: usize,
    /// Most connections; one more closes the one that has been idle longest
    #[arg(long, env = "EEGDFA_MAX_CONNECTIONS", value_name = "N", default_value_t = Self::default().max_connections, help_heading = "Limits")]
    pub max_connections: usize,
    /// Refuse Analyze calls while this much estimated work per thread waits at their priority
    #[arg(long, env = "EEGDFA_MAX_BACKLOG", value_name = "SECONDS", default_value_t = Self::default().max_backlog, help_heading = "Limits")]
    pub max_backlog: Seconds,

    /// End a stream that sends nothing, or reads nothing, for this long
    #[arg(long, env = "EEGDFA_IDLE_TIMEOUT", value_name = "SECONDS", default_value_t = Self::default().idle_timeout, help_heading = "Time-outs")]
    pub idle_timeout: Seconds,
    /// End a call whose message, once begun, moves less than 256 KiB in this time
    #[arg(long, env = "EEGDFA_STALL_TIMEOUT", value_name = "SECONDS", default_value_t = Self::default().stall_timeout, help_heading = "Time-outs")]
    pub stall_timeout: Seconds,
    /// After SIGTERM, wait this long for accepted calls
    #[arg(long, env = "EEGDFA_DRAIN_TIMEOUT", value_name = "SECONDS", default_value_t = Self::default().drain_timeout, help_heading = "Time-outs")]
    pub drain_timeout: Seconds,
}

impl Default for ServerOptions {
    fn default() -> Self {
        Self {
            // The port is gRPC's customary one. The limits are round figures for a small machine; docs/server.md
            // explains each.
            listen: SocketAddr::from(([127, 0, 0, 1], 50051)),
            metrics_listen: None,
            tls_cert: None,
            tls_key: None,
            client_ca: None,
            token_file: None,
            token: None,
            insecure: false,
            max_memory: Size(2 * GIB),
            max_message_size: Size(64 * MIB),
            max_file_size: Size(8 * GIB),
            max_disk: Size(32 * GIB),
            max_recordings: 4096,
            max_connections: 1024,
            max_backlog: Seconds::whole(2),
            idle_timeout: Seconds::whole(60),
            stall_timeout: Seconds::whole(10),
            // Under the 30 s after which Kubernetes kills a pod by default.
            drain_timeout: Seconds::whole(25),
        }
    }
}

impl ServerOptions {
    /// The defaults, on a free loopback port.
    pub fn private() -> Self {
        Self { listen: SocketAddr::from(([127, 0, 0, 1], 0)), ..Self::default() }
    }

    /// Refuses values with which no call could succeed.
    pub(super) fn check(&self) -> Result<()> {
        let rules = [
            // This gives the smallest pool, a 32nd, 1 MiB.
            (self.max_memory >= Size(32 * MIB), "--max-memory must be 32MiB or more"),
            (
                self.max_connections.min(self.max_recordings) > 0,
                "--max-connections and --max-recordings must be 1 or more",
            ),
            (
                !self.idle_timeout.0.min(self.stall_timeout.0).is_zero(),
                "--idle-timeout and --stall-timeout must be more than 0",
            ),
        ];
        rules
            .iter()
            .find(|(holds, _)| !holds)
            .map_or(Ok(()), |(_, rule)| Err(ErrorCode::InvalidSettings.because(*rule)))
    }
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.replace("localhost", "127.0.0.1")
        .parse()
        .map_err(|_| "expected an IP address and a port, such as 127.0.0.1:50051")
}
