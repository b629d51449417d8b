// Parabolas, for `curved.wgsl`.

alias Terms = vec3f;
const IS_EVEN = vec3(true, false, true);

fn advanced(fit: Terms) -> Terms {
    return Terms(fit.xy + fit.yz, fit.z);
}

fn times(matrix: mat4x4f, terms: Terms) -> Terms {
    return matrix[0].xyz * terms.x + matrix[1].xyz * terms.y + matrix[2].xyz * terms.z;
}

fn narrowed(terms: vec4f) -> Terms {
    return terms.xyz;
}

fn widened(terms: Terms) -> vec4f {
    return vec4f(terms, 0.0);
}
