// One cell's share of the balances, with its derivative by one unknown. Twin of src/flow/cpu/balance.rs.

const SLOW_SURFACE = 0.05;
const SLOPE_SHARING = 0.1;

var<private> cell: u32;
// The unknown by which everything is differentiated.
var<private> unknown: u32;
var<private> positions: array<Vector, 8>;
var<private> velocities: array<Vector, 8>;
var<private> temperatures: array<Dual, 8>;
var<private> drift: Vector;
// What leaves each node's volume, and the balances of the slots from TEMPERATURES on.
var<private> momentum: array<Vector, 8>;
var<private> others: array<Dual, SLOTS - TEMPERATURES>;

fn nudge(slot: u32) -> f32 {
    return f32(cells[cell].slots[slot] == unknown);
}

// The corners at the ends of an edge: four edges outward, four around and four downstream.
fn ends(edge: u32) -> vec2<u32> {
    let axis = edge / 4u;
    let first = ((edge & 1u) << ((axis + 1u) % 3u)) | (((edge >> 1u) & 1u) << ((axis + 2u) % 3u));
    return vec2(first, first | (1u << axis));
}

fn quarters(a: Vector, b: Vector, c: Vector, d: Vector) -> array<Vector, 4> {
    let first = ((d - a) + (b - c)) * 0.25;
    let second = ((d - a) - (b - c)) * 0.25;
    let twist = ((d - c) - (b - a)) * 0.125;
    let mean = crossed(first, second);
    let sum = crossed(first, twist) + crossed(twist, second);
    let difference = crossed(first, twist) - crossed(twist, second);
    return array(mean - sum, mean + difference, mean - difference, mean + sum);
}

fn middle(edge: u32) -> Vector {
    return (positions[ends(edge).x] + positions[ends(edge).y]) * 0.5;
}

fn upwinding(conductance: Dual, half_flow: Dual) -> Dual {
    let ratio = over(half_flow, conductance);
    return times(conductance, root(Dual(1.0, 0.0) + times(ratio, ratio)) - Dual(1.0, 0.0));
}

fn balance() {
    for (var at = 0u; at < 8u; at++) {
        let corner = cells[cell].corners[at];
        positions[at] = Vector(unpack(corner.position), unpack(corner.spine) * nudge(REACHES + at / 2u));
        let basis = mat3x3(unpack(corner.basis[0]), unpack(corner.basis[1]), unpack(corner.basis[2]));
        let nudges = vec3(nudge(3u * at), nudge(3u * at + 1u), nudge(3u * at + 2u));
        velocities[at] = Vector(unpack(corner.velocity), basis * nudges);
        temperatures[at] = Dual(corner.temperature, nudge(TEMPERATURES + at));
    }
    drift = Vector(unpack(cells[cell].drift), vec3(0.0));
    interior(Dual(cells[cell].pressure, nudge(PRESSURE)));
    if cells[cell].faces != 0u {
        boundaries();
    }
}

