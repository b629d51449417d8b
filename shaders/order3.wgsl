// Cubics, for `curved.wgsl`.

alias Terms = vec4f;
const IS_EVEN = vec4(true, false, true, false);

fn advanced(fit: Terms) -> Terms {
    return Terms(fit.xyz + fit.yzw, fit.w);
}

fn times(matrix: mat4x4f, terms: Terms) -> Terms {
    return matrix * terms;
}

fn narrowed(terms: vec4f) -> Terms {
    return terms;
}

fn widened(terms: Terms) -> vec4f {
    return terms;
}
