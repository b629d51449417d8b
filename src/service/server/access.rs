//! Who may call: TLS, client certificates and bearer tokens.

use std::sync::{PoisonError, RwLock};

use http::HeaderMap;
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};
use tonic::transport::{Certificate, Identity, ServerTlsConfig};

use super::ServerOptions;
use crate::service::tokens::{read_file, read_tokens};
use crate::{ErrorCode, Result};

/// The accepted tokens. Comparing digests takes the same time whatever a token's length or content.
#[derive(Default)]
pub(super) struct Tokens(RwLock<Vec<[u8; 32]>>);

impl Tokens {
    /// On failure the tokens in force stay so.
    pub fn load(&self, options: &ServerOptions) -> Result<()> {
        let tokens = read_tokens(options.token_file.as_deref(), options.token.as_deref())?;
        *self.0.write().unwrap_or_else(PoisonError::into_inner) =
            tokens.iter().map(|token| Sha256::digest(token).into()).collect();
        Ok(())
    }

    pub fn check(&self, headers: &HeaderMap) -> Result<()> {
        let accepted = self.0.read().unwrap_or_else(PoisonError::into_inner);
        if accepted.is_empty() {
            return Ok(());
        }
        let credentials =
            headers.get(http::header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let Some((_, token)) = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) else {
            return Err(ErrorCode::Unauthenticated.because("the server requires a bearer token"));
        };
        let digest = Sha256::digest(token.trim());
        let is_known = accepted.iter().fold(Choice::from(0), |found, known| found | known[..].ct_eq(&digest[..]));
        if is_known.into() {
            Ok(())
        } else {
            Err(ErrorCode::Unauthenticated.because("the server does not accept this token"))
        }
    }
}

pub(super) fn tls(options: &ServerOptions) -> Result<Option<ServerTlsConfig>> {
    let (Some(cert), Some(key)) = (&options.tls_cert, &options.tls_key) else { return Ok(None) };
    let identity = Identity::from_pem(read_file(cert)?, read_file(key)?);
    let config = ServerTlsConfig::new().identity(identity).timeout(options.stall_timeout.0);
    Ok(Some(match &options.client_ca {
        Some(authorities) => config.client_ca_root(Certificate::from_pem(read_file(authorities)?)),
        None => config,
    }))
}

/// Refuses to be reachable from other machines without both encryption and authentication.
pub(super) fn check_exposure(options: &ServerOptions) -> Result<()> {
    let has_tls = options.tls_cert.is_some() && options.tls_key.is_some();
    let has_authentication = options.token_file.is_some() || options.token.is_some() || options.client_ca.is_some();
    let needs = [
        (has_tls, "TLS (--tls-cert and --tls-key)"),
        (has_authentication, "authentication (--token-file or --client-ca)"),
    ];
    let missing: Vec<&str> = needs.iter().filter(|(has, _)| !has).map(|&(_, need)| need).collect();
    if missing.is_empty() || options.listen.ip().to_canonical().is_loopback() {
        return Ok(());
    }
    let message = format!("listening on {} needs {}", options.listen, missing.join(" and "));
    if options.insecure {
        tracing::warn!("{message}, but --insecure is given");
        return Ok(());
    }
    Err(ErrorCode::InvalidSettings.because(format!("{message}, or else --insecure")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_is_open_without_tls_and_authentication() {
        let file = || Some("file".into());
        for listen in ["0.0.0.0:1", "[::]:1", "192.0.2.1:1"] {
            let bare = ServerOptions { listen: listen.parse().unwrap(), ..ServerOptions::default() };
            let with_tls = ServerOptions { tls_cert: file(), tls_key: file(), ..bare.clone() };
            for refused in [&bare, &with_tls, &ServerOptions { token_file: file(), ..bare.clone() }] {
                assert!(check_exposure(refused).unwrap_err().message.contains("--insecure"));
            }
            assert_eq!(check_exposure(&ServerOptions { token_file: file(), ..with_tls.clone() }), Ok(()));
            assert_eq!(check_exposure(&ServerOptions { client_ca: file(), ..with_tls }), Ok(()));
            assert_eq!(check_exposure(&ServerOptions { insecure: true, ..bare }), Ok(()));
        }
        assert_eq!(
            check_exposure(&ServerOptions { listen: "[::1]:1".parse().unwrap(), ..ServerOptions::default() }),
            Ok(())
        );
    }
}
