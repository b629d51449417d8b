// From a stored channel, second stage. A workgroup writes one part less its channel's mean, at about unit size.
//
// Each part gets an entry in `rows`, and those of one channel differ only if a stamp is missing.

// With 1, the rows are followed by as many that run backwards. Their first `kept` samples stay in front.
struct Mirror {
    is_wanted: u32,
    kept: u32,
}

@group(0) @binding(5) var<storage, read> mirror: Mirror;
@group(0) @binding(6) var<storage, read_write> samples: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let row = group.x / parts_per_row();
    let first = group.x % parts_per_row() * PART;
    let end = min(first + PART, sheet.len);
    let origin = bits_at(row, 0);

    var whole = EMPTY;
    for (var nth = thread; nth < parts_per_row(); nth += WORKGROUP) {
        let part = parts[row * parts_per_row() + nth];
        whole.maxima = max(whole.maxima, vec4f(part.reach, f32(part.verdict), 0.0, 0.0));
        whole.sums += vec4f(part.sum, f32(part.stamp == early_stamp()), 0.0, 0.0);
    }
    whole = pooled(whole, thread);
    let reach = whole.maxima.x;
    let verdict = max(u32(whole.maxima.y), select(UNDECIDED, USABLE, is_safe(reach)));
    let mean = whole.sums.x / f32(sheet.len);
    let exponent = exponent_of(reach);

    var written = EMPTY;
    for (var index = first + thread; index < end; index += WORKGROUP) {
        let value = select(0.0, ldexp(above(bits_at(row, index), origin) - mean, -exponent), verdict < UNDECIDED);
        samples[row * sheet.len + index] = value;
        if mirror.is_wanted == 1 {
            samples[(sheet.rows + row) * sheet.len + select(sheet.len - 1 - index + mirror.kept, index, index < mirror.kept)] = value;
        }
        written.sums.x += 1.0;
    }
    written = pooled(written, thread);
    if thread == 0 {
        let is_whole = whole.sums.y == f32(parts_per_row()) && written.sums.x == f32(end - first);
        rows[group.x] = Row(select(0, sheet.serial, is_whole), verdict, reach, 0.0, ldexp(1.0, exponent));
    }
}
