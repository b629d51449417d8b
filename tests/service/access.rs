//! TLS, client certificates and tokens.

use std::path::PathBuf;

use eegdfa::service::proto::analyzer_client::AnalyzerClient;
use eegdfa::service::{Client, ClientOptions, Server, ServerOptions, proto};
use eegdfa::settings::Settings;
use eegdfa::{ErrorCode, Limits, synthetic};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use tempfile::TempDir;
use tonic::transport::Channel;
use tonic::{Code, Extensions, Request, Status};

use crate::serve::{EEGDFA, Serve};
use crate::support::*;

/// Two authorities, `ours` and `theirs`, each with a certificate and key for a server and for a client, and tokens.
struct Secrets(TempDir);

impl Secrets {
    fn new() -> Self {
        let secrets = Self(tempfile::tempdir().unwrap());
        let write = |name: &str, text: &str| std::fs::write(secrets.0.path().join(name), text).unwrap();
        for owner in ["ours", "theirs"] {
            let mut params = CertificateParams::default();
            params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
            params.distinguished_name.push(rcgen::DnType::CommonName, owner);
            let authority = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
            write(&format!("{owner}.pem"), &authority.pem());
            for role in ["server", "client"] {
                let key = KeyPair::generate().unwrap();
                let certificate = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap().signed_by(&key, &authority);
                write(&format!("{owner}-{role}.pem"), &certificate.unwrap().pem());
                write(&format!("{owner}-{role}.key"), &key.serialize_pem());
            }
        }
        write("tokens", "\u{feff}# Ward 4\r\nfirst-token\r\n\r\n  second-token\r\n");
        secrets
    }

    fn path(&self, name: &str) -> Option<PathBuf> {
        Some(self.0.path().join(name))
    }

    fn server(&self) -> ServerOptions {
        ServerOptions { tls_cert: self.path("ours-server.pem"), tls_key: self.path("ours-server.key"), ..options() }
    }

    fn client(&self, url: &str, owner: Option<&str>, token: Option<&str>) -> ClientOptions {
        let mut options = ClientOptions::for_server(url);
        options.ca_cert = self.path("ours.pem");
        options.client_cert = owner.and_then(|owner| self.path(&format!("{owner}-client.pem")));
        options.client_key = owner.and_then(|owner| self.path(&format!("{owner}-client.key")));
        options.token = token.map(str::to_owned);
        options
    }
}

fn connect(options: &ClientOptions) -> Channel {
    let _entered = RUNTIME.enter();
    options.endpoint(&options.servers[0]).unwrap().connect_lazy()
}

/// How each of the five calls ends.
fn every_call(options: &ClientOptions) -> [Result<(), Status>; 5] {
    fn with<T>(options: &ClientOptions, message: T) -> Request<T> {
        Request::from_parts(options.metadata().unwrap(), Extensions::new(), message)
    }
    async fn first<T>(
        call: impl Future<Output = Result<tonic::Response<tonic::Streaming<T>>, Status>>,
    ) -> Result<(), Status> {
        call.await?.get_mut().message().await.map(|message| assert!(message.is_some()))
    }
    let stub = || AnalyzerClient::new(connect(options));
    let recording = || proto::Recording { runs: Vec::new(), ..eeg(10.0, 1) };
    let file = file_parts(Default::default(), &crate::files::edf(10).bytes(), 1 << 20);
    let live = monitor_parts(proto::MonitorStart { recording: Some(recording()), ..Default::default() }, []);
    [
        block_on(stub().analyze(with(options, request(vec![recording()])))).map(drop),
        block_on(first(
            stub().analyze_stream(with(options, tokio_stream::iter([start(recording(), Default::default())]))),
        )),
        block_on(first(stub().analyze_file(with(options, tokio_stream::iter(file))))),
        block_on(first(stub().monitor(with(options, tokio_stream::iter(live))))),
        block_on(stub().get_info(with(options, proto::GetInfoRequest {}))).map(drop),
    ]
}

fn error_of_our_client(options: &ClientOptions) -> eegdfa::Error {
    let client = Client::new(options, Limits::default()).unwrap();
    client.analyze("a", &synthetic::recording(8, 250.0, 600.0, 1), &Settings::default()).unwrap_err()
}

