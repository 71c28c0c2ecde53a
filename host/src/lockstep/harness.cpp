// Clocks a core and reports its signals, for `simulator.rs`.
//
// It reads the signals' paths, one a line, up to an empty line, and answers with each one's width
// as a 64-bit number, 0 if there is no such signal. Then, for each pair of 32-bit numbers that it
// reads, it writes the signals' values as 64-bit numbers and gives the core one clock.

#include <cstdint>
#include <cstdio>
#include <cstring>
#include <string>
#include <vector>

#include <unistd.h>

#include "Vtop.h"
#include "verilated.h"
#include "verilated_syms.h"

enum Flag : uint32_t { RESET = 1, STOP = 2, IN_VALID = 4, OUT_READY = 8, FLUSH = 16 };

struct Signal {
    const void* data = nullptr;
    uint64_t bits = 0;

    uint64_t value() const {
        if (bits == 0) return 0;
        if (bits <= 8) return *static_cast<const uint8_t*>(data);
        if (bits <= 16) return *static_cast<const uint16_t*>(data);
        if (bits <= 32) return *static_cast<const uint32_t*>(data);
        return *static_cast<const uint64_t*>(data);
    }
};

static Signal find(VerilatedContext& context, Vtop& core, const std::string& name) {
    if (name == "in_ready") return {&core.in_ready, 1};
    if (name == "out_valid") return {&core.out_valid, 1};
    if (name == "out_data") return {&core.out_data, 32};
    const std::string path = "TOP.pdit_core." + name;
    const size_t dot = path.rfind('.');
    const VerilatedScope* scope = context.scopeFind(path.substr(0, dot).c_str());
    const VerilatedVar* variable = scope ? scope->varFind(path.c_str() + dot + 1) : nullptr;
    if (!variable || variable->udims() != 0) return {};
    const uint64_t bits = variable->packed().elements();
    return bits <= 64 ? Signal{variable->datap(), bits} : Signal{};
}

int main() {
    // A `$display` in edited Verilog must not get among the values.
    FILE* const reply = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);

    VerilatedContext context;
    // Whatever the Verilog leaves without a value starts as all ones, as in the model.
    context.randReset(1);
    Vtop core{&context, "TOP"};

    std::vector<Signal> signals;
    std::vector<uint64_t> values;
    for (char line[1024]; std::fgets(line, sizeof line, stdin) && line[0] != '\n';) {
        signals.push_back(find(context, core, std::string(line, std::strcspn(line, "\n"))));
        values.push_back(signals.back().bits);
    }
    std::fwrite(values.data(), sizeof values[0], values.size(), reply);
    std::fflush(reply);

    for (uint32_t inputs[2]; std::fread(inputs, sizeof inputs, 1, stdin) == 1;) {
        core.reset = (inputs[0] & RESET) != 0;
        core.stop = (inputs[0] & STOP) != 0;
        core.in_valid = (inputs[0] & IN_VALID) != 0;
        core.out_ready = (inputs[0] & OUT_READY) != 0;
        core.in_data = inputs[1];
        core.clock = 0;
        core.eval();
        for (size_t at = 0; at < signals.size(); ++at) values[at] = signals[at].value();
        std::fwrite(values.data(), sizeof values[0], values.size(), reply);
        if (inputs[0] & FLUSH) std::fflush(reply);
        core.clock = 1;
        core.eval();
    }
    return 0;
}
