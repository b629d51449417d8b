//! Logs and metrics.

use eegdfa::service::{collect, proto};
use serde_json::Value;
use tonic::{Code, Request};

use crate::serve::{EEGDFA, Serve};
use crate::support::*;

#[test]
fn the_log_names_each_call_and_holds_no_token_sample_or_patient_detail() {
    let mut command = std::process::Command::new(EEGDFA);
    command.env("EEGDFA_SERVER_TOKEN", "secret-token").env("EEGDFA_LOG_FORMAT", "json");
    let server = Serve::launched_by(command, &["--backend", "cpu", "--log-level", "trace"]);
    fn signed<T>(message: T, token: &str, id: &str) -> Request<T> {
        let mut request = Request::new(message);
        request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
        request.metadata_mut().insert("x-request-id", id.parse().unwrap());
        request
    }
    let fhir = Some(proto::Fhir { subject: "Patient/secret".to_owned(), ..Default::default() });
    let channels = vec![proto::Channel { name: "secret-label".to_owned(), ..Default::default() }];
    let bad = proto::Recording {
        id: "secret-id".to_owned(),
        channels,
        samples: plain(&[vec![987_654.25]]),
        fhir: fhir.clone(),
        ..Default::default()
    };
    let mut stub = stub(&server.url);

    let both = || request(vec![bad.clone(), proto::Recording { fhir: fhir.clone(), ..eeg(10.0, 1) }]);
    let response = block_on(stub.analyze(signed(both(), "secret-token", "order-17"))).unwrap();
    assert_eq!(response.metadata().get("x-request-id").unwrap(), "order-17");
    assert!(response.get_ref().results[1].fhir.contains("Patient/secret"));
    let refusal = block_on(stub.analyze(signed(both(), "secret-guess", "a secret \"name\""))).unwrap_err();
    let live = monitor_parts(proto::MonitorStart { recording: Some(bad.clone()), ..Default::default() }, []);
    let failure = block_on(async {
        stub.monitor(signed(tokio_stream::iter(live), "secret-token", "bed-4")).await?.get_mut().message().await
    });
    assert_status(&failure.unwrap_err(), Code::InvalidArgument, "secret-label");
    let file = file_parts(Default::default(), &crate::files::edf(10).bytes(), 1 << 20);
    let uploaded = block_on(async {
        collect(stub.analyze_file(signed(tokio_stream::iter(file), "secret-token", "file")).await?.get_mut()).await
    });
    assert!(!format!("{:?}", uploaded.unwrap()).contains("Patient_Name"));

    wait_until(|| server.log().matches("call ended").count() == 4);
    let log = server.log();
    assert!(["secret", "987654", "Patient", "MCH-", "1951 "].iter().all(|word| !log.contains(word)), "{log}");
    let lines = Vec::from_iter(log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    let line = |id: &str| lines.iter().find(|line| line["request_id"] == id).expect(id);
    assert_eq!([&line("order-17")["code"], &line("order-17")["recordings"]], [&Value::from("Ok"), &Value::from(2)]);
    assert_eq!(line("bed-4")["code"], "InvalidArgument");
    assert_eq!(line(refusal.metadata().get("x-request-id").unwrap().to_str().unwrap())["refusal"], "unauthenticated");
}

#[test]
fn metrics_count_what_happened() {
    let (server, message) = (server(), request(vec![eeg(10.0, 1), eeg(1.0, 1), eeg(10.0, 2)]));
    let bytes = prost::Message::encoded_len(&message) as f64;
    analyze(&server.url(), message).unwrap();
    RawCall::open(&channel(&server.url()), "Analyze", &[]).send(prefix(1 << 30)).status();
    assert_comes_to_rest(&server);
    for (series, value) in [
        ("calls_total{method=\"Analyze\",code=\"Ok\"}", 1.0),
        ("calls_total{method=\"Analyze\",code=\"ResourceExhausted\"}", 1.0),
        ("refusals_total{reason=\"limit_exceeded\"}", 1.0),
        ("recordings_total{outcome=\"ok\"}", 2.0),
        ("recordings_total{outcome=\"too_short\"}", 1.0),
        ("received_bytes_total", bytes),
        ("queue_seconds_count{priority=\"interactive\"}", 3.0),
        ("batch_seconds_count{backend=\"cpu\",phase=\"compute\"}", 2.0),
        ("ready", 1.0),
    ] {
        assert_eq!(metric(&server, series), value, "{series}");
    }
    assert!(!is_serving(channel(&server.url()), "eegdfa.gpu").unwrap());
}
