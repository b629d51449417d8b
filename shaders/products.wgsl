// After the merging kernel. A workgroup multiplies some details of 32 rows with those of 32 rows, for one square of a
// symmetric matrix. Each invocation keeps 4 × 4 sums.

const WORKGROUP: u32 = 64;
const SIDE: u32 = 32;
// Details of each row that are staged at a time.
const DEPTH: u32 = 32;

struct Square {
    serial: u32,
    // Where the first row's details start, and how far it is to the next row's.
    first_record: u32,
    pitch: u32,
    count: u32,
    // The first of its rows on either side.
    corner: vec2u,
    rows: u32,
}

struct Products {
    sums: array<array<vec4f, SIDE / 4>, SIDE>,
    stamp: u32,
}

@group(0) @binding(0) var<storage, read> squares: array<Square>;
@group(0) @binding(1) var<storage, read_write> records: array<f32>;
@group(0) @binding(2) var<storage, read_write> products: array<Products>;

// For each side, detail and four rows. The spare column spreads a detail's neighbours over the memory banks.
var<workgroup> staged: array<array<array<vec4f, SIDE / 4 + 1>, DEPTH>, 2>;

fn four_rows(square: Square, first_row: u32, detail: u32) -> vec4f {
    let rows = min(first_row + vec4u(0, 1, 2, 3), vec4u(square.rows - 1));
    let at = square.first_record + rows * square.pitch + min(detail, square.count - 1);
    return select(vec4f(), vec4f(records[at.x], records[at.y], records[at.z], records[at.w]), detail < square.count);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let square = squares[group.x];
    let down = thread / (SIDE / 4);
    let across = thread % (SIDE / 4);
    var sums = mat4x4f();
    var turns = 0u;
    for (var first = 0u; first < square.count; first += DEPTH) {
        workgroupBarrier();
        // Neighbouring invocations read neighbouring details.
        let side = thread / DEPTH;
        let corner = select(square.corner.x, square.corner.y, side == 1);
        for (var four = 0u; four < SIDE / 4; four++) {
            staged[side][thread % DEPTH][four] = four_rows(square, corner + 4 * four, first + thread % DEPTH);
        }
        workgroupBarrier();
        for (var detail = 0u; detail < min(DEPTH, square.count - first); detail++) {
            let one = staged[0][detail][down];
            let other = staged[1][detail][across];
            sums += mat4x4f(other * one.x, other * one.y, other * one.z, other * one.w);
            turns++;
        }
    }
    products[group.x].sums[4 * down][across] = sums[0];
    products[group.x].sums[4 * down + 1][across] = sums[1];
    products[group.x].sums[4 * down + 2][across] = sums[2];
    products[group.x].sums[4 * down + 3][across] = sums[3];
    if thread == 0 {
        // A driver may end a loop early without a word.
        products[group.x].stamp = select(0, square.serial, turns == square.count);
    }
}