fn interior(pressure: Dual) {
    var faces: array<Vector, 12>;
    var spans_of: array<Vector, 12>;
    var jumps: array<Vector, 12>;
    var axes: array<Vector, 3>;
    var mean_jumps: array<Vector, 3>;
    for (var axis = 0u; axis < 3u; axis++) {
        var parts = quarters(middle(4u * axis), middle(4u * axis + 1u), middle(4u * axis + 2u), middle(4u * axis + 3u));
        for (var part = 0u; part < 4u; part++) {
            let edge = 4u * axis + part;
            faces[edge] = parts[part];
            spans_of[edge] = positions[ends(edge).y] - positions[ends(edge).x];
            jumps[edge] = velocities[ends(edge).y] - velocities[ends(edge).x];
            axes[axis] += spans_of[edge] * 0.25;
            mean_jumps[axis] += jumps[edge] * 0.25;
        }
    }
    let to_reciprocal = over(Dual(1.0, 0.0), inner(crossed(axes[1], axes[2]), axes[0]));
    let reciprocal = from_columns(
        scaled(crossed(axes[1], axes[2]), to_reciprocal),
        scaled(crossed(axes[2], axes[0]), to_reciprocal),
        scaled(crossed(axes[0], axes[1]), to_reciprocal),
    );
    let changes = from_columns(mean_jumps[0], mean_jumps[1], mean_jumps[2]);
    let gradient = Tensor(
        changes.value * transpose(reciprocal.value),
        changes.slope * transpose(reciprocal.value) + changes.value * transpose(reciprocal.slope),
    );
    let deformation = Tensor(gradient.value + transpose(gradient.value), gradient.slope + transpose(gradient.slope));

    var node_volumes: array<Dual, 4>;
    var volume = Dual();
    for (var edge = 0u; edge < 4u; edge++) {
        node_volumes[edge] = inner(faces[8u + edge], spans_of[8u + edge]) * 0.5;
        volume += node_volumes[edge] * 2.0;
    }
    var openness: array<Dual, 12>;
    var unexplained: array<Vector, 12>;
    var variation = Dual();
    for (var edge = 0u; edge < 12u; edge++) {
        openness[edge] = over(inner(faces[edge], faces[edge]), inner(faces[edge], axes[edge / 4u]));
        unexplained[edge] = jumps[edge] - apply(gradient, spans_of[edge]);
        variation += times(openness[edge], inner(unexplained[edge], unexplained[edge]));
    }
    var rate_squared = over(variation, volume);
    for (var row = 0u; row < 3u; row++) {
        let part = Vector(deformation.value[row], deformation.slope[row]);
        rate_squared += inner(part, part) * 0.5;
    }
    let rate = root(rate_squared);

    var warmth = Dual();
    for (var corner = 0u; corner < 8u; corner++) {
        warmth += temperatures[corner] * 0.125;
    }
    let law = thinning(rate.x, cells[cell].resting_rate);
    let factor = warmth_factor(warmth.x);
    let thinned = chain(rate, law.x, cells[cell].trust * law.x * law.y / rate.x);
    let viscosity = times(thinned, chain(warmth, factor.x, job.physics.warmth_trust * factor.x * factor.y));

    var half_flows: array<Dual, 12>;
    let inertia = job.physics.inertia;
    for (var edge = 0u; edge < 12u; edge++) {
        half_flows[edge] = inner(velocities[ends(edge).x] + jumps[edge] * 0.5 + drift, faces[edge]) * 0.5;
        let half_mass = half_flows[edge] * inertia;
        let force = scaled(apply(deformation, faces[edge]) + scaled(unexplained[edge], openness[edge]), viscosity)
            - scaled(faces[edge], pressure)
            + scaled(jumps[edge], upwinding(times(viscosity, openness[edge]), half_mass));
        let carried = scaled(jumps[edge], half_mass);
        momentum[ends(edge).x] += carried - force;
        momentum[ends(edge).y] += carried + force;
        others[PRESSURE - TEMPERATURES] += inner(faces[edge], jumps[edge]);
    }
    for (var corner = 0u; corner < 8u; corner++) {
        momentum[corner] -= downstream(node_volumes[corner % 4u] * job.physics.weight);
    }

    let diffusivity = job.physics.diffusivity;
    if diffusivity > 0.0 {
        var mean_rises = Vector();
        for (var edge = 0u; edge < 12u; edge++) {
            let rise = (temperatures[ends(edge).y] - temperatures[ends(edge).x]) * 0.25;
            mean_rises[0][edge / 4u] += rise.x;
            mean_rises[1][edge / 4u] += rise.y;
        }
        let slope = apply(reciprocal, mean_rises);
        for (var edge = 0u; edge < 12u; edge++) {
            let rise = temperatures[ends(edge).y] - temperatures[ends(edge).x];
            let conducted = inner(slope, faces[edge]) + times(openness[edge], rise - inner(slope, spans_of[edge]));
            let gained = conducted * diffusivity + times(rise, upwinding(openness[edge] * diffusivity, half_flows[edge]));
            let carried = times(rise, half_flows[edge]);
            others[ends(edge).x] += carried - gained;
            others[ends(edge).y] += carried + gained;
        }
        let heating = times(times(thinned, chain(warmth, factor.x, factor.x * factor.y)), rate_squared) * job.physics.heating;
        for (var corner = 0u; corner < 8u; corner++) {
            others[corner] -= times(heating, node_volumes[corner % 4u]);
        }
    }
}

