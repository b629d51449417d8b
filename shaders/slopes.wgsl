// From stored samples, last stage. An invocation turns one row's spans into F(k), and fits two lines to ln F(k).

// Where one window size's sums lie, and its part in each of the two fits.
struct Size {
    // 1 if the fit takes it, and its logarithm less the mean of those that the fit takes.
    taken: vec2f,
    x: vec2f,
    first_span: u32,
    spans_per_row: u32,
    level: u32,
    // What turns its sum into F².
    per_sample: f32,
}

// Each vector holds a value for both fits. F is in the row's unit.
struct Figures {
    slope: vec2f,
    // The mean of ln F, and its sums of squares about that mean and about the line.
    mean: vec2f,
    total: vec2f,
    unexplained: vec2f,
    smallest_square: f32,
    row: Row,
}

@group(0) @binding(2) var<storage, read> sizes: array<Size>;
@group(0) @binding(3) var<storage, read_write> spans: array<Span>;
// F² for each row and size. It goes back to the host only if curves were asked for.
@group(0) @binding(4) var<storage, read_write> squares: array<f32>;
@group(0) @binding(5) var<storage, read_write> figures: array<Figures>;

fn log_root(square: f32) -> f32 {
    // Keeps the logarithm finite. The host refuses any F that is nearly so small.
    return 0.5 * log(max(square, 1e-30));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let row = id.x;
    if row >= sheet.rows {
        return;
    }
    let count = arrayLength(&sizes);
    var found = rows[row];
    var smallest = -LOWEST;
    var taken = vec2f();
    var sum = vec2f();
    for (var place = 0u; place < count; place++) {
        let size = sizes[place];
        var square = 0.0;
        for (var nth = 0u; nth < size.spans_per_row; nth++) {
            let span = size.first_span + row * size.spans_per_row + nth;
            square += spans[span].sums[size.level] * size.per_sample;
            found.stamp = select(0, found.stamp, spans[span].stamp == sheet.serial);
        }
        squares[row * count + place] = square;
        smallest = min(smallest, square);
        taken += size.taken;
        sum += size.taken * log_root(square);
    }

    let mean = sum / taken;
    var spread = vec2f();
    var products = vec2f();
    var total = vec2f();
    for (var place = 0u; place < count; place++) {
        let size = sizes[place];
        let y = size.taken * (log_root(squares[row * count + place]) - mean);
        spread += size.x * size.x;
        products += size.x * y;
        total += y * y;
    }

    // A pass of its own, because for a good fit the difference of two sums would be mostly rounding.
    let slope = products / spread;
    var unexplained = vec2f();
    var place = 0u;
    for (; place < count; place++) {
        let size = sizes[place];
        let residual = size.taken * (log_root(squares[row * count + place]) - mean) - slope * size.x;
        unexplained += residual * residual;
    }
    found.stamp = select(0, found.stamp, place == count);
    figures[row] = Figures(slope, mean, total, unexplained, smallest, found);
}
