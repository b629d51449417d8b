//! F(k) at chosen sizes, with quadratic detrending: `cargo run --no-default-features --example fluctuation`.

use eegdfa::DfaOptions;

fn main() -> eegdfa::Result<()> {
    // F rises up to the period of a sine, 100 samples here, and is flat beyond it.
    let sine: Vec<f32> = (0..20_000u16).map(|time| (std::f32::consts::TAU * f32::from(time) / 100.0).sin()).collect();

    let mut options = DfaOptions::default();
    options.windows = vec![25, 50, 100, 200, 400, 800, 1600];
    options.order = 2;
    options.overlap = 0.5;

    let curve = eegdfa::fluctuation(&sine, &options)?;
    for (size, value) in curve.windows.iter().zip(&curve.values) {
        println!("F({size}) = {value:.3}");
    }
    Ok(())
}