fn touches(face: u32) -> bool {
    return (cells[cell].faces & face) != 0u;
}

fn boundaries() {
    let tension = job.physics.tension;
    if touches(WALL | SURFACE) {
        var parts = quarters(positions[1], positions[3], positions[5], positions[7]);
        for (var part = 0u; part < 4u; part++) {
            let corner = 2u * part + 1u;
            let velocity = velocities[corner] + drift;
            let area = size(parts[part]);
            if touches(WALL) {
                momentum[corner] += scaled(velocity, area * job.physics.friction);
                others[corner] -= area * job.physics.wall_flux;
            } else {
                let excess = temperatures[corner] - Dual(job.physics.ambient_temperature, 0.0);
                others[corner] += times(area, excess) * job.physics.convection;
                let reach = REACHES + 2u + part % 2u;
                let held = Dual(0.0, nudge(reach) - nudge(reach - 2u));
                others[reach - TEMPERATURES] += select(inner(velocity, parts[part]), held, touches(HELD));
            }
        }
    }
    if touches(SURFACE) {
        if !touches(HELD) {
            others[REACHES + 2u - TEMPERATURES] -= shared_slope();
            others[REACHES + 3u - TEMPERATURES] += shared_slope();
        }
        let rising = positions[7] - positions[1];
        let falling = positions[5] - positions[3];
        let normal = crossed(rising, falling);
        let pull = scaled(normal, over(Dual(0.5 * tension, 0.0), size(normal)));
        momentum[1] -= crossed(falling, pull);
        momentum[7] += crossed(falling, pull);
        momentum[3] -= crossed(pull, rising);
        momentum[5] += crossed(pull, rising);
    }
    if touches(INLET) {
        let pressure = Dual(cells[cell].inlet_pressure, nudge(INLET_PRESSURE));
        var parts = quarters(positions[0], positions[1], positions[2], positions[3]);
        for (var corner = 0u; corner < 4u; corner++) {
            momentum[corner] -= scaled(parts[corner], pressure);
            let inflow = inner(velocities[corner] + drift, parts[corner]);
            others[INLET_PRESSURE - TEMPERATURES] += inflow;
            others[corner] += times(inflow, temperatures[corner]);
        }
    }
    if touches(OUTLET) {
        let rim = size(positions[7] - positions[5]);
        let swept = crossed(positions[5], positions[7]);
        let curvature = over(rim, Dual(swept[0].z, swept[1].z)) * cells[cell].roundness;
        var parts = quarters(positions[4], positions[5], positions[6], positions[7]);
        for (var part = 0u; part < 4u; part++) {
            momentum[4u + part] += scaled(parts[part], curvature * tension);
            if touches(SURFACE) && part % 2u == 1u {
                momentum[4u + part] -= downstream(rim * (0.5 * tension));
            }
        }
    }
}

fn shared_slope() -> Dual {
    let first = unpack(cells[cell].corners[1].spine) * (positions[5] - positions[1]);
    let second = unpack(cells[cell].corners[3].spine) * (positions[7] - positions[3]);
    let width = vec3(0.0, 0.0, 1.0) * crossed(positions[5], positions[7]) / length(positions[5][0].xy);
    let speed = vec3(0.0, 0.0, 1.0) * ((velocities[5] + velocities[7]) * 0.5 + drift) / SLOW_SURFACE;
    return over(times(first - second, width), Dual(1.0, 0.0) + times(speed, speed)) * SLOPE_SHARING;
}
