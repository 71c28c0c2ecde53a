// XRT's C calls in front of a Verilator model of the whole kernel, so that the driver runs on it
// unchanged. It plays the parts of XRT's scheduler, the shell and the card's memory.
//
// A compute unit is simulated on the thread that waits for it. Time-outs count simulated time.
// `registers.h` is written from the register map.

#include <atomic>
#include <cstdarg>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "Vtop.h"
#include "registers.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

// Banks lie beyond 32 bits, as on a card.
constexpr uint64_t FIRST_BANK = 0x4000000000, BANK_SIZE = 0x400000000, PAGE = 4096;
// The clocks from an address to its first data, and from the last data to the response.
constexpr uint64_t MEMORY_LATENCY = 64;
// A control port that takes this many clocks to answer is taken for dead.
constexpr int PATIENCE = 100;
constexpr uint8_t OKAY = 0, DECERR = 3;
enum State { NEW = 1, QUEUED = 2, RUNNING = 3, COMPLETED = 4, TIMEOUT = 8, NORESPONSE = 9 };

struct Unit;

struct Buffer {
    Unit* unit;
    uint64_t address;
    // The two copies are apart, so that a missing xrtBOSync shows.
    std::vector<uint32_t> host, card;
};

struct RunHandle {
    Unit* unit;
    State state = NEW;
    bool has_timed_out = false;
    uint64_t arguments[ARGUMENT_COUNT] = {};
};

// From release 2.23, XRT does not survive the end of a run that is in progress.
[[noreturn]] void abort_as_xrt_does() {
    std::fputs("the model's run was destroyed in progress, at which XRT would abort\n", stderr);
    std::abort();
}

struct Burst {
    uint64_t address, due;
    unsigned beats;
    uint8_t response;
};

// One compute unit with its own memory bank.
struct Unit {
    VerilatedContext context;
    Vtop top{&context};
    const int bank;
    std::mutex mutex;
    std::atomic<int> waiting{0};
    std::atomic<uint64_t> clocks{0};
    bool open = false;
    std::map<uint64_t, Buffer*> buffers;
    std::deque<RunHandle*> queue;
    std::deque<Burst> reads, writes, responses;
    // What the control port's channels did on the last clock.
    bool address_taken, data_taken, responded, read_taken, answered;
    uint32_t answer;

    explicit Unit(int bank) : bank(bank) {
        top.s_axi_control_bready = top.s_axi_control_rready = 1;
        top.s_axi_control_wstrb = 0xf;
        top.m_axi_gmem_arready = top.m_axi_gmem_awready = 1;
        for (int clock = 0; clock < 32; clock++) {
            top.ap_rst_n = clock >= 16;
            tick();
        }
    }

    // Takes the unit from a thread that is simulating it.
    std::unique_lock<std::mutex> lock() {
        waiting++;
        std::unique_lock<std::mutex> held(mutex);
        waiting--;
        return held;
    }

    uint32_t* word_at(uint64_t address) {
        auto after = buffers.upper_bound(address);
        if (after == buffers.begin()) return nullptr;
        Buffer* buffer = std::prev(after)->second;
        uint64_t index = (address - buffer->address) / 4;
        return index < buffer->card.size() ? &buffer->card[index] : nullptr;
    }

    void drive_memory() {
        top.m_axi_gmem_rvalid = !reads.empty() && reads.front().due <= clocks;
        if (top.m_axi_gmem_rvalid) {
            uint32_t* word = word_at(reads.front().address);
            top.m_axi_gmem_rdata = word ? *word : 0;
            top.m_axi_gmem_rresp = word ? OKAY : DECERR;
            top.m_axi_gmem_rlast = reads.front().beats == 1;
        }
        top.m_axi_gmem_wready = !writes.empty();
        top.m_axi_gmem_bvalid = !responses.empty() && responses.front().due <= clocks;
        top.m_axi_gmem_bresp = top.m_axi_gmem_bvalid ? responses.front().response : OKAY;
    }

    void sample_memory() {
        uint64_t due = clocks + MEMORY_LATENCY;
        if (top.m_axi_gmem_rvalid && top.m_axi_gmem_rready) {
            reads.front().address += 4;
            if (--reads.front().beats == 0) reads.pop_front();
        }
        if (top.m_axi_gmem_wvalid && top.m_axi_gmem_wready) {
            Burst& burst = writes.front();
            if (uint32_t* word = word_at(burst.address)) *word = top.m_axi_gmem_wdata;
            else burst.response = DECERR;
            burst.address += 4;
            if (--burst.beats == 0) {
                responses.push_back({0, due, 0, burst.response});
                writes.pop_front();
            }
        }
        if (top.m_axi_gmem_bvalid && top.m_axi_gmem_bready) responses.pop_front();
        if (top.m_axi_gmem_arvalid) {
            reads.push_back({top.m_axi_gmem_araddr, due, top.m_axi_gmem_arlen + 1u, OKAY});
        }
        if (top.m_axi_gmem_awvalid) {
            writes.push_back({top.m_axi_gmem_awaddr, due, top.m_axi_gmem_awlen + 1u, OKAY});
        }
    }

