// Merging kernel, first stage. A workgroup loads one tile of a row for all chains, and each invocation fits leaves that
// start in it.
//
// A tile has a slot for each such leaf. The slots go chain by chain, from the smallest base up, so neighbouring
// invocations have about as much to do.

const WORKGROUP: u32 = 128;
// A workgroup takes so many slots. A tile that has more is loaded by several.
const SLOTS: u32 = 1024;
// A tile and what follows it. With their spare words, these fill the 16 KiB that every device has. A leaf that reaches
// further reads the rest from the buffer.
const STAGED: u32 = 3968;
const LEAF_WINDOWS: u32 = 1u << LEAF_LEVELS;

// Rows of one length, and how they are cut into tiles.
struct Tiling {
    first_group: u32,
    first_sample: u32,
    row_len: u32,
    tile_len: u32,
    tiles_per_row: u32,
    slots: u32,
    first_track: u32,
    tracks: u32,
}

@group(0) @binding(5) var<storage, read> tilings: array<Tiling>;
@group(0) @binding(6) var<storage, read_write> samples: array<f32>;

var<workgroup> staged: array<f32, STAGED / 32 * 33>;

// Where a workgroup's samples lie, and how many of them are staged.
struct Tile {
    first_sample: u32,
    staged_len: u32,
}

// A window's least-squares fit, updated sample by sample. That reads each sample once, and adds only squares to `rss`.
struct Window {
    fit: Terms,
    rss: f32,
    // The latest value, integrated or less `origin`.
    height: f32,
    origin: f32,
    seen: u32,
}

// Leaves start a multiple of eight samples apart. One spare word in 33 spreads them over the memory banks.
fn banked(index: u32) -> u32 {
    return index + (index >> 5);
}

fn tiling_of(group: u32) -> Tiling {
    var low = 0u;
    for (var step = 1u << firstLeadingBit(arrayLength(&tilings)); step > 0; step /= 2) {
        let next = min(low + step, arrayLength(&tilings) - 1);
        low = select(low, next, tilings[next].first_group <= group);
    }
    return tilings[low];
}

fn track_of(tiling: Tiling, slot: u32) -> u32 {
    var low = tiling.first_track;
    for (var step = 1u << firstLeadingBit(tiling.tracks); step > 0; step /= 2) {
        let next = min(low + step, tiling.first_track + tiling.tracks - 1);
        low = select(low, next, tracks[next].first_slot <= slot);
    }
    return low;
}

fn extend(share: Share, nth: u32, window: ptr<function, Window>, value: f32) {
    let kept = f32(share.track.mode & INTEGRATES);
    let weights = gain((*window).seen);
    (*window).origin = select((*window).origin, (1.0 - kept) * value, (*window).seen == 0);
    (*window).height = kept * (*window).height + (value - (*window).origin);
    let expected = advanced((*window).fit);
    let surprise = (*window).height - expected.x;
    (*window).fit = expected + weights.on_fit * surprise;
    (*window).rss += weights.on_rss * surprise * surprise;
    if nth < LEAF_WINDOWS {
        record_sample(share, share.first_window + nth, (*window).seen, surprise, weights.on_rss);
    }
    (*window).seen++;
}

// `start` counts from the tile's first sample.
fn fit_leaf(share: Share, tile: Tile, start: u32) -> Leaf {
    let track = share.track;
    let windows = min(with_lookahead(track, LEAF_WINDOWS), track.windows - share.first_window);
    var seen = 0u;
    var sum = 0.0;
    var ones = Level();
    var twos = Level();
    var fours = Level();
    var top = Node();
    for (var nth = 0u; nth < windows; nth++) {
        let first = start + nth * track.stride;
        var window = Window();
        let staged_part = min(track.size, max(tile.staged_len, first) - first);
        while window.seen < staged_part {
            extend(share, nth, &window, staged[banked(first + window.seen)]);
        }
        while window.seen < track.size {
            extend(share, nth, &window, samples[tile.first_sample + first + window.seen]);
        }
        seen += window.seen;

        let terms = terms_of(track.chain, f32(track.size), window.fit, window.origin);
        var node = Node(terms, window.rss, f32(track.mode & INTEGRATES) * window.height);
        if nth < LEAF_WINDOWS {
            sum += summand(track, node.rss);
            record_window(share, 0, share.first_window + nth, node, Joined());
        }
        if climb(share, 0, nth, &ones, &node) && climb(share, 1, nth >> 1, &twos, &node) && climb(share, 2, nth >> 2, &fours, &node) {
            top = node;
        }
    }
    // A driver may end a loop early without a word.
    let stamp = select(0, track.serial, seen == windows * track.size);
    return Leaf(widened(top.terms), vec4f(sum, ones.sum_above, twos.sum_above, fours.sum_above), top.rss, top.rise, stamp);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let tiling = tiling_of(group.x);
    let groups_per_tile = (tiling.slots + SLOTS - 1) / SLOTS;
    let number = (group.x - tiling.first_group) / groups_per_tile;
    let row = number / tiling.tiles_per_row;
    let tile_start = number % tiling.tiles_per_row * tiling.tile_len;
    let tile = Tile(tiling.first_sample + row * tiling.row_len + tile_start, min(STAGED, tiling.row_len - tile_start));
    for (var index = thread; index < tile.staged_len; index += WORKGROUP) {
        staged[banked(index)] = samples[tile.first_sample + index];
    }
    workgroupBarrier();

    let first_slot = (group.x - tiling.first_group) % groups_per_tile * SLOTS;
    for (var slot = first_slot + thread; slot < min(first_slot + SLOTS, tiling.slots); slot += WORKGROUP) {
        let track_number = track_of(tiling, slot);
        let track = tracks[track_number];
        let leaf_len = LEAF_WINDOWS * track.stride;
        let leaf = (max(tile_start, track.offset) - track.offset + leaf_len - 1) / leaf_len + slot - track.first_slot;
        let start = track.offset + leaf * leaf_len - tile_start;
        if start < tiling.tile_len && leaf < leaves_per_row(track) {
            let share = Share(track_number, track, row, leaf * LEAF_WINDOWS, LEAF_LEVELS);
            leaves[track.first_leaf + row * leaves_per_row(track) + leaf] = fit_leaf(share, tile, start);
        }
    }
}
