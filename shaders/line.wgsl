// Least-squares lines and their exact merge. Both stages of the merging kernel start with this file.

struct Line {
    mean: f32,
    slope: f32,
    // The residual sum of squares.
    rss: f32,
    // How far an integrated series climbs over the window; otherwise zero.
    rise: f32,
}

// Up to eight adjacent windows of one size, merged as far as they go.
struct Leaf {
    // The residual sums at one, two, four and eight times the size.
    sums: vec4f,
    mean: f32,
    slope: f32,
    rise: f32,
    // Samples that the loops really reached. The host checks the total, since a driver may cut a loop short.
    visited: u32,
}

// The line through two adjacent windows of `size` samples each. No term of its residual is negative, so nothing cancels.
fn merge(left: Line, right: Line, size: f32) -> Line {
    let square = size * size;
    let within = size * (square - 1.0) / 6.0;
    let step_share = 3.0 * square / (4.0 * square - 1.0);
    let right_mean = right.mean + left.rise;
    let slope = 0.5 * (left.slope + right.slope);
    let bend = right.slope - left.slope;
    let jump = (right_mean - left.mean) / size - slope;
    return Line(
        0.5 * (left.mean + right_mean),
        slope + step_share * jump,
        left.rss + right.rss + within * (0.25 * bend * bend + step_share * jump * jump),
        left.rise + right.rise,
    );
}
