// Factorising and solving blocks that are tridiagonal in stations. Twin of src/flow/cpu/blocks.rs.
// Squares are stored by column, so that neighbouring invocations, which own neighbouring rows, read together.

const BEFORE = 0u;
const OWN = 1u;
const AFTER = 2u;

fn span_of(block: u32, station: u32) -> Span {
    return spans[job.spans + block * job.stations + station];
}

fn row_of(span: Span, local: u32) -> u32 {
    let within = span.offset + local;
    return span.station_start + select(within - span.station_length, within, within < span.station_length);
}

// An entry's place in a span. It is past the span's length if its column is not in it.
fn local_of(span: Span, entry: u32) -> u32 {
    let within = indices[job.matrix.columns + entry] - span.station_start;
    return select(within + span.station_length, within, within >= span.offset) - span.offset;
}

fn entries_in(row: u32, part: u32) -> vec2<u32> {
    let whole = entries(job.matrix, row);
    let bounds = vec4(whole.x, indices[job.splits + 2u * row], indices[job.splits + 2u * row + 1u], whole.y);
    return vec2(bounds[part], bounds[part + 1u]);
}

// One invocation for each row of a station's Schur complement, with `stride` of them for each block.
@compute @workgroup_size(WORKGROUP_SIZE)
fn complement(invocation: Invocation) {
    let number = number_of(invocation);
    let local = number % job.stride;
    let span = span_of(number / job.stride, job.station);
    if number >= job.count || local >= span.length {
        return;
    }
    let first = span.factor + local;
    for (var column = 0u; column < span.length; column++) {
        factors[first + column * span.length] = 0.0;
    }
    let own = entries_in(row_of(span, local), OWN);
    for (var entry = own.x; entry < own.y; entry++) {
        let column = local_of(span, entry);
        if column < span.length {
            factors[first + column * span.length] = values[job.matrix.values + entry];
        }
    }
    if job.station == 0u {
        return;
    }
    let before = span_of(number / job.stride, job.station - 1u);
    let lower = entries_in(row_of(span, local), BEFORE);
    // Four columns of lower * inverse at a time, since each needs the same walk along the row.
    for (var start = 0u; start < before.length; start += 4u) {
        let through = before.factor + min(start + vec4(0u, 1u, 2u, 3u), vec4(before.length - 1u)) * before.length;
        var carried = vec4(0.0);
        for (var entry = lower.x; entry < lower.y; entry++) {
            let column = local_of(before, entry);
            if column < before.length {
                let at = through + column;
                carried += values[job.matrix.values + entry] * vec4(factors[at.x], factors[at.y], factors[at.z], factors[at.w]);
            }
        }
        for (var part = 0u; part < min(4u, before.length - start); part++) {
            let upper = entries_in(row_of(before, start + part), AFTER);
            for (var entry = upper.x; entry < upper.y; entry++) {
                let column = local_of(span, entry);
                if column < span.length {
                    factors[first + column * span.length] -= carried[part] * values[job.matrix.values + entry];
                }
            }
        }
    }
}

const WIDEST_BLOCK = 600u;

var<workgroup> pivot_rows: array<vec4<f32>, WIDEST_BLOCK>;

// Four rows of a column. Past its size a square goes on as the identity.
fn four_rows(span: Span, first: u32, column: u32) -> vec4<f32> {
    let rows = first + vec4(0u, 1u, 2u, 3u);
    let at = span.factor + min(column, span.length - 1u) * span.length + min(rows, vec4(span.length - 1u));
    let stored = vec4(factors[at.x], factors[at.y], factors[at.z], factors[at.w]);
    return select(vec4<f32>(rows == vec4(column)), stored, max(rows, vec4(column)) < vec4(span.length));
}

fn inverse_of_four(square: mat4x4<f32>) -> mat4x4<f32> {
    var columns = square;
    for (var pivot = 0u; pivot < 4u; pivot++) {
        let unit = vec4<f32>(vec4(0u, 1u, 2u, 3u) == vec4(pivot));
        let multiples = columns[pivot];
        columns[pivot] = unit;
        for (var column = 0u; column < 4u; column++) {
            let scaled_row = columns[column][pivot] / multiples[pivot];
            columns[column] = select(columns[column] - multiples * scaled_row, vec4(scaled_row), unit == vec4(1.0));
        }
    }
    return columns;
}

// One workgroup for each block: Gauss-Jordan elimination of the pivots in `range`, four at a time.
@compute @workgroup_size(WORKGROUP_SIZE)
fn invert(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let span = span_of(group.x, job.station);
    let size = span.length;
    for (var first = job.range.x; first < min(job.range.y, size); first += 4u) {
        let pivots = first + vec4(0u, 1u, 2u, 3u);
        let inverse = inverse_of_four(mat4x4(
            four_rows(span, first, pivots.x),
            four_rows(span, first, pivots.y),
            four_rows(span, first, pivots.z),
            four_rows(span, first, pivots.w),
        ));
        for (var column = lane; column < size; column += WORKGROUP_SIZE) {
            let unit = vec4<f32>(pivots == vec4(column));
            pivot_rows[column] = inverse * select(four_rows(span, first, column), unit, column - first < 4u);
        }
        storageBarrier();
        workgroupBarrier();
        for (var row = lane; row < size; row += WORKGROUP_SIZE) {
            let is_pivot = row - first < 4u;
            let at = span.factor + min(pivots, vec4(size - 1u)) * size + row;
            let stored = vec4(factors[at.x], factors[at.y], factors[at.z], factors[at.w]);
            let multiples = select(stored, -vec4<f32>(pivots == vec4(row)), is_pivot);
            for (var column = 0u; column < size; column++) {
                let entry = span.factor + column * size + row;
                let kept = select(factors[entry], 0.0, is_pivot || column - first < 4u);
                factors[entry] = kept - dot(multiples, pivot_rows[column]);
            }
        }
        storageBarrier();
        workgroupBarrier();
    }
}

// One workgroup for each block: the steps in `range` of the way down the stations and back up.
// The load at `source` is used up, the block's solution is kept at `onto`, and it is added to `into`.
@compute @workgroup_size(WORKGROUP_SIZE)
fn sweep(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let last = job.stations - 1u;
    let load = job.source;
    let solution = job.onto;
    for (var step = job.range.x; step < job.range.y; step++) {
        let is_down = step <= last;
        let station = select(2u * last - step, step, is_down);
        let span = span_of(group.x, station);
        let other = span_of(group.x, select(station + 1u, max(station, 1u) - 1u, is_down));
        for (var local = lane; local < span.length; local += WORKGROUP_SIZE) {
            let row = row_of(span, local);
            let part = entries_in(row, select(AFTER, BEFORE, is_down));
            var sum = 0.0;
            for (var entry = part.x; entry < part.y; entry++) {
                let column = local_of(other, entry);
                if column < other.length {
                    sum += values[job.matrix.values + entry] * vectors[solution + row_of(other, column)];
                }
            }
            vectors[load + row] -= sum;
        }
        storageBarrier();
        for (var local = lane; local < span.length; local += WORKGROUP_SIZE) {
            var sum = 0.0;
            for (var column = 0u; column < span.length; column++) {
                sum += factors[span.factor + column * span.length + local] * vectors[load + row_of(span, column)];
            }
            vectors[solution + row_of(span, local)] = sum;
            if step >= last {
                vectors[job.into + row_of(span, local)] += job.weight * sum;
            }
        }
        storageBarrier();
    }
}
