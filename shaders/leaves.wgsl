// Merging kernel, first stage. Each invocation fits one leaf from its samples.

const LEAF_WINDOWS: u32 = 1u << LEAF_LEVELS;
// The workgroup loads so many samples of each leaf at a time, with neighbouring invocations reading neighbouring samples.
const CHUNK: u32 = 32;
// One more than a chunk, so that the invocations then read from different memory banks.
const PITCH: u32 = CHUNK + 1;

// For each sample of a window, what a surprise of 1 there adds to the fit.
@group(0) @binding(3) var<storage, read> gains: array<vec4f>;
@group(0) @binding(4) var<storage, read_write> samples: array<f32>;

var<workgroup> staged: array<f32, WORKGROUP * PITCH>;
var<workgroup> first_samples: array<u32, WORKGROUP>;

// A window's least-squares fit, updated sample by sample. That reads each sample once, and adds only squares to `rss`.
struct Window {
    fit: Terms,
    rss: f32,
    // The latest value, integrated or less `origin`.
    height: f32,
    origin: f32,
    seen: u32,
}

// Stages the next chunk of every leaf, with its windows laid end to end even if they overlap. What lies past a leaf's
// last window is never used.
fn load_chunk(size: u32, stride: u32, first: u32, thread: u32) {
    let position = first + thread % CHUNK;
    let offset = position / size * stride + position % size;
    workgroupBarrier();
    // Four loads are under way at once, which hides most of their wait.
    for (var leaf = thread / CHUNK * 4; leaf < WORKGROUP; leaf += WORKGROUP / CHUNK * 4) {
        let firsts = vec4u(first_samples[leaf], first_samples[leaf + 1], first_samples[leaf + 2], first_samples[leaf + 3]);
        let at = min(firsts + offset, vec4u(arrayLength(&samples) - 1));
        let values = vec4f(samples[at.x], samples[at.y], samples[at.z], samples[at.w]);
        let place = leaf * PITCH + thread % CHUNK;
        staged[place] = values.x;
        staged[place + PITCH] = values.y;
        staged[place + 2 * PITCH] = values.z;
        staged[place + 3 * PITCH] = values.w;
    }
    workgroupBarrier();
}

fn extend(window: ptr<function, Window>, first: u32, count: u32, kept: f32) {
    if (*window).seen == 0 {
        (*window).origin = (1.0 - kept) * staged[first];
    }
    for (var index = 0u; index < count; index++) {
        let gain = narrowed(gains[(*window).seen]);
        (*window).height = kept * (*window).height + (staged[first + index] - (*window).origin);
        let expected = advanced((*window).fit);
        let surprise = (*window).height - expected.x;
        (*window).fit = expected + gain * surprise;
        (*window).rss += (1.0 - gain.x) * surprise * surprise;
        (*window).seen++;
    }
}

fn finished(chain: u32, window: Window, kept: f32) -> Node {
    var terms = times(chains[chain].to_terms, window.fit);
    terms.x += window.origin * chains[chain].lifts[0];
    return Node(terms, window.rss, kept * window.height);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let track = track_of(0, group.x);
    let chain = track.chain;
    let size = chains[chain].size;
    let kept = f32(chains[chain].integrates);
    let leaf = (group.x - track.first_groups[0]) * WORKGROUP + thread;
    let row = leaf / leaves_per_row(track);
    let first_window = leaf % leaves_per_row(track) * LEAF_WINDOWS;
    let most = with_lookahead(chain, LEAF_WINDOWS);
    // An invocation past the last leaf has no windows, but still loads for the others.
    let windows = select(0, min(most, track.windows - first_window), row < track.rows);
    first_samples[thread] = track.first_sample + row * track.pitch + first_window * chains[chain].stride;

    var window = Window();
    var nth = 0u;
    var sum = 0.0;
    var ones = Level();
    var twos = Level();
    var fours = Level();
    var top = Node();
    for (var first = 0u; first < most * size; first += CHUNK) {
        load_chunk(size, chains[chain].stride, first, thread);
        var column = 0u;
        while column < CHUNK && nth < most {
            let count = min(CHUNK - column, size - window.seen);
            extend(&window, thread * PITCH + column, count, kept);
            column += count;
            if window.seen < size {
                break;
            }
            if nth < windows {
                var node = finished(chain, window, kept);
                sum += select(0.0, summand(chain, node.rss), nth < LEAF_WINDOWS);
                if climb(chain, 0, nth, 8, &ones, &node)
                    && climb(chain, 1, nth >> 1, 4, &twos, &node)
                    && climb(chain, 2, nth >> 2, 2, &fours, &node) {
                    top = node;
                }
            }
            window = Window();
            nth++;
        }
    }
    if row < track.rows {
        let sums = vec4f(sum, ones.sum_above, twos.sum_above, fours.sum_above);
        // A driver may end a loop early without a word.
        let stamp = select(0, track.serial, nth == most);
        leaves[track.first_leaf + leaf] = Leaf(widened(top.terms), sums, top.rss, top.rise, stamp);
    }
}
