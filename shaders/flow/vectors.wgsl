// Products and sums of vectors. Twin of src/flow/cpu/mod.rs. No vector starts at 0, so an `onto` of 0 is none.

var<workgroup> lane_sums: array<f32, WORKGROUP_SIZE>;

fn store(row: u32, sum: f32) {
    vectors[job.into + row] = select(vectors[job.onto + row], 0.0, job.onto == 0u) + job.weight * sum;
}

// into = onto + weight * matrix * source
@compute @workgroup_size(WORKGROUP_SIZE)
fn multiply(invocation: Invocation) {
    let row = number_of(invocation);
    if row < job.count {
        let matrix = job.matrix;
        let source = job.source;
        let whole = entries(matrix, row);
        var sum = 0.0;
        for (var entry = whole.x; entry < whole.y; entry++) {
            sum += values[matrix.values + entry] * vectors[source + indices[matrix.columns + entry]];
        }
        store(row, sum);
    }
}

// into = onto + weight * the vectors from `source` on, in the shares that are in `range`
@compute @workgroup_size(WORKGROUP_SIZE)
fn combine(invocation: Invocation) {
    let row = number_of(invocation);
    if row < job.count {
        var sum = 0.0;
        for (var share = job.range.x; share < job.range.y; share++) {
            sum += vectors[share] * vectors[job.source + (share - job.range.x) * job.count + row];
        }
        store(row, sum);
    }
}

// `stride` sums for the inner product of `onto` with each of the vectors from `source` on.
@compute @workgroup_size(WORKGROUP_SIZE)
fn partial_sums(invocation: Invocation) {
    let number = number_of(invocation);
    if number < job.count {
        let other = job.source + number / job.stride * job.matrix.height;
        var sum = 0.0;
        for (var row = number % job.stride; row < job.matrix.height; row += job.stride) {
            sum += vectors[job.onto + row] * vectors[job.weights + row] * vectors[other + row];
        }
        vectors[job.into + number] = sum;
    }
}

// One workgroup for each run of `stride` partial sums.
@compute @workgroup_size(WORKGROUP_SIZE)
fn total_sums(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var sum = 0.0;
    for (var part = lane; part < job.stride; part += WORKGROUP_SIZE) {
        sum += vectors[job.source + group.x * job.stride + part];
    }
    lane_sums[lane] = sum;
    workgroupBarrier();
    if lane == 0u {
        for (var other = 1u; other < WORKGROUP_SIZE; other++) {
            sum += lane_sums[other];
        }
        vectors[job.into + group.x] = sum;
    }
}

// Divides `into` by the root of the number at `source`, and keeps that root at `onto`.
@compute @workgroup_size(WORKGROUP_SIZE)
fn normalise(invocation: Invocation) {
    let row = number_of(invocation);
    let length = sqrt(vectors[job.source]);
    if row < job.count {
        vectors[job.into + row] /= max(length, 1e-30);
    }
    if row == 0u {
        vectors[job.onto] = length;
    }
}

// Twin of `find_shares` in src/flow/linear/krylov.rs, so that one read-back brings both the verdict and the answer.
// The parts start at 0, `stride` for each vector. `onto` is room to rotate them, and `weights` takes the shares.
@compute @workgroup_size(1)
fn find_shares() {
    let first = vectors[0];
    let columns = job.onto;
    let shares = job.weights;
    for (var at = 0u; at < job.range.y * job.stride; at++) {
        vectors[columns + at] = vectors[job.stride + at];
        vectors[shares + at % job.stride] = 0.0;
    }
    var defect = first;
    var used = 0u;
    for (; used < job.range.y && abs(defect) > 1e-5 * first; used++) {
        let pivot = columns + used * job.stride + used;
        let pair = vec2(vectors[pivot], vectors[pivot + 1u]);
        let turn = pair / length(pair);
        for (var later = used; later < job.range.y; later++) {
            let at = columns + later * job.stride + used;
            let before = vec2(vectors[at], vectors[at + 1u]);
            vectors[at] = dot(turn, before);
            vectors[at + 1u] = turn.x * before.y - turn.y * before.x;
        }
        vectors[shares + used] = turn.x * defect;
        defect *= -turn.y;
    }
    var squares = 0.0;
    for (var done = 1u; done <= used; done++) {
        let at = used - done;
        let share = vectors[shares + at] / vectors[columns + at * job.stride + at];
        vectors[shares + at] = share;
        squares += share * share;
        for (var above = 0u; above < at; above++) {
            vectors[shares + above] -= vectors[columns + at * job.stride + above] * share;
        }
    }
    vectors[job.into] = f32(used);
    vectors[job.into + 1u] = select(abs(defect) / min(sqrt(squares), first), 0.0, first == 0.0);
}
