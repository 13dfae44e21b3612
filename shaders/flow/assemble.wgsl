// Filling the matrices. Twin of src/flow/cpu/assemble.rs.

fn add_entry(row: u32, column: u32, value: f32) {
    if row >= job.matrix.height || value == 0.0 {
        return;
    }
    var between = entries(job.matrix, row);
    while between.y - between.x > 1u {
        let half_way = (between.x + between.y) / 2u;
        between = select(vec2(between.x, half_way), vec2(half_way, between.y), indices[job.matrix.columns + half_way] <= column);
    }
    if indices[job.matrix.columns + between.x] == column {
        values[job.matrix.values + between.x] += value;
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn clear_matrix(invocation: Invocation) {
    let entry = number_of(invocation);
    if entry < job.count {
        values[job.matrix.values + entry] = 0.0;
    }
}

// The entries listed at `onto` take the values at `source`.
@compute @workgroup_size(WORKGROUP_SIZE)
fn add_ties(invocation: Invocation) {
    let tie = number_of(invocation);
    if tie < job.count {
        values[job.matrix.values + indices[job.onto + tie]] = values[job.source + tie];
    }
}

// One invocation for each slot of the `stride` cells from `source` on, which share no node.
@compute @workgroup_size(WORKGROUP_SIZE)
fn add_cells(invocation: Invocation) {
    let number = number_of(invocation);
    if number >= job.count {
        return;
    }
    let slot = number / job.stride;
    cell = job.source + number % job.stride;
    unknown = cells[cell].slots[slot];
    var is_first = unknown < job.matrix.height;
    for (var earlier = 0u; is_first && earlier < slot; earlier++) {
        is_first = cells[cell].slots[earlier] != unknown;
    }
    if !is_first {
        return;
    }
    balance();
    for (var row = 0u; row < SLOTS; row++) {
        var slope: f32;
        if row < TEMPERATURES {
            slope = dot(momentum[row / 3u][1], unpack(cells[cell].corners[row / 3u].basis[row % 3u]));
        } else {
            slope = others[row - TEMPERATURES].y;
        }
        add_entry(cells[cell].slots[row], unknown, slope);
    }
}

// One invocation for each row of matrix = restriction * finer * prolongation.
@compute @workgroup_size(WORKGROUP_SIZE)
fn coarsen(invocation: Invocation) {
    let row = number_of(invocation);
    if row >= job.count {
        return;
    }
    let finer = job.finer;
    let prolongation = job.prolongation;
    let gathered = entries(job.restriction, row);
    for (var part = gathered.x; part < gathered.y; part++) {
        let share = values[job.restriction.values + part];
        let fine_entries = entries(finer, indices[job.restriction.columns + part]);
        for (var entry = fine_entries.x; entry < fine_entries.y; entry++) {
            let value = share * values[finer.values + entry];
            let parents = entries(prolongation, indices[finer.columns + entry]);
            for (var parent = parents.x; parent < parents.y; parent++) {
                add_entry(row, indices[prolongation.columns + parent], value * values[prolongation.values + parent]);
            }
        }
    }
}