    void tick() {
        drive_memory();
        top.ap_clk = 0;
        top.eval();
        if (top.ap_rst_n) sample_memory();
        address_taken = top.s_axi_control_awready;
        data_taken = top.s_axi_control_wready;
        responded = top.s_axi_control_bvalid;
        read_taken = top.s_axi_control_arready;
        answered = top.s_axi_control_rvalid;
        answer = top.s_axi_control_rdata;
        top.ap_clk = 1;
        top.eval();
        clocks.fetch_add(1, std::memory_order_relaxed);
    }

    bool write(uint32_t offset, uint32_t value) {
        top.s_axi_control_awaddr = offset;
        top.s_axi_control_wdata = value;
        top.s_axi_control_awvalid = top.s_axi_control_wvalid = 1;
        for (int clock = 0; clock < PATIENCE; clock++) {
            tick();
            if (address_taken) top.s_axi_control_awvalid = 0;
            if (data_taken) top.s_axi_control_wvalid = 0;
            if (responded) return true;
        }
        return false;
    }

    bool read(uint32_t offset) {
        top.s_axi_control_araddr = offset;
        top.s_axi_control_arvalid = 1;
        for (int clock = 0; clock < PATIENCE; clock++) {
            tick();
            if (read_taken) top.s_axi_control_arvalid = 0;
            if (answered) return true;
        }
        return false;
    }

    // As XRT's scheduler does, writes every argument and then the start bit.
    bool launch(const RunHandle& run) {
        bool alive = true;
        for (int index = 0; index < ARGUMENT_COUNT; index++) {
            uint64_t value = run.arguments[index];
            alive &= write(ARGUMENT_OFFSET[index], value);
            if (ARGUMENT_IS_POINTER[index]) alive &= write(ARGUMENT_OFFSET[index] + 4, value >> 32);
        }
        return alive && write(CTRL, CTRL_START);
    }

    // Moves the first run in the queue on by a few clocks, polling as XRT's scheduler does.
    void advance() {
        RunHandle& run = *queue.front();
        if (run.state == QUEUED) {
            run.state = launch(run) ? RUNNING : NORESPONSE;
        } else if (!read(CTRL)) {
            run.state = NORESPONSE;
        } else if (answer & CTRL_DONE) {
            run.state = COMPLETED;
        }
        if (run.state != RUNNING) queue.pop_front();
    }
};

struct Device {
    std::map<std::string, std::unique_ptr<Unit>> units;
};

// XRT destroys the runs that are still open when the process exits. A run that has timed out stays
// in progress here; one that a thread is still waiting for does not count.
struct TimedOutRuns {
    std::atomic<int> count{0};

    ~TimedOutRuns() {
        if (count > 0) abort_as_xrt_does();
    }
} timed_out;

bool fits(const Buffer* buffer, size_t size, size_t offset) {
    return offset + size <= 4 * buffer->host.size();
}

char* bytes(std::vector<uint32_t>& words) { return reinterpret_cast<char*>(words.data()); }

// Hardware emulation sleeps through the whole of a wait, however soon the run ends, and through
// ten times its first. The model only says how long that would be.
void mimic_emulation(unsigned milliseconds) {
    static std::atomic<bool> has_waited{false};
    const char* mode = std::getenv("XCL_EMULATION_MODE");
    if (!mode || std::strcmp(mode, "hw_emu") != 0) return;
    const unsigned seconds = milliseconds / (has_waited.exchange(true) ? 1000 : 100);
    std::fprintf(stderr, "emulation would sleep for %u s\n", seconds);
}

}  // namespace

EXPORT Device* xrtDeviceOpen(unsigned index) { return index == 0 ? new Device : nullptr; }

EXPORT int xrtDeviceClose(Device* device) {
    for (auto& unit : device->units) {
        // A model unregisters from the context of the thread that destroys it.
        Verilated::threadContextp(&unit.second->context);
        unit.second.reset();
    }
    delete device;
    return 0;
}

EXPORT int xrtDeviceLoadXclbin(Device*, const char* xclbin) { return std::strcmp(xclbin, "xclbin2"); }

EXPORT int xrtDeviceGetXclbinUUID(Device*, unsigned char* uuid) {
    std::memset(uuid, 0, 16);
    return 0;
}

