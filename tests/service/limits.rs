//! Each limit refuses at once and names its flag, in a process that could not survive ignoring it.

use std::process::Command;

use eegdfa::service::proto;
use eegdfa::{ErrorCode, Result};
use tonic::Code;
use tonic_types::StatusExt;

use crate::serve::{EEGDFA, Serve};
use crate::support::*;

/// On Linux its heap and stacks are capped at 256 MiB, so a large allocation would abort it.
fn capped(options: &str) -> Serve {
    let mut command = Command::new(EEGDFA);
    if cfg!(target_os = "linux") {
        command = Command::new("sh");
        command.args(["-c", "ulimit -d 262144 && exec \"$0\" \"$@\"", EEGDFA]);
    }
    Serve::launched_by(
        command,
        &Vec::from_iter("--backend cpu --threads 2".split(' ').chain(options.split_whitespace())),
    )
}

#[track_caller]
fn assert_limit<T: std::fmt::Debug>(outcome: Result<T>, flag: &str) {
    let error = outcome.expect_err(flag);
    assert!(error.code == ErrorCode::LimitExceeded && error.message.contains(flag), "expected {flag}: {error:?}");
}

#[test]
fn the_default_limits_are_named() {
    let server = capped("");
    let url = &server.url;
    let channels = proto::Recording { rate_hz: 250.0, channels: vec![Default::default(); 1025], ..Default::default() };
    let rate = proto::Recording { rate_hz: 100_001.0, channels: vec![Default::default()], ..Default::default() };
    let windows = proto::Settings { windows: (3..1028).collect(), ..Default::default() };
    for (recording, settings, flag) in [
        (channels, Default::default(), "--max-channels"),
        (rate, Default::default(), "--max-rate"),
        (eeg(10.0, 1), windows, "--max-windows"),
    ] {
        let unary = proto::AnalyzeRequest { settings: Some(settings.clone()), ..request(vec![recording.clone()]) };
        assert_limit(analyze(url, unary).unwrap().remove(0), flag);
        assert_limit(stream(url, vec![start(recording.clone(), settings.clone())], 1).unwrap().remove(0), flag);
        let live = monitor_parts(
            proto::MonitorStart { recording: Some(recording), settings: Some(settings), step_s: None },
            [],
        );
        assert_status(
            &RawCall::open(&channel(url), "Monitor", &[]).send(framed(&live[0])).status(),
            Code::ResourceExhausted,
            flag,
        );
    }
    // The prefix alone is enough, and the call is still open when its refusal comes.
    for method in ["Analyze", "AnalyzeStream", "AnalyzeFile", "Monitor", "GetInfo"] {
        for len in [(64 << 20) + 1, u32::MAX as usize] {
            let status = RawCall::open(&channel(url), method, &[]).send(prefix(len)).status();
            assert_status(&status, Code::ResourceExhausted, "--max-message-size");
            assert!(status.get_details_retry_info().is_none(), "trying again would not help");
        }
    }
    let huge = proto::FileStart { size_bytes: Some((8 << 30) + 1), ..Default::default() };
    assert_limit(upload(url, file_parts(huge, b"", 1)).unwrap(), "--max-file-size");
    assert_status(
        &analyze(url, request(vec![Default::default(); 4097])).unwrap_err(),
        Code::ResourceExhausted,
        "--max-recordings",
    );

    // Twenty megabytes that would decode to four gigabytes of empty recordings.
    let swelling = [prefix(20_000_000), [0x0a, 0x00].repeat(10_000_000)].concat();
    assert_status(
        &RawCall::open(&channel(url), "Analyze", &[]).send(swelling).status(),
        Code::ResourceExhausted,
        "--max-memory",
    );
    // A few bytes that describe an epoch of six billion samples.
    let vast = proto::Recording { rate_hz: 100_000.0, channels: vec![Default::default(); 100], ..Default::default() };
    let long = proto::Settings { epoch_s: Some(600.0), ..Default::default() };
    assert_limit(stream(url, vec![start(vast, long)], 1).unwrap().remove(0), "--max-memory");
    assert_healthy(url);
}

