// One explicit step of the enthalpy equation (Li 2016, Eq. 4.1), one cell per invocation.
// Twin of src/freeze/cpu/sweep.rs. The structs are described in stencil/mod.rs and backend.rs.

const LANES = 16u;
const WORKGROUP_SIZE = 128u;
const ZEROS = 0u;
const SLOT_WORDS = 6u;
const NEVER_QUITE_ZERO = 1e-20;

// Described in gpu.rs.
struct Parameters {
    time: vec2<f32>,
    lag: vec2<f32>,
    step: f32,
    air_temperature: f32,
    bed_temperature: f32,
    resting_gap: f32,
    laid: u32,
    first_pack: u32,
    first_awake: u32,
    end_pack: u32,
    settle: u32,
    audit: u32,
    window: u32,
    source: u32,
    losses: u32,
    integers: u32,
    slots: u32,
    // Always 0, which the compiler cannot know.
    opaque_zero: u32,
}

struct Pack {
    first_slot: u32,
    simple_slots: u32,
    slot_count: u32,
    inverse_volume: u32,
    rate: u32,
    air: u32,
    bed: u32,
    section: u32,
    first_section: u32,
    last_section: u32,
    laws: u32,
    cover: u32,
}

struct Slot {
    distance: i32,
    scatter: u32,
    conductance: u32,
    air: u32,
    opens: u32,
    foreign: u32,
}

struct Sums {
    settled: array<f32, LANES>,
    recent: array<f32, LANES>,
}

struct Tally {
    frozen_at: Sums,
    when_covered: array<f32, LANES>,
    bonding_time: array<f32, LANES>,
}

// The temperatures are held as integers in the same order, since only integers are atomic.
struct Findings {
    lowest: atomic<i32>,
    highest: atomic<i32>,
    any_unfrozen: atomic<u32>,
    any_not_finite: atomic<u32>,
    first_restless: atomic<u32>,
}

@group(0) @binding(0) var<storage, read> sweep: Parameters;
@group(0) @binding(1) var<storage, read> packs: array<Pack>;
@group(0) @binding(2) var<storage, read> table: array<u32>;
@group(0) @binding(3) var<storage, read> potentials: array<f32>;
@group(0) @binding(4) var<storage, read_write> next_potentials: array<f32>;
@group(0) @binding(5) var<storage, read_write> sums: array<Sums>;
@group(0) @binding(6) var<storage, read_write> tallies: array<Tally>;
@group(0) @binding(7) var<storage, read_write> findings: Findings;

fn real(id: u32, lane: u32) -> f32 {
    return bitcast<f32>(table[id * LANES + lane]);
}

fn integer(id: u32, lane: u32) -> i32 {
    return bitcast<i32>(table[(sweep.integers + id) * LANES + lane]);
}

fn slot_at(number: u32) -> Slot {
    let at = sweep.slots + number * SLOT_WORDS;
    return Slot(bitcast<i32>(table[at]), table[at + 1u], table[at + 2u], table[at + 3u], table[at + 4u], table[at + 5u]);
}

// Where things are in a vector of laws. Twin of src/freeze/paste.rs.
const DIFFUSIVITY = 3u;
const RESISTIVITY = 6u;
const MOLTEN = 9u;
const MOLTEN_POTENTIAL = 10u;
const SOLIDUS = 11u;
const BONDING = 12u;
const BOUNDS = 13u;

fn slopes(laws: u32, first: u32) -> vec3<f32> {
    return vec3(real(laws, first), real(laws, first + 1u), real(laws, first + 2u));
}

// The parts of an enthalpy or a potential that are solid, mushy and liquid.
fn parts(amount: f32, molten: f32) -> vec3<f32> {
    let solid = min(amount, 0.0);
    let not_liquid = min(amount, molten);
    return vec3(solid, not_liquid - solid, amount - not_liquid);
}

fn temperature_at(laws: u32, potential: f32) -> f32 {
    return real(laws, SOLIDUS) + dot(slopes(laws, RESISTIVITY), parts(potential, real(laws, MOLTEN_POTENTIAL)));
}

// Shader compilers reorder sums, and would cancel the rounding error that `settle` must keep.
fn as_rounded(value: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(value) ^ sweep.opaque_zero);
}

fn settle(settled: f32, recent: f32) -> vec2<f32> {
    let total = as_rounded(settled + recent);
    return vec2(total, recent - as_rounded(total - settled));
}

fn record_range(temperature: f32) {
    let bits = bitcast<i32>(temperature);
    let ordered = select(bits, bits ^ 0x7fffffff, bits < 0);
    // Few cells set a record, so most only read.
    if ordered < atomicLoad(&findings.lowest) {
        atomicMin(&findings.lowest, ordered);
    }
    if ordered > atomicLoad(&findings.highest) {
        atomicMax(&findings.highest, ordered);
    }
}

