// The model's noise and arithmetic, under the same names. WGSL has no integers of 64 bits, so a wide
// number is a vec2<u32> with its low half first.

struct Draw {
    uniform_draw: u32,
    coin: bool,
    choice: u32,
}

fn salt_of(vertex: u32) -> u32 {
    var x = vertex + 1u;
    x = (x ^ (x >> 16u)) * 0x85ebca6bu;
    x = (x ^ (x >> 13u)) * 0xc2b2ae35u;
    return x ^ (x >> 16u);
}

fn next_word(word: u32, last: u32) -> u32 {
    let mixed = word ^ (word << 11u);
    return last ^ (last >> 19u) ^ mixed ^ (mixed >> 8u);
}

fn next_key(key: vec4<u32>) -> vec4<u32> {
    let x = next_word(key.x, key.w);
    let y = next_word(key.y, x);
    let z = next_word(key.z, y);
    return vec4(x, y, z, next_word(key.w, z));
}

fn draw(key: vec4<u32>, salt: u32) -> Draw {
    let salted = key.xy ^ vec2(salt);
    let products = (salted >> vec2(16u)) * (salted & vec2(0xffffu));
    let folded = products ^ (products >> vec2(16u));
    let coin = (((products.x >> 16u) ^ key.w) & 1u) == 1u;
    return Draw((folded.x ^ key.z) & 0xffffu, coin, (folded.y ^ (key.z >> 16u)) & 0xffffu);
}

// The count must be below 2^20.
fn pick(choice: u32, count: u32) -> u32 {
    return ((choice >> 4u) * count) >> 12u;
}

fn explores(choice: u32) -> bool {
    return (choice & 15u) == 0u;
}

fn saturate_word(value: i32) -> i32 {
    return clamp(value, -32768, 32767);
}

// The gain must fit a word.
fn drive(beta: u32, fraction: u32, gain: i32) -> i32 {
    let product = i32(beta) * gain;
    if fraction >= LOGIT_FRACTION {
        return saturate_word(product >> (fraction - LOGIT_FRACTION));
    }
    return saturate_word(saturate_word(product) << (LOGIT_FRACTION - fraction));
}

fn excess(population: i32, low: i32, high: i32) -> i32 {
    return population - min(max(population, low), high);
}

fn filter_input(distance: i32, unit_shift: u32) -> i32 {
    var scaled: i32;
    if unit_shift >= FILTER_FRACTION {
        scaled = distance >> (unit_shift - FILTER_FRACTION);
    } else {
        // Clamping first keeps the shift from overflowing.
        let shift = FILTER_FRACTION - unit_shift;
        let limit = (FILTER_LIMIT >> shift) + 1;
        scaled = clamp(distance, -limit, limit) << shift;
    }
    return clamp(scaled, -FILTER_LIMIT, FILTER_LIMIT);
}

fn filter_step(filtered: i32, distance: i32, unit_shift: u32, alpha_shift: u32) -> i32 {
    return filtered + ((filter_input(distance, unit_shift) - filtered) >> alpha_shift);
}

fn add_wide(a: vec2<u32>, b: u32) -> vec2<u32> {
    return vec2(a.x + b, a.y + u32(a.x + b < b));
}

fn less_wide(a: vec2<u32>, b: vec2<u32>) -> bool {
    return bitcast<i32>(a.y) < bitcast<i32>(b.y) || (a.y == b.y && a.x < b.x);
}

// The signed product.
fn multiply_wide(a: u32, signed_factor: i32) -> vec2<u32> {
    let b = bitcast<u32>(signed_factor);
    let lower = (a >> 16u) * (b & 0xffffu) + (((a & 0xffffu) * (b & 0xffffu)) >> 16u);
    let middle = (a & 0xffffu) * (b >> 16u) + (lower & 0xffffu);
    let high = (a >> 16u) * (b >> 16u) + (lower >> 16u) + (middle >> 16u);
    return vec2(a * b, high - select(0u, a, signed_factor < 0));
}

fn pressure(beta_lambda: u32, filtered: i32) -> i32 {
    const SHIFT = BETA_LAMBDA_FRACTION + FILTER_FRACTION - LOGIT_FRACTION;
    let product = add_wide(multiply_wide(beta_lambda, filtered), 1u << (SHIFT - 1u));
    let high = clamp(bitcast<i32>(product.y), -PRESSURE_LIMIT, PRESSURE_LIMIT);
    return clamp((high << (32u - SHIFT)) + i32(product.x >> SHIFT), -PRESSURE_LIMIT, PRESSURE_LIMIT);
}

fn damping(beta_lambda: u32, damped: bool) -> i32 {
    return select(0, i32(beta_lambda >> (BETA_LAMBDA_FRACTION - LOGIT_FRACTION)), damped);
}

fn push(response: i32, leaving: i32, entering: i32, damping_term: i32) -> i32 {
    let difference = leaving - entering - ((response * damping_term) >> RESPONSE_FRACTION);
    return saturate_word((response * saturate_word(difference)) >> RESPONSE_FRACTION);
}

fn sigmoid_index(logit: i32) -> u32 {
    return min((u32(abs(logit)) + 2u) >> 2u, 255u);
}
