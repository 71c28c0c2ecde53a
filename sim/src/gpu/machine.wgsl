// The sweep. `Parameters` comes from image.rs, and the registers' numbers from registers.rs.
// A lane is a replica's place in its batch, and a quad is four lanes whose states share a word.

struct Group {
    first: u32,
    count: u32,
}

@group(0) @binding(0) var<uniform> color: Group;
@group(0) @binding(1) var<uniform> job: Parameters;
@group(0) @binding(2) var<storage, read> image: array<u32>;
@group(0) @binding(3) var<storage, read_write> states: array<u32>;
@group(0) @binding(4) var<storage, read_write> best: array<u32>;
@group(0) @binding(5) var<storage, read_write> registers: array<u32>;
@group(0) @binding(6) var<storage, read_write> tallies: array<atomic<u32>>;

const BYTE_SHIFTS = vec4(0u, 8u, 16u, 24u);

fn thread_number(id: vec3<u32>, workgroups: vec3<u32>) -> u32 {
    return id.y * workgroups.x * WORKGROUP_SIZE + id.x;
}

fn signed_at(address: u32) -> i32 {
    return bitcast<i32>(image[address]);
}

fn slot(number: u32, lane: u32) -> u32 {
    return number * 4u * job.quads + lane;
}

fn load(number: u32, lane: u32) -> u32 {
    return registers[slot(number, lane)];
}

fn store(number: u32, lane: u32, value: u32) {
    registers[slot(number, lane)] = value;
}

fn load_wide(number: u32, lane: u32) -> vec2<u32> {
    return vec2(load(number, lane), load(number + 1u, lane));
}

fn store_wide(number: u32, lane: u32, value: vec2<u32>) {
    store(number, lane, value.x);
    store(number + 1u, lane, value.y);
}

fn key_of(lane: u32) -> vec4<u32> {
    return vec4(load_wide(KEY, lane), load_wide(KEY + 2u, lane));
}

// Where the lane's step of the schedule starts.
fn step_of(lane: u32) -> u32 {
    return job.steps_at + load(STEP, lane) * (3u + job.counters);
}

fn pressures_of(counter: u32) -> u32 {
    return FILTERED + (job.counters + counter) * job.states;
}

fn states_of(vertex: u32, quad: u32) -> vec4<u32> {
    return (vec4(states[vertex * job.quads + quad]) >> BYTE_SHIFTS) & vec4(255u);
}

// The vertex's weight in a counter, and its response.
fn weights_of(counter: u32, vertex: u32) -> vec2<i32> {
    let weights_at = image[job.counters_at + 3u * counter + 2u];
    if weights_at == 0u {
        return vec2(1, 1i << RESPONSE_FRACTION);
    }
    return vec2(signed_at(weights_at + 2u * vertex), signed_at(weights_at + 2u * vertex + 1u));
}

fn propose(noise: Draw, current: u32, arcs: vec2<u32>, lane: u32) -> u32 {
    if job.copies_neighbours != 0u && arcs.y > arcs.x && !explores(noise.choice) {
        let neighbour = image[job.targets_at + arcs.x + pick(noise.choice, arcs.y - arcs.x)];
        return (states[neighbour * job.quads + lane / 4u] >> (8u * (lane % 4u))) & 255u;
    }
    let distance = 1u + select(0u, pick(noise.choice, job.states - 1u), job.any_distance != 0u);
    let unwrapped = current + select(job.states - distance, distance, noise.coin);
    return select(unwrapped, unwrapped - job.states, unwrapped >= job.states);
}

fn coupling_gains(arcs: vec2<u32>, quad: u32, current: vec4<u32>, candidate: vec4<u32>) -> vec4<i32> {
    var gains = vec4(0);
    for (var arc = arcs.x; arc < arcs.y; arc++) {
        var weight = bitcast<i32>(job.uniform_weight);
        if job.weights_at != 0u {
            weight = signed_at(job.weights_at + arc);
        }
        let neighbour = states_of(image[job.targets_at + arc], quad);
        gains += weight * (vec4<i32>(neighbour == candidate) - vec4<i32>(neighbour == current));
    }
    return gains;
}

fn field_gain(vertex: u32, current: u32, candidate: u32) -> i32 {
    if job.fields_at == 0u {
        return 0;
    }
    let fields_at = job.fields_at + vertex * job.states;
    return signed_at(fields_at + candidate) - signed_at(fields_at + current);
}

fn logit_of(vertex: u32, lane: u32, current: u32, candidate: u32, gain: i32) -> i32 {
    let step_at = step_of(lane);
    var logit = drive(image[step_at + 1u], job.beta_fraction, gain);
    for (var counter = 0u; counter < job.counters; counter++) {
        let damped = image[job.counters_at + 3u * counter + 1u] != 0u;
        logit += push(
            weights_of(counter, vertex).y,
            bitcast<i32>(load(pressures_of(counter) + current, lane)),
            bitcast<i32>(load(pressures_of(counter) + candidate, lane)),
            damping(image[step_at + 3u + counter], damped),
        );
    }
    return logit;
}

// Sums do not depend on the order of their terms, so the atomics leave nothing to chance.
fn tally(vertex: u32, lane: u32, current: u32, candidate: u32, gain: i32) {
    for (var counter = 0u; counter < job.counters; counter++) {
        let weight = bitcast<u32>(weights_of(counter, vertex).x);
        let populations = COUNTS + counter * job.states;
        if weight != 0u {
            atomicSub(&tallies[slot(populations + current, lane)], weight);
            atomicAdd(&tallies[slot(populations + candidate, lane)], weight);
        }
    }
    if job.follow_cost != 0u && gain != 0 {
        let rise = bitcast<u32>(-gain);
        let before = atomicAdd(&tallies[slot(COST, lane)], rise);
        let carry = u32(before + rise < rise) - u32(gain > 0);
        if carry != 0u {
            atomicAdd(&tallies[slot(COST + 1u, lane)], carry);
        }
    }
}