#[test]
fn lowered_limits_are_named_and_reported() {
    let server = capped("--max-memory 64MiB --max-file-size 3MiB --max-disk 5MiB");
    let (url, classic) = (&server.url, proto::Settings { preset: proto::Preset::Classic.into(), ..Default::default() });
    let limits = client(url).info().unwrap().limits.unwrap();
    assert_eq!(
        (limits.max_memory_bytes, limits.max_file_bytes, limits.max_message_bytes),
        (64 << 20, 3 << 20, 21 << 19)
    );
    let status =
        RawCall::open(&channel(url), "Analyze", &[]).send(prefix(limits.max_message_bytes as usize + 1)).status();
    assert_status(&status, Code::ResourceExhausted, "--max-memory");

    assert_limit(upload(url, file_parts(Default::default(), &vec![0; 4 << 20], 1 << 16)).unwrap(), "--max-file-size");
    assert_limit(stream(url, vec![start(eeg(1000.0, 1), classic)], 1).unwrap().remove(0), "--max-file-size");
    let fast = eegdfa::service::recording_message("a", &eegdfa::synthetic::recording(1, 1000.0, 600.0, 1)).unwrap();
    let one_long_epoch = proto::Settings { epoch_s: Some(600.0), ..Default::default() };
    assert_limit(
        analyze(url, proto::AnalyzeRequest { settings: Some(one_long_epoch), ..request(vec![fast]) })
            .unwrap()
            .remove(0),
        "--max-memory",
    );

    // One channel runs ever further ahead of the other.
    let lopsided = chunk(proto::Chunk { samples: plain(&[vec![1.0; 200_000], Vec::new()]), ..Default::default() });
    let pair = proto::Recording { rate_hz: 250.0, channels: vec![Default::default(); 2], ..Default::default() };
    let parts = std::iter::once(start(pair, Default::default())).chain(std::iter::repeat_n(lopsided, 10));
    assert_limit(stream(url, parts.collect(), 1).unwrap().remove(0), "--max-memory");

    let sized = || file_parts(proto::FileStart { size_bytes: Some(3 << 20), ..Default::default() }, b"", 1);
    let first = RawCall::open(&channel(url), "AnalyzeFile", &[]).send(framed(&sized()[0]));
    let second = RawCall::open(&channel(url), "AnalyzeFile", &[]).send(framed(&sized()[0]));
    wait_until(|| server.log().contains("refusal=\"disk\""));
    let statuses = [first, second].map(|call| call.close().status());
    assert!(
        statuses
            .iter()
            .any(|status| status.message().contains("--max-disk") && status.get_details_retry_info().is_some())
    );
    assert_healthy(url);
}

#[test]
fn what_an_upload_unpacks_to_counts_against_the_servers_limits() {
    let zeros = |mib: usize| file_parts(Default::default(), &crate::write::gzip(&vec![0; mib << 20]), 1 << 16);
    for (flags, flag) in [("--max-disk 3MiB", "--max-disk"), ("--max-unpacked-mib 3", "--max-unpacked-mib")] {
        assert_limit(upload(&capped(flags).url, zeros(4)).unwrap(), flag);
    }
    let server = capped("--max-file-size 3MiB --max-disk 5MiB");
    assert_limit(upload(&server.url, zeros(4)).unwrap(), "--max-file-size");

    // One of two other uploads gets most of the disk, so this one is told to come back.
    let sized = file_parts(proto::FileStart { size_bytes: Some(3 << 20), ..Default::default() }, b"", 1);
    let holders = [0, 1].map(|_| RawCall::open(&channel(&server.url), "AnalyzeFile", &[]).send(framed(&sized[0])));
    wait_until(|| server.log().contains("refusal=\"disk\""));
    let status = upload(&server.url, zeros(2)).unwrap_err();
    assert!(status.message().contains("--max-disk") && status.get_details_retry_info().is_some(), "{status:?}");
    drop(holders);
    assert_healthy(&server.url);
}

#[test]
fn many_streams_share_a_small_budget_without_deadlock() {
    let server = capped("--max-memory 64MiB");
    // Each stream keeps 0.7 MB of the 5 MiB for streams, and together they send about twice the budget.
    let recording = eegdfa::synthetic::recording(32, 250.0, 100.0, 1);
    let (settings, client) = (Default::default(), client(&server.url));
    let expected = local(&recording, &settings);
    std::thread::scope(|scope| {
        for _ in 0..40 {
            scope.spawn(|| assert_eq!(client.analyze("a", &recording, &settings).map(timeless), expected));
        }
    });
    assert!(
        ["DeadlineExceeded", "ResourceExhausted"].iter().all(|code| !server.log().contains(code)),
        "all should wait"
    );
    assert!(server.memory_mib("VmHWM") <= 80, "{} MiB", server.memory_mib("VmHWM"));
}
