// Lines. The merging kernel is compiled once for each order, and starts with that order's file.

alias Terms = vec2f;
const IS_EVEN = vec2(true, false);

// A polynomial's height and forward differences, one sample later.
fn advanced(fit: Terms) -> Terms {
    return Terms(fit.x + fit.y, fit.y);
}

fn times(matrix: mat4x4f, terms: Terms) -> Terms {
    return matrix[0].xy * terms.x + matrix[1].xy * terms.y;
}

// Buffers have room for four terms at every order.
fn narrowed(terms: vec4f) -> Terms {
    return terms.xy;
}

fn widened(terms: Terms) -> vec4f {
    return vec4f(terms, 0.0, 0.0);
}
