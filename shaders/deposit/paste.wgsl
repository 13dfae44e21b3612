// How much of each cell and edge bears stress, and how viscous it is. Twin of src/deposit/kernel/cpu/paste.rs.

const LEAST_PASTE = 1e-3;
const SHUT = 0.05;
const NO_DRAG = 0.2;
const NO_PUSH = 0.3;
const MOST_MENDED = 0.3;
const LEAST_HELD = 0.05;

fn openness(gap: vec3<f32>, wide: f32) -> vec3<f32> {
    let share = saturate((gap - SHUT) / (wide - SHUT));
    return share * (2.0 - share);
}

fn solid_or_fill(cell: u32) -> f32 {
    return select(1.0, min(at(FILL, cell), 1.0), at(KIND, cell) == OPEN);
}

fn side(near: u32, far: u32) -> f32 {
    let share = solid_or_fill(near);
    if share == 1.0 { return 1.0; }
    return max(share, min(solid_or_fill(far), 2.0 * share));
}

// Along one axis: the lesser of what the two sides hold, the emptier neighbour's fill, and how many sides are open.
fn flanks(stride: u32, cell: u32) -> vec3<f32> {
    let low = cell - stride;
    let high = cell + stride;
    let open = f32(at(KIND, low) == OPEN) + f32(at(KIND, high) == OPEN);
    let held = select(0.0, min(side(low, low - stride), side(high, high + stride)), open > 0.0);
    return vec3(held, min(solid_or_fill(low), solid_or_fill(high)), open);
}

fn greatest(vector: vec3<f32>) -> f32 {
    return max(vector.x, max(vector.y, vector.z));
}

@compute @workgroup_size(WORKGROUP)
fn find_gaps(invocation: Invocation) {
    let cell = awake_cell(invocation);
    if cell == 0u { return; }
    let fill = at(FILL, cell);
    var paste = f32(at(KIND, cell) == INLET);
    var swell = 0.0;
    var slip = 0.0;
    var parted = vec3(0.0);
    if at(KIND, cell) == OPEN && fill >= LEAST_PASTE {
        let own = min(fill, 1.0);
        let x = flanks(1u, cell);
        let y = flanks(strides.y, cell);
        let z = flanks(strides.z, cell);
        let gap = vec3(x.x, y.x, z.x) - own;
        let is_between = vec3(x.z, y.z, z.z) == vec3(2.0);
        parted = openness(gap, NO_PUSH);
        paste = own * (1.0 - (1.0 - LEAST_HELD) * greatest(select(vec3(0.0), parted, is_between)));
        slip = greatest(select(openness(gap, NO_DRAG), vec3(0.0), is_between));
        let buried = max(1.0 - (1.0 - min(min(own, x.y), min(y.y, z.y))) / SHUT, 0.0);
        swell = job.amount * (min(fill - own, MOST_MENDED) - buried * (1.0 - own));
        let pull = 2.0 * at(PASTE, cell) * at(VISCOSITY, cell) * stretches(FLOW, cell).z;
        if at(KIND, cell + strides.z) == NOZZLE && buried == 0.0 && pull > at(FLOW + 3u, cell) {
            parted = vec3(parted.xy, 1.0);
        }
    }
    put(PASTE, cell, paste);
    put(SWELL, cell, swell);
    put(SLIP, cell, slip);
    put_vector(PARTED, cell, parted);
}

// A field in the four cells round the edge at a cell's low corner, in order round it.
fn round_edge(slot: u32, axis: u32, cell: u32) -> vec4<f32> {
    let one = strides[(axis + 1u) % 3u];
    let two = strides[(axis + 2u) % 3u];
    return vec4(at(slot, cell), at(slot, cell - one), at(slot, cell - one - two), at(slot, cell - two));
}

