// What the kernel's two AXI ports must keep to, whatever the shell and the core do. Nothing is
// assumed: every input is free, the reset included. `invariants.svh` makes the rules inductive.
// Macros give the registers' offsets and the report's length. A wire `part__name` is connected
// to that signal inside the kernel.

// A core that may do anything.
module pdit_core (
    input wire clock, reset, stop, in_valid, out_ready,
    input wire [31:0] in_data,
    output wire in_ready, out_valid,
    output wire [31:0] out_data
);
    assign {in_ready, out_valid, out_data} = $anyseq;
endmodule

// What is offered stays, unchanged, until it is taken.
module offer_rule #(parameter BITS = 1) (
    input wire clock, reset, valid, ready,
    input wire [BITS-1:0] payload
);
    reg waiting = 0;
    reg [BITS-1:0] offered;
    always @(posedge clock) {waiting, offered} <= {valid && !ready && !reset, payload};
    always @* if (waiting) stays: assert (valid && payload == offered);
endmodule

// The bursts of a launch go through its buffer in order, and no further. Between launches there
// are none.
module address_rules (
    input wire clock, reset, launch,
    input wire [63:0] buffer,
    input wire [32:0] words,
    input wire valid, ready,
    input wire [63:0] address,
    input wire [7:0] length,
    input wire [2:0] size,
    input wire [1:0] burst,
    output reg [61:0] next_word = 0,
    output reg [32:0] words_left = 0
);
    wire [8:0] beats = length + 9'd1;
    always @(posedge clock) begin
        if (valid && ready) {next_word, words_left} <= {next_word + beats, words_left - beats};
        if (launch) {next_word, words_left} <= {buffer[63:2], words};
        if (reset) words_left <= 0;
    end
    always @* if (valid) begin
        whole_words: assert (size == 2 && burst == 1);
        within_4_kb: assert (address[11:2] + beats <= 11'd1024);
        within_buffer: assert (address == {next_word, 2'd0} && beats <= words_left);
    end
    offer_rule #(72) offer (clock, reset, valid, ready, {address, length});
endmodule

// A word of an argument, as the host has written it.
module argument #(parameter OFFSET = 0) (
    input wire clock, reset, write,
    input wire [11:0] address,
    input wire [31:0] data,
    input wire [3:0] strobes,
    output reg [31:0] value = 0
);
    always @(posedge clock) begin
        for (integer i = 0; i < 4; i++)
            if (write && address[11:2] == OFFSET / 4 && strobes[i]) value[8*i+:8] <= data[8*i+:8];
        if (reset) value <= 0;
    end
endmodule

module proof (
    input wire ap_clk, ap_rst_n,
    input wire s_axi_control_awvalid, s_axi_control_wvalid, s_axi_control_bready,
    input wire s_axi_control_arvalid, s_axi_control_rready,
    input wire [11:0] s_axi_control_awaddr, s_axi_control_araddr,
    input wire [31:0] s_axi_control_wdata, m_axi_gmem_rdata,
    input wire [3:0] s_axi_control_wstrb,
    input wire m_axi_gmem_arready, m_axi_gmem_rvalid, m_axi_gmem_rlast, m_axi_gmem_rid,
    input wire m_axi_gmem_awready, m_axi_gmem_wready, m_axi_gmem_bvalid, m_axi_gmem_bid,
    input wire [1:0] m_axi_gmem_rresp, m_axi_gmem_bresp
);
    wire interrupt, s_axi_control_awready, s_axi_control_wready, s_axi_control_bvalid;
    wire s_axi_control_arready, s_axi_control_rvalid;
    wire m_axi_gmem_arvalid, m_axi_gmem_arid, m_axi_gmem_rready, m_axi_gmem_bready;
    wire m_axi_gmem_awvalid, m_axi_gmem_awid, m_axi_gmem_wvalid, m_axi_gmem_wlast;
    wire [1:0] s_axi_control_bresp, s_axi_control_rresp, m_axi_gmem_arburst, m_axi_gmem_awburst;
    wire [2:0] m_axi_gmem_arsize, m_axi_gmem_awsize, m_axi_gmem_arprot, m_axi_gmem_awprot;
    wire [3:0] m_axi_gmem_arcache, m_axi_gmem_awcache, m_axi_gmem_wstrb;
    wire [7:0] m_axi_gmem_arlen, m_axi_gmem_awlen;
    wire [31:0] s_axi_control_rdata, m_axi_gmem_wdata;
    wire [63:0] m_axi_gmem_araddr, m_axi_gmem_awaddr;
    pdit_kernel kernel (.*);

    // The kernel registers its reset once.
    reg reset = 1, was_reset = 0;
    always @(posedge ap_clk) {reset, was_reset} <= {!ap_rst_n, reset};
    always @* if (was_reset) quiet_after_reset: assert (!(
        m_axi_gmem_arvalid || m_axi_gmem_awvalid || m_axi_gmem_wvalid ||
        s_axi_control_bvalid || s_axi_control_rvalid));

    // The control port answers each write and each read once, and only after taking it.
    reg has_address = 0, owes_write = 0, owes_read = 0;
    reg [11:0] address = 0;
    wire takes_address = s_axi_control_awvalid && s_axi_control_awready;
    wire takes_data = s_axi_control_wvalid && s_axi_control_wready;
    wire takes_read = s_axi_control_arvalid && s_axi_control_arready;
    always @(posedge ap_clk) begin
        if (s_axi_control_bvalid && s_axi_control_bready) owes_write <= 0;
        if (s_axi_control_rvalid && s_axi_control_rready) owes_read <= 0;
        if (takes_address) {has_address, address} <= {1'b1, s_axi_control_awaddr};
        if (takes_data) {has_address, owes_write} <= 2'b01;
        if (takes_read) owes_read <= 1;
        if (reset) {has_address, owes_write, owes_read} <= 0;
    end
    always @* begin
        one_write_at_a_time: assert (
            !(takes_address && (has_address || owes_write)) && !(takes_data && !has_address));
        one_read_at_a_time: assert (!(takes_read && owes_read));
        answers_writes: assert (s_axi_control_bvalid == owes_write && s_axi_control_bresp == 0);
        answers_reads: assert (s_axi_control_rvalid == owes_read && s_axi_control_rresp == 0);
    end
    offer_rule #(32) read_answer (
        ap_clk, reset, s_axi_control_rvalid, s_axi_control_rready, s_axi_control_rdata);

    // A launch's buffers are those that the host has written when it begins.
    wire sequencer__launch;
    wire [63:0] image, answer;
    wire [31:0] image_words, answer_words;
    `define ARGUMENT(name, offset, value) argument #(offset) name ( \
        ap_clk, reset, takes_data, address, s_axi_control_wdata, s_axi_control_wstrb, value);
    `ARGUMENT(image_low, `IMAGE, image[31:0])
    `ARGUMENT(image_high, `IMAGE + 4, image[63:32])
    `ARGUMENT(answer_low, `ANSWER, answer[31:0])
    `ARGUMENT(answer_high, `ANSWER + 4, answer[63:32])
    `ARGUMENT(image_length, `IMAGE_WORDS, image_words)
    `ARGUMENT(answer_length, `ANSWER_WORDS, answer_words)

    wire [61:0] next_read, next_write;
    wire [32:0] to_read, to_write;
    address_rules reads (
        ap_clk, reset, sequencer__launch, image, {1'b0, image_words},
        m_axi_gmem_arvalid, m_axi_gmem_arready, m_axi_gmem_araddr, m_axi_gmem_arlen,
        m_axi_gmem_arsize, m_axi_gmem_arburst, next_read, to_read);
    address_rules writes (
        ap_clk, reset, sequencer__launch, answer, {1'b0, answer_words} + `REPORT_WORDS,
        m_axi_gmem_awvalid, m_axi_gmem_awready, m_axi_gmem_awaddr, m_axi_gmem_awlen,
        m_axi_gmem_awsize, m_axi_gmem_awburst, next_write, to_write);

    // Each write burst has as many beats as its address announces, and the last says so.
    reg address_waits = 0;
    reg [8:0] beats_left = 0;
    wire announces = m_axi_gmem_awvalid && !address_waits;
    wire [8:0] beats_due = announces ? m_axi_gmem_awlen + 9'd1 : beats_left;
    always @(posedge ap_clk) begin
        address_waits <= m_axi_gmem_awvalid && !m_axi_gmem_awready && !reset;
        beats_left <= reset ? 9'd0 : beats_due - (m_axi_gmem_wvalid && m_axi_gmem_wready);
    end
    always @* begin
        if (announces) no_burst_cut_short: assert (beats_left == 0);
        if (m_axi_gmem_wvalid) counts_beats: assert (
            beats_due != 0 && m_axi_gmem_wlast == (beats_due == 1) && m_axi_gmem_wstrb == 15);
        takes_responses: assert (m_axi_gmem_rready && m_axi_gmem_bready);
    end
    offer_rule #(33) write_data (
        ap_clk, reset, m_axi_gmem_wvalid, m_axi_gmem_wready, {m_axi_gmem_wlast, m_axi_gmem_wdata});

`ifdef INDUCTIVE
    `include "invariants.svh"
`endif
endmodule
