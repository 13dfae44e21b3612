// Ticks of the enthalpy equation (Li 2016, Eq. 4.1), one cell for each invocation.
// Twin of src/freeze/kernel/cpu/tick.rs. The words and the structs are described in kernel/mod.rs and kernel/gpu.rs.

const LANES = 16u;
const LEVELS = 10u;
const WORKGROUP_SIZE = 256u;

struct Parameters {
    first_tick: u32,
    end_tick: u32,
    ticks: u32,
    first_tile: u32,
    follows_bonding: u32,
    next: u32,
    due: array<u32, LEVELS>,
    slots: u32,
    laws: u32,
    starts: u32,
    events: u32,
    conductances: u32,
    readings: u32,
}

@group(0) @binding(0) var<storage, read> run: Parameters;
// The tiles, then what `run` points to: slots, laws, the start of each tick's events, and the events.
@group(0) @binding(1) var<storage, read> table: array<u32>;
// The cells, then the readings and the conductances.
@group(0) @binding(2) var<storage, read_write> numbers: array<f32>;
// Those that are in force, then those of steps that have just ended.
@group(0) @binding(3) var<storage, read_write> potentials: array<f32>;

const TILE_WORDS = 5u;
const SLOT_WORDS = 7u;
const EVENT_WORDS = 2u;
const IS_READING = 0x80000000u;

// Where things are in a tile's cells.
const GAINED = 1u * LANES;
const INFLOW = 2u * LANES;
const INVERSE_VOLUME = 3u * LANES;
const AIR = 4u * LANES;
const BED = 5u * LANES;
const LOST = 6u * LANES;
const FROZEN_AT = 7u * LANES;
const BONDING = 8u * LANES;
const LAG = 9u * LANES;
const CELL_WORDS = 10u * LANES;

// Where things are in a paste's laws. Twin of kernel/laws.rs.
const DIFFUSIVITY = 0u;
const RESISTIVITY = 3u;
const MOLTEN = 6u;
const MOLTEN_POTENTIAL = 7u;
const SOLIDUS = 8u;
const BONDING_TEMPERATURE = 9u;
const AIR_TEMPERATURE = 10u;
const BED_TEMPERATURE = 11u;

fn law(paste: u32, entry: u32) -> f32 {
    return bitcast<f32>(table[run.laws + paste * LANES + entry]);
}

// A law that is linear in each of solid, mushy and liquid paste.
fn piecewise(paste: u32, slopes: u32, amount: f32, molten: f32) -> f32 {
    let solid = min(amount, 0.0);
    let not_liquid = min(amount, molten);
    return law(paste, slopes) * solid + law(paste, slopes + 1u) * (not_liquid - solid)
        + law(paste, slopes + 2u) * (amount - not_liquid);
}

fn temperature_at(paste: u32, potential: f32) -> f32 {
    return law(paste, SOLIDUS) + piecewise(paste, RESISTIVITY, potential, law(paste, MOLTEN_POTENTIAL));
}

fn level_ending(tick: u32) -> u32 {
    return min(countTrailingZeros(tick + 1u), LEVELS - 1u);
}

fn due(tick: u32) -> u32 {
    return run.due[level_ending(tick)] * LANES;
}

// Puts the last tick's potentials in force, and makes this tick's changes and readings.
fn prepare(tick: u32, first: u32, stride: u32) {
    if tick > 0u {
        let offset = run.first_tile * LANES;
        for (var cell = first; cell < due(tick - 1u); cell += stride) {
            potentials[offset + cell] = potentials[run.next + offset + cell];
        }
    }
    for (var event = table[run.starts + tick] + first; event < table[run.starts + tick + 1u]; event += stride) {
        let index = table[run.events + event * EVENT_WORDS];
        let operand = table[run.events + event * EVENT_WORDS + 1u];
        if (index & IS_READING) != 0u {
            numbers[run.readings + operand] = numbers[index ^ IS_READING];
        } else {
            numbers[index] += bitcast<f32>(operand);
        }
    }
}

fn step(tick: u32, cell: u32) {
    let tile = cell / LANES;
    let lane = cell % LANES;
    let first_slot = table[tile * TILE_WORDS];
    let slot_count = table[tile * TILE_WORDS + 1u];
    let own_level = table[tile * TILE_WORDS + 2u];
    let paste = table[tile * TILE_WORDS + 3u];
    let level = level_ending(tick);
    let at = tile * CELL_WORDS + lane;
    let own = potentials[run.first_tile * LANES + cell];
    let temperature = temperature_at(paste, own);

    var heat = numbers[at + INFLOW];
    for (var slot = first_slot; slot < first_slot + slot_count; slot++) {
        let words = run.slots + slot * SLOT_WORDS;
        let level_and_paste = table[words + 6u];
        if (level_and_paste & 0xffffu) > level {
            break;
        }
        let pick = (table[words + lane / 4u] >> (8u * (lane % 4u))) & 0xffu;
        let other = potentials[table[words + 4u + pick / LANES] * LANES + pick % LANES];
        var difference = other - own;
        if (level_and_paste >> 16u) != paste {
            difference = temperature_at(level_and_paste >> 16u, other) - temperature;
        }
        heat += numbers[run.conductances + slot * LANES + lane] * difference;
    }
    if own_level > level {
        numbers[at + INFLOW] = heat;
        return;
    }

    let loss = numbers[at + AIR] * (temperature - law(paste, AIR_TEMPERATURE))
        + numbers[at + BED] * (temperature - law(paste, BED_TEMPERATURE));
    let gained = numbers[at + GAINED] + (heat - loss) * numbers[at + INVERSE_VOLUME];
    let before = numbers[at] + numbers[at + GAINED];
    let after = numbers[at] + gained;
    numbers[at + INFLOW] = 0.0;
    numbers[at + GAINED] = gained;
    numbers[at + LOST] += loss;
    let potential = piecewise(paste, DIFFUSIVITY, after, law(paste, MOLTEN));
    potentials[run.next + run.first_tile * LANES + cell] = potential + numbers[at + LAG] * (own - potential);
    let ticks = f32(1u << own_level);
    // Enthalpy is linear in time within a step, so its zero gives the instant.
    if before > 0.0 && after <= 0.0 && numbers[at + FROZEN_AT] < 0.0 {
        numbers[at + FROZEN_AT] = max(f32(tick + 1u) + ticks * after / (before - after), 0.0);
    }
    if run.follows_bonding != 0u && temperature > law(paste, BONDING_TEMPERATURE) {
        numbers[at + BONDING] += ticks;
    }
}

// A small program: one workgroup takes many ticks.
@compute @workgroup_size(WORKGROUP_SIZE)
fn many_ticks(@builtin(local_invocation_index) first: u32) {
    for (var tick = run.first_tick; tick < run.end_tick; tick++) {
        prepare(tick, first, WORKGROUP_SIZE);
        storageBarrier();
        for (var cell = first; tick < run.ticks && cell < due(tick); cell += WORKGROUP_SIZE) {
            step(tick, cell);
        }
        storageBarrier();
    }
}

// A large program: each half of a tick is a dispatch.
@compute @workgroup_size(WORKGROUP_SIZE)
fn prepare_tick(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) workgroups: vec3<u32>) {
    let row = workgroups.x * WORKGROUP_SIZE;
    prepare(run.first_tick, id.y * row + id.x, workgroups.y * row);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn step_tick(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) workgroups: vec3<u32>) {
    let cell = id.y * workgroups.x * WORKGROUP_SIZE + id.x;
    if cell < due(run.first_tick) {
        step(run.first_tick, cell);
    }
}