#[test]
fn no_token_and_a_wrong_token_are_refused_on_every_call_but_health() {
    let secrets = Secrets::new();
    for options in [secrets.server(), options()] {
        let server = server_with(ServerOptions { token_file: secrets.path("tokens"), ..options });
        for token in [None, Some("wrong"), Some("first-toke"), Some("first-token2"), Some("#")] {
            let client = secrets.client(&server.url(), None, token);
            for outcome in every_call(&client) {
                assert_status(&outcome.unwrap_err(), Code::Unauthenticated, "token");
            }
            assert_eq!(error_of_our_client(&client).code, ErrorCode::Unauthenticated);
            assert!(is_serving(connect(&client), "").unwrap());
        }
        assert_eq!(metric(&server, "received_bytes_total"), 0.0);
        for token in ["first-token", "second-token"] {
            every_call(&secrets.client(&server.url(), None, Some(token))).into_iter().for_each(Result::unwrap);
        }
    }
}

#[test]
fn an_untrusted_or_missing_client_certificate_is_refused_on_every_call() {
    let secrets = Secrets::new();
    let server = server_with(ServerOptions { client_ca: secrets.path("ours.pem"), ..secrets.server() });
    let in_the_clear = ClientOptions::for_server(&server.url().replace("https", "http"));
    for client in
        [secrets.client(&server.url(), Some("theirs"), None), secrets.client(&server.url(), None, None), in_the_clear]
    {
        assert!(every_call(&client).iter().all(Result::is_err));
        assert_eq!(error_of_our_client(&client).code, ErrorCode::Unavailable);
    }
    assert_eq!(metric(&server, "calls_total"), 0.0);
    every_call(&secrets.client(&server.url(), Some("ours"), None)).into_iter().for_each(Result::unwrap);
}

#[test]
fn our_client_refuses_a_server_that_it_does_not_trust() {
    let secrets = Secrets::new();
    let server = server_with(secrets.server());
    let mut options = ClientOptions::for_server(&server.url());
    options.ca_cert = secrets.path("theirs.pem");
    let error = error_of_our_client(&options);
    assert!(error.code == ErrorCode::Unavailable && error.message.contains("certificate"), "{error}");
}

#[test]
fn unusable_secrets_stop_the_server_from_starting() {
    let secrets = Secrets::new();
    std::fs::write(secrets.path("empty").unwrap(), "# nobody\n").unwrap();
    for (options, words) in [
        (ServerOptions { token_file: secrets.path("empty"), ..options() }, "holds no token"),
        (ServerOptions { token_file: secrets.path("missing"), ..options() }, "missing"),
        (ServerOptions { token: Some(String::new()), ..options() }, "a token must be"),
        (ServerOptions { tls_key: secrets.path("theirs-server.key"), ..secrets.server() }, "--tls-key"),
        (ServerOptions { client_ca: secrets.path("empty"), ..secrets.server() }, "--client-ca"),
    ] {
        let error = Server::start(cpu(), 1, options).err().expect(words);
        assert!(error.message.contains(words), "{error}");
    }
}

#[test]
fn the_command_refuses_to_listen_beyond_loopback_unprotected() {
    let serve = ["--exit-with-stdin", "serve", "--backend", "cpu", "--listen", "0.0.0.0:0"];
    let mut process = std::process::Command::new(EEGDFA);
    let mut process =
        process.args(serve).stdin(std::process::Stdio::piped()).stderr(std::process::Stdio::piped()).spawn().unwrap();
    let _open = process.stdin.take();
    wait_until(|| process.try_wait().unwrap().is_some());
    let output = process.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("needs TLS (--tls-cert and --tls-key) and authentication")
    );
}

#[test]
fn the_commands_flags_match_on_both_sides() {
    let secrets = Secrets::new();
    let in_folder = || {
        let mut command = std::process::Command::new(EEGDFA);
        command.current_dir(secrets.0.path());
        command
    };
    let flags =
        "--backend cpu --tls-cert ours-server.pem --tls-key ours-server.key --client-ca ours.pem --token-file tokens";
    let server = Serve::launched_by(in_folder(), &Vec::from_iter(flags.split(' ')));
    std::fs::write(secrets.path("a.edf").unwrap(), crate::files::edf(10).bytes()).unwrap();
    let succeeds = |token: &str| {
        let flags =
            "analyze a.edf --ca-cert ours.pem --client-cert ours-client.pem --client-key ours-client.key --server";
        in_folder()
            .args(flags.split(' '))
            .arg(&server.url)
            .env("EEGDFA_TOKEN", token)
            .output()
            .unwrap()
            .status
            .success()
    };
    assert!(succeeds("second-token") && !succeeds("third-token"));
    #[cfg(unix)]
    {
        std::fs::write(secrets.path("tokens").unwrap(), "third-token").unwrap();
        server.signal(rustix::process::Signal::HUP);
        wait_until(|| server.log().contains("read the tokens again"));
        assert!(!succeeds("second-token") && succeeds("third-token"));
    }
}
