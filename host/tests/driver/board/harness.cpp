// A small board's whole top level behind a USB serial adapter: standard input goes onto `rx` bit by
// bit, and what is sampled on `tx` goes to standard output.
//
// usage: model OSCILLATOR_MHZ BAUD
//
// One tick is a period of the PLL's output, whose length follows from the dividers in the Verilog.

#include <poll.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <deque>

#include "Vtop.h"

namespace {

double pll_ratio = 0;

// Sends the bytes of a queue, with no pause between them.
struct Sender {
    std::deque<uint8_t> bytes;
    double elapsed = 0;

    bool level(double bits) {
        if (bytes.empty()) return true;
        const unsigned character = bytes.front() << 1 | 1 << 9;
        const bool level = character >> int(elapsed) & 1;
        if ((elapsed += bits) >= 10) {
            bytes.pop_front();
            elapsed = bytes.empty() ? 0 : elapsed - 10;
        }
        return level;
    }
};

// Samples each bit in its middle. A character without its stop bit is dropped.
struct Listener {
    bool is_busy = false;
    double elapsed = 0;
    unsigned sampled = 0, character = 0;

    void hear(bool level, double bits) {
        if (!is_busy) {
            is_busy = !level;
            elapsed = bits / 2;
            sampled = character = 0;
            return;
        }
        if ((elapsed += bits) < sampled + 0.5) return;
        character |= level << sampled++;
        if (sampled < 10) return;
        is_busy = false;
        const uint8_t byte = character >> 1;
        if (level && write(STDOUT_FILENO, &byte, 1) != 1) std::exit(0);
    }
};

}  // namespace

extern "C" void pll_divides(int multiplier, int divisor) { pll_ratio = double(multiplier) / divisor; }

int main(int, char** arguments) {
    VerilatedContext context;
    Vtop top{&context};
    top.rx = 1;
    top.eval();
    const double bits = std::atof(arguments[2]) / (1e6 * std::atof(arguments[1]) * pll_ratio);
    Sender sender;
    Listener listener;
    for (bool was_quiet = true;;) {
        for (int clock = 0; clock < 1000; clock++) {
            top.rx = sender.level(bits);
            top.oscillator = 0;
            top.eval();
            top.oscillator = 1;
            top.eval();
            listener.hear(top.tx, bits);
            was_quiet &= top.tx && top.rx;
        }
        // A quiet line leaves the processor to others for a moment.
        pollfd input{STDIN_FILENO, POLLIN, 0};
        if (poll(&input, 1, was_quiet) > 0) {
            uint8_t bytes[4096];
            const ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
            if (count <= 0) return 0;
            sender.bytes.insert(sender.bytes.end(), bytes, bytes + count);
        }
        was_quiet = true;
    }
}