fn audit(pack: u32, enthalpy: f32, temperature: f32) {
    if enthalpy > 0.0 {
        atomicStore(&findings.any_unfrozen, 1u);
    }
    let is_restless = enthalpy > 0.0 || abs(temperature - sweep.air_temperature) > sweep.resting_gap;
    if is_restless && pack < atomicLoad(&findings.first_restless) {
        atomicMin(&findings.first_restless, pack);
    }
    // By its bits, because compilers assume that `x != x` is false.
    if (bitcast<u32>(enthalpy) & 0x7f800000u) == 0x7f800000u {
        atomicStore(&findings.any_not_finite, 1u);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) workgroups: vec3<u32>) {
    let place = sweep.first_pack * LANES + id.y * workgroups.x * WORKGROUP_SIZE + id.x;
    let number = place / LANES;
    let lane = place % LANES;
    if number >= sweep.end_pack {
        return;
    }
    let index = number - sweep.window;
    let source = i32(place - sweep.source * LANES);
    let own = potentials[source];
    if number < sweep.first_awake {
        next_potentials[index * LANES + lane] = own;
        return;
    }
    let pack = packs[index];
    let laid = i32(sweep.laid) - i32(pack.first_section);
    let masked = sweep.laid <= pack.last_section;
    let inverse_volume = real(pack.inverse_volume, lane);
    if inverse_volume == 0.0 || (masked && integer(pack.section, lane) >= laid) {
        return;
    }

    let temperature = temperature_at(pack.laws, own);
    let first_awake = (i32(sweep.first_awake) - i32(sweep.source)) * i32(LANES);
    var gain = 0.0;
    var air = real(pack.air, lane);
    for (var count = 0u; count < pack.slot_count; count++) {
        let slot = slot_at(pack.first_slot + count);
        if masked && integer(slot.opens, lane) >= laid {
            air += real(slot.air, lane);
            continue;
        }
        var neighbour = source + slot.distance;
        if slot.scatter != ZEROS {
            neighbour += integer(slot.scatter, lane);
        }
        var difference = potentials[neighbour] - own;
        if slot.foreign != ZEROS {
            difference = temperature_at(slot.foreign, potentials[neighbour]) - temperature;
        }
        gain += select(real(slot.conductance, lane) * difference, 0.0, neighbour < first_awake);
    }

    if pack.cover != ZEROS {
        if integer(pack.cover, lane) >= laid {
            tallies[index].when_covered[lane] = temperature;
        } else if temperature > real(pack.laws, BONDING) {
            tallies[index].bonding_time[lane] += sweep.step;
        }
    }
    if masked || pack.air != ZEROS || pack.bed != ZEROS {
        let loss = air * (temperature - sweep.air_temperature)
            + real(pack.bed, lane) * (temperature - sweep.bed_temperature);
        gain -= loss;
        let at = sweep.losses + index;
        var lost = sums[at].recent[lane] + sweep.step * loss;
        if sweep.settle != 0u {
            let halves = settle(sums[at].settled[lane], as_rounded(lost));
            sums[at].settled[lane] = halves.x;
            lost = halves.y;
        }
        sums[at].recent[lane] = lost;
    }
    let settled = sums[index].settled[lane];
    var recent = sums[index].recent[lane];
    let before = as_rounded(settled + recent);
    recent = as_rounded(recent + sweep.step * gain * inverse_volume);
    let after = as_rounded(settled + recent);
    if sweep.settle != 0u {
        let halves = settle(settled, recent);
        sums[index].settled[lane] = halves.x;
        recent = halves.y;
    }
    sums[index].recent[lane] = recent;
    var potential = dot(slopes(pack.laws, DIFFUSIVITY), parts(after, real(pack.laws, MOLTEN))) + NEVER_QUITE_ZERO;
    if sweep.lag.x > 0.0 {
        potential = own + min(sweep.lag.x / (sweep.lag.y + real(pack.rate, lane)), 1.0) * (potential - own);
        potential = clamp(potential, real(pack.laws, BOUNDS), real(pack.laws, BOUNDS + 1u));
    }
    next_potentials[index * LANES + lane] = potential;

    // Enthalpy is linear in time within a step, so its zero gives the instant.
    if before > 0.0 && after <= 0.0 && tallies[index].frozen_at.settled[lane] < 0.0 {
        tallies[index].frozen_at.settled[lane] = sweep.time.x;
        tallies[index].frozen_at.recent[lane] = sweep.time.y + sweep.step * before / (before - after);
    }
    let reached = temperature_at(pack.laws, potential);
    record_range(reached);
    if sweep.audit != 0u {
        audit(number, after, reached);
    }
}
