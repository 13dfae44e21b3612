// One explicit step of the enthalpy equation (Li 2016, Eq. 4.1), one cell per invocation.
// Twin of src/freeze/cpu/sweep.rs. The structs are described in stencil.rs and backend.rs.

const LANES = 16u;
const WORKGROUP_SIZE = 128u;
const ZEROS = 0u;

struct Parameters {
    time: vec2<f32>,
    air_temperature: f32,
    bed_temperature: f32,
    laid: u32,
    packs: u32,
    settle: u32,
    audit: u32,
    // Where the integer vectors start in `table`.
    integers: u32,
    // Always 0, which the compiler cannot know.
    opaque_zero: u32,
    halves: vec2<u32>,
    step: f32,
}

struct Pack {
    first_slot: u32,
    slot_count: u32,
    inverse_volume: u32,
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

struct Heat {
    enthalpy: Sums,
    lost: Sums,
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
}

@group(0) @binding(0) var<storage, read> sweep: Parameters;
@group(0) @binding(1) var<storage, read> packs: array<Pack>;
@group(0) @binding(2) var<storage, read> slots: array<Slot>;
@group(0) @binding(3) var<storage, read> table: array<u32>;
@group(0) @binding(4) var<storage, read_write> potentials: array<f32>;
@group(0) @binding(5) var<storage, read_write> heat: array<Heat>;
@group(0) @binding(6) var<storage, read_write> tallies: array<Tally>;
@group(0) @binding(7) var<storage, read_write> findings: Findings;

fn real(id: u32, lane: u32) -> f32 {
    return bitcast<f32>(table[id * LANES + lane]);
}

fn integer(id: u32, lane: u32) -> i32 {
    return bitcast<i32>(table[(sweep.integers + id) * LANES + lane]);
}

// Where things are in a vector of laws. Twin of src/freeze/paste.rs.
const WARMING = 0u;
const DIFFUSIVITY = 3u;
const RESISTIVITY = 6u;
const MOLTEN = 9u;
const MOLTEN_POTENTIAL = 10u;
const SOLIDUS = 11u;
const BONDING = 12u;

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

fn audit(enthalpy: f32) {
    if enthalpy > 0.0 {
        atomicStore(&findings.any_unfrozen, 1u);
    }
    // By its bits, because compilers assume that `x != x` is false.
    if (bitcast<u32>(enthalpy) & 0x7f800000u) == 0x7f800000u {
        atomicStore(&findings.any_not_finite, 1u);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) workgroups: vec3<u32>) {
    let place = id.y * workgroups.x * WORKGROUP_SIZE + id.x;
    let index = place / LANES;
    let lane = place % LANES;
    if index >= sweep.packs {
        return;
    }
    let pack = packs[index];
    let laid = i32(sweep.laid) - i32(pack.first_section);
    let masked = sweep.laid <= pack.last_section;
    let inverse_volume = real(pack.inverse_volume, lane);
    if inverse_volume == 0.0 || (masked && integer(pack.section, lane) >= laid) {
        return;
    }

    let source = sweep.halves.x + place;
    let own = potentials[source];
    var gain = 0.0;
    var air = real(pack.air, lane);
    for (var number = 0u; number < pack.slot_count; number++) {
        let slot = slots[pack.first_slot + number];
        if masked && integer(slot.opens, lane) >= laid {
            air += real(slot.air, lane);
            continue;
        }
        var neighbour = i32(source) + slot.distance;
        if slot.scatter != ZEROS {
            neighbour += integer(slot.scatter, lane);
        }
        var difference = potentials[neighbour] - own;
        if slot.foreign != ZEROS {
            difference = temperature_at(slot.foreign, potentials[neighbour]) - temperature_at(pack.laws, own);
        }
        gain += real(slot.conductance, lane) * difference;
    }

    let settled = heat[index].enthalpy.settled[lane];
    var recent = heat[index].enthalpy.recent[lane];
    let before = as_rounded(settled + recent);
    let warming = slopes(pack.laws, WARMING);
    let molten = real(pack.laws, MOLTEN);
    let solidus = real(pack.laws, SOLIDUS);
    let temperature = solidus + dot(warming, parts(before, molten));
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
        var lost = heat[index].lost.recent[lane] + sweep.step * loss;
        if sweep.settle != 0u {
            let halves = settle(heat[index].lost.settled[lane], as_rounded(lost));
            heat[index].lost.settled[lane] = halves.x;
            lost = halves.y;
        }
        heat[index].lost.recent[lane] = lost;
    }
    recent = as_rounded(recent + sweep.step * gain * inverse_volume);
    let after = as_rounded(settled + recent);
    if sweep.settle != 0u {
        let halves = settle(settled, recent);
        heat[index].enthalpy.settled[lane] = halves.x;
        recent = halves.y;
    }
    heat[index].enthalpy.recent[lane] = recent;
    potentials[sweep.halves.y + place] = dot(slopes(pack.laws, DIFFUSIVITY), parts(after, molten));

    // Enthalpy is linear in time within a step, so its zero gives the instant.
    if before > 0.0 && after <= 0.0 && tallies[index].frozen_at.settled[lane] < 0.0 {
        tallies[index].frozen_at.settled[lane] = sweep.time.x;
        tallies[index].frozen_at.recent[lane] = sweep.time.y + sweep.step * before / (before - after);
    }
    record_range(solidus + dot(warming, parts(after, molten)));
    if sweep.audit != 0u {
        audit(after);
    }
}
