// The rows: their charges on a move, their totals, and the model's `RowControl`.

struct Term {
    row: u32,
    state: u32,
    response: i32,
    weight: i32,
}

fn term_of(index: u32) -> Term {
    let at = job.terms_at + 3u * index;
    let packed = image[at + 1u];
    return Term(image[at], packed & 0xffffu, bitcast<i32>(packed) >> 16u, signed_at(at + 2u));
}

fn terms_of(vertex: u32) -> vec2<u32> {
    if job.rows == 0u {
        return vec2(0u);
    }
    return vec2(image[job.term_starts_at + vertex], image[job.term_starts_at + vertex + 1u]);
}

fn price_of(row: u32) -> u32 {
    return FILTERED + job.rows + row;
}

fn multiplier_of(row: u32) -> u32 {
    return FILTERED + 2u * job.rows + row;
}

// In each lane of a quad: 1 if the move enters the term, and -1 if it leaves it.
fn crossings(term: Term, before: vec4<u32>, after: vec4<u32>) -> vec4<i32> {
    return vec4<i32>(after == vec4(term.state)) - vec4<i32>(before == vec4(term.state));
}

// The charges of the current states less the candidates'.
fn reliefs_of(terms: vec2<u32>, quad: u32, current: vec4<u32>, candidate: vec4<u32>) -> vec4<i32> {
    var reliefs = vec4(0);
    for (var index = terms.x; index < terms.y; index++) {
        let term = term_of(index);
        let price = price_of(term.row);
        let prices = vec4(
            load(price, 4u * quad),
            load(price, 4u * quad + 1u),
            load(price, 4u * quad + 2u),
            load(price, 4u * quad + 3u),
        );
        let products = term.response * bitcast<vec4<i32>>(prices);
        reliefs -= crossings(term, current, candidate) * (products >> vec4(RESPONSE_BITS - CHARGE_FRACTION));
    }
    return reliefs;
}

// With no rows, the relief and the shift are 0 and this is the saturated gain.
fn priced_gain(gain: i32, relief: i32) -> i32 {
    return saturate_word((saturate_word(gain) << job.gain_shift) + (relief >> CHARGE_FRACTION));
}

fn add_to_total(row: u32, lane: u32, change: i32) {
    if change != 0 {
        atomicAdd(&tallies[slot(COUNTS + row, lane)], bitcast<u32>(change));
    }
}

fn tally_rows(terms: vec2<u32>, quad: u32, before: vec4<u32>, after: vec4<u32>) {
    for (var index = terms.x; index < terms.y; index++) {
        let term = term_of(index);
        let changes = term.weight * crossings(term, before, after);
        add_to_total(term.row, 4u * quad, changes.x);
        add_to_total(term.row, 4u * quad + 1u, changes.y);
        add_to_total(term.row, 4u * quad + 2u, changes.z);
        add_to_total(term.row, 4u * quad + 3u, changes.w);
    }
}

// Steps one row's controller in one lane. It runs before `control` moves the schedule on.
@compute @workgroup_size(WORKGROUP_SIZE)
fn reprice(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) size: vec3<u32>) {
    let thread = thread_number(id, size);
    let row = thread / (4u * job.quads);
    let lane = thread % (4u * job.quads);
    if row >= job.rows || load(RUNNING, lane) == 0u {
        return;
    }
    let at = job.goals_at + 5u * row;
    let low = signed_at(at);
    let high = signed_at(at + 1u);
    let unit_shift = image[at + 2u];
    let lambda_shift = image[at + 3u];
    let eta_shift = min(image[at + 4u] + image[step_of(lane) + 2u], MAX_SHIFT);
    let total = bitcast<i32>(atomicLoad(&tallies[slot(COUNTS + row, lane)]));
    if excess(total, low, high) != 0 {
        atomicStore(&tallies[slot(BROKEN, lane)], 1u);
    }

    let before = bitcast<i32>(load(multiplier_of(row), lane));
    let upper = before > 0 || (before == 0 && total > high);
    let lower = before < 0 || (before == 0 && total < low);
    let error = total - select(select(total, low, lower), high, upper);
    let least = -i32(lower || low == high);
    let most = i32(upper || low == high);
    let heeded = clamp(filter_input(error, unit_shift), -INTEGRAL_LIMIT, INTEGRAL_LIMIT);
    let stepped = before + ((heeded << INTEGRAL_HEADROOM) >> eta_shift);
    let multiplier = clamp(stepped, least * MULTIPLIER_LIMIT, most * MULTIPLIER_LIMIT);
    let filtered = filter_step(bitcast<i32>(load(FILTERED + row, lane)), error, unit_shift, job.alpha_shift);
    let limited = clamp(filtered, -PROPORTIONAL_LIMIT, PROPORTIONAL_LIMIT);
    let sum = (multiplier >> MULTIPLIER_FRACTION) + ((limited << PROPORTIONAL_HEADROOM) >> lambda_shift);
    store(FILTERED + row, lane, bitcast<u32>(filtered));
    store(multiplier_of(row), lane, bitcast<u32>(multiplier));
    store(price_of(row), lane, bitcast<u32>(clamp(sum, least * PRICE_LIMIT, most * PRICE_LIMIT)));
}
