// Merging kernel, first stage. A workgroup loads one tile of a series once, for every window size, and each invocation
// fits a leaf that starts in the tile.

const WORKGROUP: u32 = 128;
const TILE: u32 = 1280;
// A leaf may reach this far past the tile.
const HALO: u32 = 512;

struct Tile {
    first_sample: u32,
    // The tile and as much of its halo as any leaf needs.
    samples: u32,
    first_track: u32,
    integrate: u32,
}

// The windows of one base size in one series.
struct Track {
    first_sample: u32,
    windows: u32,
    first_leaf: u32,
}

// The `nth` leaf of one chain among those that start in a tile. Slots of a chain are adjacent, so warps stay in step.
struct Slot {
    chain: u32,
    nth: u32,
    size: u32,
    windows_per_leaf: u32,
}

@group(0) @binding(0) var<storage, read> samples: array<f32>;
@group(0) @binding(1) var<storage, read> tiles: array<Tile>;
@group(0) @binding(2) var<storage, read> tracks: array<Track>;
@group(0) @binding(3) var<storage, read> slots: array<Slot>;
@group(0) @binding(4) var<storage, read_write> leaves: array<Leaf>;

var<workgroup> staged: array<f32, (TILE + HALO) / 32 * 33>;
var<private> visited: u32;

// Leaves start a multiple of eight samples apart; one spare word in 33 spreads them over the memory banks.
fn bank(index: u32) -> u32 {
    return index + (index >> 5);
}

// Updates the least-squares line sample by sample, which reads each once and adds only non-negative terms to the residual.
// `carry` is 1 to integrate from the window's start, and 0 to take the samples as they are.
fn fit_window(first: u32, size: u32, carry: f32) -> Line {
    let origin = staged[bank(first)];
    let offset = (1.0 - carry) * origin;
    // The latest value and the line's height there, both above the first value.
    var value = 0.0;
    var height = 0.0;
    var slope = 0.0;
    var rss = 0.0;
    var index = 1u;
    for (; index < size; index++) {
        value = carry * value + (staged[bank(first + index)] - offset);
        let before = f32(index);
        let surprise = value - height - slope;
        let share = surprise / ((before + 1.0) * (before + 2.0));
        height += slope + (4.0 * before + 2.0) * share;
        slope += 6.0 * share;
        rss += before * (before - 1.0) * share * surprise;
    }
    visited += index;
    return Line(origin + (height - 0.5 * f32(size - 1) * slope), slope, rss, carry * (origin + value));
}

fn fit_leaf(first: u32, size: u32, windows: u32, carry: f32) -> Leaf {
    visited = 0;
    var sums = vec4f();
    var line: Line;
    // A left half at each level, waiting for its right half.
    var one: Line;
    var two: Line;
    var four: Line;
    for (var window = 0u; window < windows; window++) {
        line = fit_window(first + window * size, size, carry);
        sums.x += line.rss;
        if (window & 1) == 0 {
            one = line;
            continue;
        }
        line = merge(one, line, f32(size));
        sums.y += line.rss;
        if (window & 2) == 0 {
            two = line;
            continue;
        }
        line = merge(two, line, f32(2 * size));
        sums.z += line.rss;
        if (window & 4) == 0 {
            four = line;
            continue;
        }
        line = merge(four, line, f32(4 * size));
        sums.w += line.rss;
    }
    return Leaf(sums, line.mean, line.slope, line.rise, visited);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let tile = tiles[group.x];
    for (var index = thread; index < tile.samples; index += WORKGROUP) {
        staged[bank(index)] = samples[tile.first_sample + index];
    }
    workgroupBarrier();

    for (var index = thread; index < arrayLength(&slots); index += WORKGROUP) {
        let slot = slots[index];
        let track = tracks[tile.first_track + slot.chain];
        let leaf_len = slot.size * slot.windows_per_leaf;
        let behind = max(tile.first_sample, track.first_sample) - track.first_sample;
        let leaf = (behind + leaf_len - 1) / leaf_len + slot.nth;
        let first = track.first_sample + leaf * leaf_len - tile.first_sample;
        let first_window = leaf * slot.windows_per_leaf;
        if first < TILE && first_window < track.windows {
            let windows = min(slot.windows_per_leaf, track.windows - first_window);
            leaves[track.first_leaf + leaf] = fit_leaf(first, slot.size, windows, f32(tile.integrate));
        }
    }
}
