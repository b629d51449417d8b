//! Has a server analyse a file. Start `eegdfa serve`, then:
//! `cargo run --example client -- http://127.0.0.1:50051 rest.edf`.

use eegdfa::Limits;
use eegdfa::client::{Client, ClientOptions};
use eegdfa::formats::{self, ReadOptions};
use eegdfa::settings::Settings;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [url, path] = &arguments[..] else { return Err("usage: client URL FILE".into()) };

    let client = Client::new(&ClientOptions::for_server(url), Limits::default())?;
    let recording = formats::open(path.as_ref(), &ReadOptions::default())?;
    let analysis = client.analyze(path, &*recording, &Settings::default())?;

    for warning in &analysis.warnings {
        eprintln!("warning: {}", warning.message);
    }
    for epoch in analysis.two_region().iter().flat_map(|figures| &figures.epochs) {
        match (epoch.indices.mean_alpha1, epoch.indices.mean_alpha2) {
            (Some(short), Some(long)) => println!("{:6.0} s  α1 {short:.3}  α2 {long:.3}", epoch.start_s),
            _ => println!("{:6.0} s  no usable channel", epoch.start_s),
        }
    }
    Ok(())
}
