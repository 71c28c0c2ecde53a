// The vendors' PLLs, as far as the top levels use them. Each passes its input through, tells the
// harness by how much it would multiply it, and locks after 100 clocks of its feedback.

module pll_model #(parameter MULTIPLIER, INPUT_DIVISOR, OUTPUT_DIVISOR) (
    input wire reference,
    input wire is_enabled,
    output wire locked
);
    import "DPI-C" function void pll_divides(input int multiplier, input int divisor);
    initial pll_divides(MULTIPLIER, INPUT_DIVISOR * OUTPUT_DIVISOR);

    reg [6:0] clocks = 0;
    assign locked = clocks == 100;
    always @(posedge reference) if (is_enabled && !locked) clocks <= clocks + 1;
endmodule

module EHXPLLL #(
    parameter CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_DIV = 8, CLKOS_DIV = 8,
    parameter CLKOP_CPHASE = 0, CLKOS_CPHASE = 0,
    parameter FEEDBK_PATH = "CLKOP", CLKOP_ENABLE = "ENABLED", CLKOS_ENABLE = "DISABLED"
) (
    input wire CLKI, CLKFB, RST, STDBY,
    output wire CLKOP, CLKOS, LOCK
);
    assign CLKOP = CLKI;
    assign CLKOS = CLKI && CLKOS_ENABLE == "ENABLED";
    pll_model #(CLKFB_DIV * CLKOP_DIV, CLKI_DIV, CLKOS_DIV) model (CLKFB, !RST && !STDBY, LOCK);
endmodule

module MMCME2_BASE #(
    parameter real CLKIN1_PERIOD = 0, CLKFBOUT_MULT_F = 5, CLKOUT0_DIVIDE_F = 1,
    parameter DIVCLK_DIVIDE = 1
) (
    input wire CLKIN1, CLKFBIN, RST, PWRDWN,
    output wire CLKFBOUT, CLKOUT0, LOCKED
);
    assign {CLKFBOUT, CLKOUT0} = {2{CLKIN1}};
    pll_model #(int'(CLKFBOUT_MULT_F), DIVCLK_DIVIDE, int'(CLKOUT0_DIVIDE_F)) model (
        CLKFBIN, !RST && !PWRDWN, LOCKED
    );
endmodule

module BUFG (input wire I, output wire O);
    assign O = I;
endmodule