EXPORT void* xrtDeviceToXclDevice(Device*) { return nullptr; }

// A unit comes into being when it is first named, and is never reset after that.
EXPORT Unit* xrtPLKernelOpenExclusive(Device* device, const unsigned char*, const char* name) {
    auto& unit = device->units[name];
    if (!unit) unit = std::make_unique<Unit>(device->units.size() - 1);
    if (unit->open) return nullptr;
    unit->open = true;
    return unit.get();
}

EXPORT int xrtKernelClose(Unit* unit) {
    unit->open = false;
    return 0;
}

EXPORT int xrtKernelArgGroupId(Unit* unit, int) { return unit->bank; }

EXPORT int xrtKernelWriteRegister(Unit* unit, uint32_t offset, uint32_t value) {
    auto held = unit->lock();
    return unit->write(offset, value) ? 0 : -1;
}

EXPORT uint64_t pditModelClocks(Unit* unit) { return unit->clocks; }

EXPORT Buffer* xrtBOAlloc(Device* device, size_t size, uint64_t, uint32_t bank) {
    for (auto& named : device->units) {
        Unit* unit = named.second.get();
        if (unit->bank != int(bank) || size == 0) continue;
        auto held = unit->lock();
        uint64_t address = FIRST_BANK + bank * BANK_SIZE;
        if (!unit->buffers.empty()) {
            Buffer* last = unit->buffers.rbegin()->second;
            address = last->address + (4 * last->card.size() / PAGE + 2) * PAGE;
        }
        // A card's memory does not start clear.
        std::vector<uint32_t> words((size + 3) / 4, 0xdeadbeef);
        return unit->buffers[address] = new Buffer{unit, address, words, words};
    }
    return nullptr;
}

EXPORT int xrtBOFree(Buffer* buffer) {
    auto held = buffer->unit->lock();
    buffer->unit->buffers.erase(buffer->address);
    delete buffer;
    return 0;
}

EXPORT int xrtBOWrite(Buffer* buffer, const void* source, size_t size, size_t offset) {
    if (!fits(buffer, size, offset)) return -1;
    std::memcpy(bytes(buffer->host) + offset, source, size);
    return 0;
}

EXPORT int xrtBORead(Buffer* buffer, void* target, size_t size, size_t offset) {
    if (!fits(buffer, size, offset)) return -1;
    std::memcpy(target, bytes(buffer->host) + offset, size);
    return 0;
}

EXPORT int xrtBOSync(Buffer* buffer, unsigned from_card, size_t size, size_t offset) {
    if (!fits(buffer, size, offset)) return -1;
    auto held = buffer->unit->lock();
    char *host = bytes(buffer->host) + offset, *card = bytes(buffer->card) + offset;
    std::memcpy(from_card ? host : card, from_card ? card : host, size);
    return 0;
}

EXPORT RunHandle* xrtRunOpen(Unit* unit) { return new RunHandle{unit}; }

EXPORT int xrtRunSetArg(RunHandle* run, int index, ...) {
    if (index < 0 || index >= ARGUMENT_COUNT) return -1;
    va_list value;
    va_start(value, index);
    if (ARGUMENT_IS_POINTER[index]) run->arguments[index] = va_arg(value, Buffer*)->address;
    else run->arguments[index] = va_arg(value, unsigned);
    va_end(value);
    return 0;
}

EXPORT int xrtRunStart(RunHandle* run) {
    auto held = run->unit->lock();
    if (run->state == QUEUED || run->state == RUNNING) return -1;
    run->state = QUEUED;
    run->unit->queue.push_back(run);
    return 0;
}

EXPORT State xrtRunWaitFor(RunHandle* run, unsigned milliseconds) {
    Unit* unit = run->unit;
    Verilated::threadContextp(&unit->context);
    mimic_emulation(milliseconds);
    timed_out.count -= std::exchange(run->has_timed_out, false);
    uint64_t deadline = unit->clocks + milliseconds * CLOCKS_PER_MILLISECOND;
    for (;;) {
        while (unit->waiting > 0) std::this_thread::yield();
        std::lock_guard<std::mutex> held(unit->mutex);
        if (run->state != QUEUED && run->state != RUNNING) return run->state;
        if (unit->clocks > deadline) {
            run->has_timed_out = true;
            timed_out.count++;
            return TIMEOUT;
        }
        unit->advance();
    }
}

EXPORT int xrtRunClose(RunHandle* run) {
    auto held = run->unit->lock();
    if (run->state == QUEUED || run->state == RUNNING) abort_as_xrt_does();
    delete run;
    return 0;
}