// Updates one vertex of a color group in one quad.
@compute @workgroup_size(WORKGROUP_SIZE)
fn update(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) size: vec3<u32>) {
    let thread = thread_number(id, size);
    if thread >= color.count * job.quads {
        return;
    }
    let vertex = image[job.order_at + color.first + thread / job.quads];
    let quad = thread % job.quads;
    let arcs = vec2(image[job.arc_starts_at + vertex], image[job.arc_starts_at + vertex + 1u]);
    let terms = terms_of(vertex);
    let before = states_of(vertex, quad);
    var current = before;
    var candidate = current;
    var uniforms = vec4(0u);
    for (var i = 0u; i < 4u; i++) {
        let lane = 4u * quad + i;
        if load(RUNNING, lane) != 0u {
            let noise = draw(key_of(lane), salt_of(vertex));
            uniforms[i] = noise.uniform_draw;
            candidate[i] = propose(noise, current[i], arcs, lane);
        }
    }
    var gains = coupling_gains(arcs, quad, current, candidate);
    var reliefs = reliefs_of(terms, quad, current, candidate);
    var word = 0u;
    for (var i = 0u; i < 4u; i++) {
        let lane = 4u * quad + i;
        if candidate[i] != current[i] {
            let gain = gains[i] + field_gain(vertex, current[i], candidate[i]);
            let logit = logit_of(vertex, lane, current[i], candidate[i], priced_gain(gain, reliefs[i]));
            if (uniforms[i] < image[sigmoid_index(logit)]) == (logit < 0) {
                tally(vertex, lane, current[i], candidate[i], gain);
                current[i] = candidate[i];
            }
        }
        word |= current[i] << (8u * i);
    }
    if any(current != before) {
        states[vertex * job.quads + quad] = word;
        tally_rows(terms, quad, before, current);
    }
}

fn advance_clock(lane: u32) {
    let key = next_key(key_of(lane));
    store_wide(KEY, lane, key.xy);
    store_wide(KEY + 2u, lane, key.zw);
    store_wide(SWEEPS, lane, add_wide(load_wide(SWEEPS, lane), 1u));
    let sweeps = load(STEP_SWEEPS, lane) + 1u;
    let step_is_over = sweeps == image[step_of(lane)];
    store(STEP_SWEEPS, lane, select(sweeps, 0u, step_is_over));
    store(STEP, lane, load(STEP, lane) + u32(step_is_over));
}

// Steps the filters, sets the coming sweep's pressures, and says whether the lane is feasible.
fn run_controller(lane: u32) -> bool {
    var feasible = atomicExchange(&tallies[slot(BROKEN, lane)], 0u) == 0u;
    for (var entry = 0u; entry < job.counters * job.states; entry++) {
        let counter = entry / job.states;
        let at = job.bounds_at + 4u * entry;
        let population = bitcast<i32>(atomicLoad(&tallies[slot(COUNTS + entry, lane)]));
        let filtered = filter_step(
            bitcast<i32>(load(FILTERED + entry, lane)),
            excess(population, signed_at(at), signed_at(at + 1u)),
            image[job.counters_at + 3u * counter],
            job.alpha_shift,
        );
        store(FILTERED + entry, lane, bitcast<u32>(filtered));
        let beta_lambda = image[step_of(lane) + 3u + counter];
        store(pressures_of(0u) + entry, lane, bitcast<u32>(pressure(beta_lambda, filtered)));
        feasible &= excess(population, signed_at(at + 2u), signed_at(at + 3u)) == 0;
    }
    return feasible;
}

// Ends a sweep in one lane.
@compute @workgroup_size(WORKGROUP_SIZE)
fn control(@builtin(global_invocation_id) id: vec3<u32>) {
    let lane = id.x;
    if lane >= 4u * job.quads {
        return;
    }
    store(IMPROVED, lane, 0u);
    if load(RUNNING, lane) == 0u {
        return;
    }
    advance_clock(lane);
    if !run_controller(lane) || job.keep_best == 0u {
        return;
    }
    let cost = vec2(atomicLoad(&tallies[slot(COST, lane)]), atomicLoad(&tallies[slot(COST + 1u, lane)]));
    if load(HAS_BEST, lane) == 0u || less_wide(cost, load_wide(BEST_COST, lane)) {
        store(HAS_BEST, lane, 1u);
        store(IMPROVED, lane, 1u);
        store_wide(BEST_COST, lane, cost);
        let reached = job.has_target != 0u && !less_wide(vec2(job.target_low, job.target_high), cost);
        store(RUNNING, lane, u32(!reached));
    }
}

// Copies one vertex's states to the best ones, in those lanes of a quad that have just improved.
@compute @workgroup_size(WORKGROUP_SIZE)
fn keep(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) size: vec3<u32>) {
    let word = thread_number(id, size);
    if word >= job.vertices * job.quads {
        return;
    }
    var mask = 0u;
    for (var i = 0u; i < 4u; i++) {
        mask |= (255u * load(IMPROVED, 4u * (word % job.quads) + i)) << (8u * i);
    }
    if mask != 0u {
        best[word] = (states[word] & mask) | (best[word] & ~mask);
    }
}
