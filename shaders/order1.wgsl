// Lines, whose gains and merges have short closed forms. The merging kernel starts with the files of one order.

// A window's mean and slope; while it is being fitted, its last height and slope.
alias Terms = vec2f;

// A polynomial's height and forward differences, one sample later.
fn advanced(fit: Terms) -> Terms {
    return Terms(fit.x + fit.y, fit.y);
}

fn gain(seen: u32) -> Gain {
    let before = f32(seen);
    let share = 1.0 / ((before + 1.0) * (before + 2.0));
    let on_fit = select(Terms(4.0 * before + 2.0, 6.0) * share, Terms(1.0, 0.0), seen == 0);
    return Gain(on_fit, before * (before - 1.0) * share);
}

// From a finished fit of samples less `origin`.
fn terms_of(chain: u32, size: f32, fit: Terms, origin: f32) -> Terms {
    return Terms(origin + (fit.x - 0.5 * (size - 1.0) * fit.y), fit.y);
}

// `size` is that of each half. The details are the bend between the slopes, and the jump that they do not account for.
fn joined(chain: u32, height: u32, size: f32, left: Node, right: Node) -> Joined {
    let square = size * size;
    let within = size * (square - 1.0) / 6.0;
    let jump_share = 3.0 * square / (4.0 * square - 1.0);
    let right_mean = right.terms.x + left.rise;
    let slope = 0.5 * (left.terms.y + right.terms.y);
    let jump = (right_mean - left.terms.x) / size - slope;
    let terms = Terms(0.5 * (left.terms.x + right_mean), slope + jump_share * jump);
    return Joined(terms, Terms(right.terms.y - left.terms.y, jump), within * Terms(0.25, jump_share));
}

fn orthonormal(terms: Terms, size: f32) -> Terms {
    return terms * sqrt(size * Terms(1.0, (size * size - 1.0) / 12.0));
}

// Buffers have room for four terms at every order.
fn narrowed(terms: vec4f) -> Terms {
    return terms.xy;
}

fn widened(terms: Terms) -> vec4f {
    return vec4f(terms, 0.0, 0.0);
}
