//! The server's two benchmarks, both on loopback: `cargo bench --bench grpc -- [throughput] [overload]`.

mod overload;
mod throughput;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn main() -> Outcome {
    let named: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_chosen = |name: &str| named.is_empty() || named.iter().any(|chosen| chosen == name);
    if is_chosen("throughput") {
        throughput::run()?;
    }
    if is_chosen("overload") {
        overload::run()?;
    }
    Ok(())
}
