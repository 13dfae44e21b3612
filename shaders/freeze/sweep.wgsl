// One explicit step of the enthalpy equation (Li 2016, Eq. 4.1), one cell per invocation.
// Twin of src/freeze/cpu/sweep.rs. The structs are described in stencil.rs and backend.rs.

const LANES = 16u;
const WORKGROUP_SIZE = 128u;
const ZEROS = 0u;

struct Parameters {
    warming: vec3<f32>,
    molten: f32,
    diffusivity: vec3<f32>,
    step: f32,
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
}

struct Slot {
    distance: i32,
    scatter: u32,
    conductance: u32,
    air: u32,
    opens: u32,
}

struct Sums {
    settled: array<f32, LANES>,
    recent: array<f32, LANES>,
}

struct Tally {
    lost: Sums,
    frozen_at: Sums,
}

// The enthalpies are held as integers in the same order, since only integers are atomic.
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
@group(0) @binding(5) var<storage, read_write> enthalpies: array<Sums>;
@group(0) @binding(6) var<storage, read_write> tallies: array<Tally>;
@group(0) @binding(7) var<storage, read_write> findings: Findings;

fn real(id: u32, lane: u32) -> f32 {
    return bitcast<f32>(table[id * LANES + lane]);
}

fn integer(id: u32, lane: u32) -> i32 {
    return bitcast<i32>(table[(sweep.integers + id) * LANES + lane]);
}

fn piecewise(slopes: vec3<f32>, enthalpy: f32) -> f32 {
    let solid = min(enthalpy, 0.0);
    let not_liquid = min(enthalpy, sweep.molten);
    return dot(slopes, vec3(solid, not_liquid - solid, enthalpy - not_liquid));
}

fn above_solidus(enthalpy: f32) -> f32 {
    return piecewise(sweep.warming, enthalpy);
}

fn potential(enthalpy: f32) -> f32 {
    return piecewise(sweep.diffusivity, enthalpy);
}

// Shader compilers reorder sums, and would cancel the rounding error that `settle` must keep.
fn as_rounded(value: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(value) ^ sweep.opaque_zero);
}

fn settle(settled: f32, recent: f32) -> vec2<f32> {
    let total = as_rounded(settled + recent);
    return vec2(total, recent - as_rounded(total - settled));
}

fn record_range(enthalpy: f32) {
    let bits = bitcast<i32>(enthalpy);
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
        gain += real(slot.conductance, lane) * (potentials[neighbour] - own);
    }

    let settled = enthalpies[index].settled[lane];
    var recent = enthalpies[index].recent[lane];
    let before = as_rounded(settled + recent);
    if masked || pack.air != ZEROS || pack.bed != ZEROS {
        let temperature = above_solidus(before);
        let loss = air * (temperature - sweep.air_temperature)
            + real(pack.bed, lane) * (temperature - sweep.bed_temperature);
        gain -= loss;
        var lost = tallies[index].lost.recent[lane] + sweep.step * loss;
        if sweep.settle != 0u {
            let parts = settle(tallies[index].lost.settled[lane], as_rounded(lost));
            tallies[index].lost.settled[lane] = parts.x;
            lost = parts.y;
        }
        tallies[index].lost.recent[lane] = lost;
    }
    recent = as_rounded(recent + sweep.step * gain * inverse_volume);
    let after = as_rounded(settled + recent);
    if sweep.settle != 0u {
        let parts = settle(settled, recent);
        enthalpies[index].settled[lane] = parts.x;
        recent = parts.y;
    }
    enthalpies[index].recent[lane] = recent;
    potentials[sweep.halves.y + place] = potential(after);

    // Enthalpy is linear in time within a step, so its zero gives the instant.
    if before > 0.0 && after <= 0.0 && tallies[index].frozen_at.settled[lane] < 0.0 {
        tallies[index].frozen_at.settled[lane] = sweep.time.x;
        tallies[index].frozen_at.recent[lane] = sweep.time.y + sweep.step * before / (before - after);
    }
    record_range(after);
    if sweep.audit != 0u {
        audit(after);
    }
}
