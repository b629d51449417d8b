// Direct kernel: polynomials up to the third order, in windows that may overlap. A workgroup takes a run of windows of
// one size. Its invocations form teams, and each team reads one window at a time with adjacent loads.

const WORKGROUP: u32 = 64;

// A value too wide for float32. The difference of two stays exact however far the series has wandered.
struct Point {
    whole: i32,
    fraction: f32,
}

struct Task {
    first_point: u32,
    size: u32,
    stride: u32,
    windows: u32,
    // Invocations per window: a power of two.
    team: u32,
    order: u32,
}

struct Answer {
    // The first window's fit, relative to its first point and its tilt, for the host to join with its neighbours.
    weights: vec4f,
    rss: f32,
    // The sum of each window's root mean square.
    rms: f32,
    // Points that the loops really reached.
    visited: u32,
    tilt: i32,
}

@group(0) @binding(0) var<storage, read> points: array<Point>;
@group(0) @binding(1) var<storage, read> tasks: array<Task>;
@group(0) @binding(2) var<storage, read_write> answers: array<Answer>;

var<workgroup> partial: array<vec4f, WORKGROUP>;

// Every invocation must call this. It sums in a tree and gives each member its team's total.
fn team_sum(value: vec4f, thread: u32, team: u32) -> vec4f {
    if team == 1 {
        return value;
    }
    workgroupBarrier();
    partial[thread] = value;
    for (var half = team / 2; half > 0; half /= 2) {
        workgroupBarrier();
        if thread % team < half {
            partial[thread] += partial[thread + half];
        }
    }
    workgroupBarrier();
    return partial[thread - thread % team];
}

// A point's height above a line from `origin` that climbs by `tilt` a step. The line is one that any fit removes, and
// taking it out in integers keeps a steep window's small residuals.
fn height(origin: Point, tilt: i32, first: u32, index: u32) -> f32 {
    let point = points[first + index];
    return f32(point.whole - origin.whole - tilt * i32(index)) + (point.fraction - origin.fraction);
}

// Gram's polynomials at one sample. `ratios` holds each one's sum of squares over that of the one before.
fn shapes(index: u32, count: f32, ratios: vec3f) -> vec4f {
    let time = (2.0 * f32(index) + 1.0 - count) / count;
    return vec4f(1.0, time, time * time - ratios.x, time * (time * time - ratios.x - ratios.y));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let task = tasks[group.x];
    let count = f32(task.size);
    let degrees = vec3f(1.0, 4.0, 9.0);
    let ratios = degrees * (count * count - degrees) / ((4.0 * degrees - 1.0) * count * count);
    let in_use = vec4u(0, 1, 2, 3) <= vec4u(task.order);
    let all_norms = count * vec4f(1.0, ratios.x, ratios.x * ratios.y, ratios.x * ratios.y * ratios.z);
    let norms = select(vec4f(1.0), all_norms, in_use);
    let member = thread % task.team;

    // Residual sums, root mean squares and points visited.
    var totals = vec4f();
    var first_weights = vec4f();
    var first_tilt = 0;
    for (var done = 0u; done < task.windows; done += WORKGROUP / task.team) {
        let window = done + thread / task.team;
        // A team with no window left still meets the barriers.
        let size = select(0, task.size, window < task.windows);
        let first = task.first_point + min(window, task.windows - 1) * task.stride;
        let origin = points[first];
        let tilt = (points[first + task.size - 1].whole - origin.whole) / i32(task.size - 1);

        var projections = vec4f();
        for (var index = member; index < size; index += task.team) {
            projections += height(origin, tilt, first, index) * shapes(index, count, ratios);
        }
        let weights = select(vec4f(), team_sum(projections, thread, task.team) / norms, in_use);

        var squares = vec4f();
        for (var index = member; index < size; index += task.team) {
            let residual = height(origin, tilt, first, index) - dot(weights, shapes(index, count, ratios));
            squares += vec4f(residual * residual, 0.0, 1.0, 0.0);
        }
        squares = team_sum(squares, thread, task.team);
        if member == 0 {
            totals += vec4f(squares.x, sqrt(squares.x / count), squares.z, 0.0);
        }
        if done == 0 {
            first_weights = weights;
            first_tilt = tilt;
        }
    }
    totals = team_sum(totals, thread, WORKGROUP);
    if thread == 0 {
        answers[group.x] = Answer(first_weights, totals.x, totals.y, u32(totals.z), first_tilt);
    }
}
