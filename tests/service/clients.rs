//! Slow, idle and vanished clients hold no memory and block nobody.

use std::io::Read;
use std::net::TcpStream;
use std::time::Duration;

use eegdfa::service::{Seconds, ServerOptions, proto};
use tonic::Code;
use tonic::transport::Channel;

use crate::support::*;

const SOON: Seconds = Seconds(Duration::from_millis(500));

#[test]
fn a_stalled_message_and_an_idle_stream_are_ended() {
    let server = server_with(ServerOptions { stall_timeout: SOON, idle_timeout: SOON, ..options() });
    let open = |method| RawCall::open(&channel(&server.url()), method, &[]);
    let calls = [
        (open("Analyze"), "--stall-timeout"),
        (open("Analyze").send(prefix(60 << 20)).send(vec![0; 1000]), "--stall-timeout"),
        (open("AnalyzeStream").send(prefix(60 << 20)), "--stall-timeout"),
        (open("AnalyzeStream").send(framed(&start(eeg(15.0, 1), Default::default()))), "--idle-timeout"),
        (
            open("AnalyzeFile").send(framed(
                &file_parts(proto::FileStart { size_bytes: Some(1 << 30), ..Default::default() }, b"", 1)[0],
            )),
            "--idle-timeout",
        ),
        (open("Monitor"), "--idle-timeout"),
    ];
    for (call, flag) in calls {
        assert_status(&call.status(), Code::DeadlineExceeded, flag);
    }
    assert_comes_to_rest(&server);
}

#[test]
fn a_trickle_does_not_keep_a_message_alive() {
    let server = server_with(ServerOptions { stall_timeout: SOON, ..options() });
    let mut call = Some(RawCall::open(&channel(&server.url()), "Analyze", &[]).send(prefix(60 << 20)));
    wait_until(|| {
        call = call.take().map(|call| call.send(vec![0]));
        metric(&server, "calls_total") == 1.0
    });
    assert_status(&call.unwrap().status(), Code::DeadlineExceeded, "--stall-timeout");
}

#[test]
fn a_client_that_never_reads_is_hung_up_on() {
    let server = server_with(ServerOptions { stall_timeout: SOON, idle_timeout: SOON, ..options() });
    let curves = proto::Settings { curves: true, epoch_s: Some(4.0), ..Default::default() };
    let unary = proto::AnalyzeRequest { settings: Some(curves.clone()), ..request(vec![eeg(1000.0, 1)]) };
    let narrow =
        || block_on(Channel::from_shared(server.url()).unwrap().initial_stream_window_size(1024).connect()).unwrap();
    let unread = [
        RawCall::open(&narrow(), "Analyze", &[]).send(framed(&request(vec![eeg(100.0, 1)]))).close(),
        RawCall::open(&narrow(), "Analyze", &[]).send(framed(&unary)).close(),
        RawCall::open(&narrow(), "AnalyzeStream", &[]).send(framed(&start(eeg(1000.0, 1), curves))).close(),
    ];
    wait_until(|| metric(&server, "calls_total") == 3.0);
    assert_comes_to_rest(&server);
    assert!(unread.into_iter().all(|call| call.status().code() != Code::Ok));
}

#[test]
fn a_vanished_client_frees_its_memory_without_a_time_out() {
    let never = Seconds(Duration::from_secs(3600));
    let server = server_with(ServerOptions { stall_timeout: never, idle_timeout: never, ..options() });
    let doomed = tokio::runtime::Runtime::new().unwrap();
    let channel = doomed.block_on(Channel::from_shared(server.url()).unwrap().connect()).unwrap();
    let _calls = [
        RawCall::open(&channel, "Analyze", &[]).send(prefix(60 << 20)),
        RawCall::open(&channel, "AnalyzeStream", &[]).send(framed(&start(eeg(15.0, 1), Default::default()))),
    ];
    wait_until(|| metric(&server, "leased_bytes{pool=\"streams\"}") > 0.0 && metric(&server, "leased_bytes") > 60e6);
    assert_healthy(&server.url());
    doomed.shutdown_background();
    assert_comes_to_rest(&server);
    assert_eq!(metric(&server, "calls_total{method=\"AnalyzeStream\",code=\"Cancelled\"}"), 1.0);
}

#[test]
fn silent_connections_make_way_for_a_client_and_busy_ones_stay() {
    let server = server_with(ServerOptions { max_connections: 4, ..options() });
    let busy = RawCall::open(&channel(&server.url()), "AnalyzeStream", &[])
        .send(framed(&start(eeg(15.0, 1), Default::default())));
    wait_until(|| metric(&server, "open_calls") == 1.0);
    let mut silent =
        Vec::from_iter((0..8).map(|_| TcpStream::connect(server.url().trim_start_matches("http://")).unwrap()));
    assert_healthy(&server.url());
    silent[0].set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    silent[0].read_to_end(&mut Vec::new()).unwrap();
    assert_eq!(busy.close().status().code(), Code::Ok);
}
