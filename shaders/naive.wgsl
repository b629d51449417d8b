// The obvious shader, which `eegdfa bench` measures the tuned ones against. It analyses nothing else.
// One invocation fits every window of one size in one series, straight from the storage buffer.

const WORKGROUP: u32 = 64;

struct Sweep {
    first_sample: u32,
    size: u32,
    windows: u32,
}

@group(0) @binding(0) var<storage, read_write> samples: array<f32>;
@group(0) @binding(1) var<storage, read> sweeps: array<Sweep>;
@group(0) @binding(2) var<storage, read_write> sums: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&sweeps) {
        return;
    }
    let sweep = sweeps[id.x];
    let count = f32(sweep.size);
    let middle = 0.5 * (count - 1.0);
    var rss = 0.0;
    for (var window = 0u; window < sweep.windows; window++) {
        let first = sweep.first_sample + window * sweep.size;
        var sum = 0.0;
        var moment = 0.0;
        for (var index = 0u; index < sweep.size; index++) {
            let value = samples[first + index];
            sum += value;
            moment += (f32(index) - middle) * value;
        }
        let mean = sum / count;
        let slope = 12.0 * moment / (count * (count * count - 1.0));
        for (var index = 0u; index < sweep.size; index++) {
            let residual = samples[first + index] - mean - slope * (f32(index) - middle);
            rss += residual * residual;
        }
    }
    sums[id.x] = rss;
}
