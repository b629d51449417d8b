// Orders 2 and 3, whose terms are on orthonormal polynomials and whose constants the host works out. `order1.wgsl` says
// what each function is for.

const LARGEST_BASE: u32 = 512;

// Two adjacent fits' sums and differences, to the joined fit and its details. Where a term's place in the product with
// one matrix holds the term, its place in the product with the other holds a detail.
struct Merge {
    even: mat4x4f,
    odd: mat4x4f,
}

struct Chain {
    // From the height and forward differences at a window's last sample.
    to_terms: mat4x4f,
    merges: array<Merge, LEAF_LEVELS + SPAN_LEVELS>,
}

struct Constants {
    gains: array<vec4f, LARGEST_BASE>,
    chains: array<Chain>,
}

@group(0) @binding(2) var<storage, read> constants: Constants;

fn gain(seen: u32) -> Gain {
    let on_fit = narrowed(constants.gains[seen]);
    return Gain(on_fit, max(1.0 - on_fit.x, 0.0));
}

fn terms_of(chain: u32, size: f32, fit: Terms, origin: f32) -> Terms {
    var terms = times(constants.chains[chain].to_terms, fit);
    terms.x += origin * sqrt(size);
    return terms;
}

fn joined(chain: u32, height: u32, size: f32, left: Node, right: Node) -> Joined {
    var lifted = right.terms;
    lifted.x += left.rise * sqrt(size);
    let mirrored = select(-left.terms, left.terms, IS_EVEN);
    let even = times(constants.chains[chain].merges[height].even, lifted + mirrored);
    let odd = times(constants.chains[chain].merges[height].odd, lifted - mirrored);
    return Joined(select(odd, even, IS_EVEN), select(even, odd, IS_EVEN), Terms(1.0));
}

fn orthonormal(terms: Terms, size: f32) -> Terms {
    return terms;
}
