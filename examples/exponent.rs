//! The exponent of a series in memory: `cargo run --no-default-features --example exponent`.

use eegdfa::DfaOptions;
use rand::{RngExt, SeedableRng};

fn main() -> eegdfa::Result<()> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let noise: Vec<f64> = (0..50_000).map(|_| random.random_range(-1.0..1.0)).collect();
    let mut position = 0.0;
    let walk = Vec::from_iter(noise.iter().map(|step| {
        position += step;
        position
    }));

    let options = DfaOptions::default();
    println!("white noise  {:.2}  (0.5 in theory)", eegdfa::dfa(&noise, &options)?);
    println!("random walk  {:.2}  (1.5 in theory)", eegdfa::dfa(&walk, &options)?);
    Ok(())
}
