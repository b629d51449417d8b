//! How to reach servers, as flags.

use std::path::PathBuf;
use std::time::Duration;

use tonic::metadata::MetadataMap;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity};

use crate::service::tokens::{read_file, read_tokens, with_causes};
use crate::service::{PRIORITY_KEY, Priority, Seconds};
use crate::{ErrorCode, Result};

/// A round figure: ample for a distant server, and short enough to move on to another soon.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// How often a quiet server is pinged, and how long it has to answer before it counts as lost. The server does
/// likewise.
const PING_INTERVAL: Duration = Duration::from_secs(20);
/// What a server may send on a call before it is read: several of the 1 MiB parts in which results come.
const WINDOW_BYTES: u32 = 4 << 20;
/// As many as a server allows. The connection's window has room for them all, so one unread call cannot stall the
/// others.
const CALLS_PER_CONNECTION: u32 = 256;

/// Servers and credentials. Start from [`ClientOptions::for_server`].
#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Server", about = None, long_about = None)]
#[non_exhaustive]
pub struct ClientOptions {
    /// Use this server; give several to share the recordings among them and to outlast the loss of one
    #[arg(long = "server", value_name = "URL", value_delimiter = ',')]
    pub servers: Vec<String>,
    /// Send the first token in this file [default: the variable EEGDFA_TOKEN]
    #[arg(long, env = "EEGDFA_TOKEN_FILE", value_name = "FILE")]
    pub token_file: Option<PathBuf>,
    /// The token, if there is no file. It has no flag, because other users can read a command line.
    #[arg(skip = std::env::var("EEGDFA_TOKEN").ok().filter(|token| !token.is_empty()))]
    pub token: Option<String>,
    /// Trust these authorities for https, in PEM [default: the system's]
    #[arg(long, env = "EEGDFA_CA_CERT", value_name = "FILE")]
    pub ca_cert: Option<PathBuf>,
    /// Present this certificate chain, in PEM
    #[arg(long, env = "EEGDFA_CLIENT_CERT", value_name = "FILE", requires = "client_key")]
    pub client_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, env = "EEGDFA_CLIENT_KEY", value_name = "FILE", requires = "client_cert")]
    pub client_key: Option<PathBuf>,
    /// Where the calls stand in the server's queue [default: bulk]
    #[arg(long)]
    pub priority: Option<Priority>,
    /// Keep trying for this long when all servers are lost
    #[arg(long, value_name = "SECONDS", default_value_t = Self::for_server("").retry_for)]
    pub retry_for: Seconds,
}

impl ClientOptions {
    /// One server, without credentials.
    pub fn for_server(url: &str) -> Self {
        Self {
            servers: vec![url.to_owned()],
            token_file: None,
            token: None,
            ca_cert: None,
            client_cert: None,
            client_key: None,
            priority: None,
            retry_for: Seconds::whole(30),
        }
    }

    /// What every call carries.
    #[doc(hidden)]
    pub fn metadata(&self) -> Result<MetadataMap> {
        let mut metadata = MetadataMap::new();
        let tokens = read_tokens(self.token_file.as_deref(), self.token.as_deref())?;
        if let Some(mut value) = tokens.first().and_then(|token| format!("Bearer {token}").parse().ok()) {
            tonic::metadata::AsciiMetadataValue::set_sensitive(&mut value, true);
            metadata.insert("authorization", value);
        }
        if let Some(priority) = self.priority {
            metadata.insert(PRIORITY_KEY, tonic::metadata::MetadataValue::from_static(priority.name()));
        }
        Ok(metadata)
    }

    /// How to connect to one of the servers.
    #[doc(hidden)]
    pub fn endpoint(&self, url: &str) -> Result<Endpoint> {
        let invalid = |problem: &str| ErrorCode::InvalidSettings.because(format!("`servers`: {problem}"));
        if url.contains('@') {
            return Err(invalid("a URL must not hold credentials; use `token_file`"));
        }
        let has_certificates = self.ca_cert.is_some() || self.client_cert.is_some();
        let scheme = if url.contains("://") {
            ""
        } else if has_certificates {
            "https://"
        } else {
            "http://"
        };
        let endpoint = Endpoint::from_shared(format!("{scheme}{url}")).ok();
        let endpoint = endpoint.filter(|endpoint| matches!(endpoint.uri().scheme_str(), Some("http" | "https")));
        let endpoint = endpoint
            .ok_or_else(|| invalid(&format!("{url:?} is not like http://127.0.0.1:50051 or https://host:50051")))?
            .connect_timeout(CONNECT_TIMEOUT)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_INTERVAL)
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(WINDOW_BYTES * CALLS_PER_CONNECTION);
        if endpoint.uri().scheme_str() != Some("https") {
            return Ok(endpoint);
        }
        let mut tls = match &self.ca_cert {
            Some(path) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(read_file(path)?)),
            None => ClientTlsConfig::new().with_native_roots(),
        };
        if let (Some(cert), Some(key)) = (&self.client_cert, &self.client_key) {
            tls = tls.identity(Identity::from_pem(read_file(cert)?, read_file(key)?));
        }
        let unusable = |error| invalid(&format!("`ca_cert`, `client_cert` or `client_key`: {}", with_causes(&error)));
        endpoint.tls_config(tls.timeout(CONNECT_TIMEOUT)).map_err(unusable)
    }
}