// The share of an edge that bears stress, and its grip.
fn bearing(axis: u32, cell: u32) -> vec2<f32> {
    let paste = round_edge(PASTE, axis, cell);
    let kind = round_edge(KIND, axis, cell);
    let amount = dot(paste, vec4(1.0));
    if amount == 0.0 || any(kind == vec4(MIRROR)) { return vec2(0.0); }
    let is_wall = step(vec4(BED), kind);
    let walls = dot(is_wall, vec4(1.0));
    let held = paste + is_wall;
    let share = min(amount / (4.0 - walls), 2.0 * (min(held.x, held.z) + min(held.y, held.w)));
    return vec2(share, select(1.0, 2.0 * dot(paste, 1.0 - round_edge(SLIP, axis, cell)) / amount, walls == 2.0));
}

fn squared_shear(axis: u32, cell: u32) -> f32 {
    let borne = bearing(axis, cell);
    let rate = borne.y * shear_rate(FLOW, (axis + 1u) % 3u, (axis + 2u) % 3u, cell);
    return select(0.0, rate * rate, borne.x > 0.0);
}

@compute @workgroup_size(WORKGROUP)
fn shear(invocation: Invocation) {
    let cell = awake_cell(invocation);
    if cell == 0u { return; }
    put_vector(SPARE, cell, vec3(squared_shear(0u, cell), squared_shear(1u, cell), squared_shear(2u, cell)));
}

fn look_up(rate_squared: f32) -> f32 {
    let exact = (0.5 * log(max(rate_squared, 1e-37)) - physics.first_log_rate) * physics.entries_per_log;
    let entry = clamp(exact, 0.0, f32(TABLE) - 1.001);
    return exp(mix(physics.table[u32(entry)], physics.table[u32(entry) + 1u], fract(entry)));
}

@compute @workgroup_size(WORKGROUP)
fn thin(invocation: Invocation) {
    let cell = awake_cell(invocation);
    if cell == 0u { return; }
    var viscosity = 0.0;
    var rate_squared = 0.0;
    if at(PASTE, cell) > 0.0 {
        let stretch = stretches(FLOW, cell) * (1.0 - vector_at(PARTED, cell));
        let edges = round_edge(SPARE, 0u, cell + strides.y + strides.z)
            + round_edge(SPARE + 1u, 1u, cell + strides.z + 1u) + round_edge(SPARE + 2u, 2u, cell + 1u + strides.y);
        rate_squared = 2.0 * dot(stretch, stretch) + dot(edges, vec4(0.25));
        let inlet = physics.inlet_temperature;
        let warmth = at(WARMTH, cell);
        let fresh = exp(clamp(physics.activation * warmth / (inlet * (inlet + warmth)), -30.0, 30.0));
        let old = saturate(at(EARLIER, cell) / at(FILL, cell));
        let fluidity = (1.0 - old) * fresh + old * physics.earlier_fluidity;
        viscosity = min(look_up(rate_squared) / fluidity, physics.most_viscosity);
    }
    put(VISCOSITY, cell, viscosity);
    put(HEATING, cell, viscosity * rate_squared);
}

fn edge_viscosity(axis: u32, cell: u32) -> f32 {
    let borne = bearing(axis, cell);
    if borne.x <= 0.0 { return 0.0; }
    let paste = round_edge(PASTE, axis, cell);
    let fluidity = dot(paste, 1.0 / max(round_edge(VISCOSITY, axis, cell), vec4(physics.air_viscosity)));
    return borne.x * borne.y * dot(paste, vec4(1.0)) / fluidity;
}

@compute @workgroup_size(WORKGROUP)
fn stiffen(invocation: Invocation) {
    let cell = awake_cell(invocation);
    if cell == 0u { return; }
    let whole = at(PASTE, cell) * at(VISCOSITY, cell);
    let parted = vector_at(PARTED, cell);
    put_vector(NORMAL, cell, whole * (1.0 - parted) + physics.air_viscosity);
    put_vector(SHEAR, cell, vec3(edge_viscosity(0u, cell), edge_viscosity(1u, cell), edge_viscosity(2u, cell)));
    put(GIVE, cell, select(0.0, 0.5 * total(parted) / whole, whole > 0.0));
}
